"""The coverage of `TraceDriven` over all looks, and its stages to a decision."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from rsstats._core.arguments import MAX_REPLICATIONS, MAX_STAGES, probability, whole
from rsstats._core.errors import SettingError
from rsstats.problems._problem import Problem, problem_settings
from rsstats.procedures.trace_driven._method import TraceDriven
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._study import Study, run_studies
from rsstats.validation.harness._blocks import run_blocks
from rsstats.validation.harness._layout import as_list, cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._verdicts import with_verdicts
from rsstats.validation.trace_driven._cases import (
    ALPHA,
    TrialCase,
    default_cases,
    spike_case,
    users_case,
)
from rsstats.validation.trace_driven._measures import coverage_work
from rsstats.validation.trace_driven._results import tabulate_and_judge

# A case that makes one trial at a time gets one replication in so many, but enough for a verdict.
_SLOW_SHARE, _FEWEST_SLOW = 20, 200


def check_trace_driven(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    alphas: float | Sequence[float] = (0.1, 0.5),
    stages: int = 100,
    replications: int = 2000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure how often the exact band of `TraceDriven` ever misses, from the first trial on.

    It misses if some rival's estimated lead over the best design exceeds the true one by more than
    their width. No design is eliminated, and every stage is a look.

    Parameters
    ----------
    problems : Problem or sequence of them, optional
        Their models must have `bounds`, and each gets about one trial a stage. By default ties, an
        inventory problem, a rare event, a varying number of draws, and data that drift or are
        dependent; the stages to a decision are then measured too, on both inventory problems.
    alphas : float or sequence of them
        The levels for your problems, or for the ties and the inventory. The rest have α = 0.1.
    stages : int
    replications, seed, workers, scheduler, progress
        See `study`. A problem whose trials are made one at a time gets a twentieth of the
        replications, but 200 if there are that many.

    Returns
    -------
    xarray.Dataset
        Over `setting`, the chance that the band ever `missed`, its `alpha` and its `role`;
        `missed_by` each `stage`; mean `stages` and `correct` by `problem`; and `verdicts`.

    Examples
    --------
    >>> problem = rs.problems.production_inventory()
    >>> checked = rs.validation.check_trace_driven(problem, stages=20, replications=200)
    >>> rs.validation.verdicts(checked).groupby("role")["verdict"].agg(set).to_dict()
    {'claim': {'holds'}, 'control': {'fails'}}
    """
    levels = sorted({probability("alpha", each) for each in as_list("alphas", alphas)})
    stages, seed = whole("stages", stages, most=MAX_STAGES), chosen_seed(seed)
    count = whole("replications", replications, least=10, most=MAX_REPLICATIONS)
    chosen = [] if problems is None else chosen_problems(problems, ())
    cases = _users_cases(chosen, levels) if chosen else default_cases(levels, stages)
    few = min(count, max(count // _SLOW_SHARE, _FEWEST_SLOW))
    work = [
        coverage_work(case, stages, few if case.slow else count, cell_seed(seed, 0, c))
        for c, case in enumerate(cases)
    ]
    returned = run_blocks(work, "trace-driven", workers, scheduler, progress)
    samples = [Sample.joined(blocks) for blocks in returned]

    outcomes = {}
    if not chosen:
        inventories, procedure = reference_problems()[1:], TraceDriven(alpha=ALPHA)
        studies = [
            Study(problem, procedure, 10, 1, replications=count, seed=cell_seed(seed, 1, p))
            for p, problem in enumerate(inventories)
        ]
        found = run_studies(
            studies, workers=workers, scheduler=scheduler, progress=progress, title="trace-driven"
        )
        outcomes = {p.name: StudyOutcome(each) for p, each in zip(inventories, found, strict=True)}

    dataset, cells = tabulate_and_judge(cases, samples, outcomes, stages)
    settings = {
        "problems": [problem_settings(problem) for problem in chosen],
        "alphas": levels,
        "stages": stages,
        "replications": count,
    }
    return with_verdicts(dataset, "trace_driven", cells, seed, settings)


def _users_cases(problems: Sequence[Problem], alphas: Sequence[float]) -> list[TrialCase]:
    """A case for each, and the one that has the control."""
    for problem in problems:
        if problem.model.bounds is None:
            raise SettingError(
                f"{problem.name!r} has no bounds, so TraceDriven is not exact on it; give its "
                "Model bounds="
            )
    return [*(users_case(problem, alphas) for problem in problems), spike_case()]
