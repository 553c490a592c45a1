"""Coverage when the data are dependent or the family is wrong, and whether `diagnose` notices."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from rsstats._core.arguments import probability, whole, worker_count
from rsstats._core.parallel import map_tasks
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import Anytime
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Experiment
from rsstats.validation.dependence._cases import DataCase, chosen_cases
from rsstats.validation.dependence._measures import coverage_work, flagged_by_diagnostics
from rsstats.validation.dependence._results import COVARIANCES, tabulate_and_judge
from rsstats.validation.harness._blocks import run_blocks
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Measured, with_verdicts

_BATCH = 10


def check_dependence(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    alpha: float = 0.1,
    stages: int = 100,
    replications: int = 2000,
    samples: int = 200,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure the anytime band's coverage on autocorrelated data and under a wrong family.

    Each case is run without and with `long_run=True`, at 10 observations and 10 runs a stage.

    Parameters
    ----------
    problems : Problem or sequence of them, optional
        Their inputs are made `Autocorrelated`. By default two linear problems, and then
        newsvendors with the right and with a wrong family.
    alpha : float
    stages : int
    samples : int
        How many data sets of 200 observations `diagnose` sees where the assumptions hold. Where
        they do not, it sees a tenth as many.
    replications, seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        `all_stages` and `one_stage` coverage over `data` and `covariance`, the share `flagged` by
        the diagnostics, and `verdicts`.

    Examples
    --------
    >>> problem = rs.problems.linear([0, 0], gradients=[1, 0])
    >>> checked = rs.validation.check_dependence(problem, stages=40, replications=300, samples=2)
    >>> lost, restored = checked.one_stage.sel(data="linear (normal), ρ = 0.8").values
    >>> bool(lost < 0.7 < restored)
    True
    """
    alpha, stages = probability("alpha", alpha), whole("stages", stages, least=4)
    cases, samples = chosen_cases(problems), whole("samples", samples)
    work = []
    for c, case in enumerate(cases):
        schedule = Schedule.parse(case.problem.model.inputs, _BATCH, _BATCH)
        for covariance in COVARIANCES:
            procedure = Anytime(alpha=alpha, long_run=covariance == "long-run")
            experiment = Experiment(
                case.problem, procedure, schedule, cell_seed(seed, c), strict=False
            )
            work.append(coverage_work(experiment, stages, replications))
    returned = run_blocks(work, "dependence", workers, scheduler, progress)
    places = np.ndindex(len(cases), len(COVARIANCES))
    covered = dict(zip(places, map(Sample.joined, returned), strict=True))
    diagnose = partial(_diagnose, cases, samples, seed)
    flagged = map_tasks(
        diagnose, range(len(cases)), workers=worker_count(workers), scheduler=scheduler
    )
    settings = {"alpha": alpha, "stages": stages, "replications": replications, "samples": samples}
    dataset, cells = tabulate_and_judge(cases, covered, flagged, alpha, stages)
    return with_verdicts(dataset, "dependence", cells, seed, settings)


def _diagnose(cases: Sequence[DataCase], samples: int, seed: int, c: int) -> Measured:
    """False alarms are rare, so the cases that measure them get ten times the data sets."""
    count = samples if cases[c].assumptions_hold else -(-samples // 10)
    return flagged_by_diagnostics(cases[c].problem, cell_seed(seed, c, 1), count)
