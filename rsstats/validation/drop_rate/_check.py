"""Proposition 2: the drop rate of least variance, and what it does to the stopping stage."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.errors import SettingError
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem, problem_settings
from rsstats.procedures._built_in import SEIUMCB, Anytime
from rsstats.procedures._elimination import Procedure
from rsstats.simulation._schedules import RandomSizes, Sizes
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._study import Study, run_studies
from rsstats.validation.drop_rate._cells import (
    control_cells,
    curve_cells,
    formula_cells,
    stopping_cells,
)
from rsstats.validation.drop_rate._measures import RATES, CurveSetup, measure_curves
from rsstats.validation.drop_rate._results import (
    STOPPING_RATES,
    curve_row,
    findings,
    results_dataset,
)
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, is_tied, reference_problems
from rsstats.validation.harness._studies import StudyOutcome, unless_failed
from rsstats.validation.harness._verdicts import Role, with_verdicts

# From mostly simulation uncertainty to mostly input uncertainty.
_SCHEDULES: dict[str, tuple[Sizes, Sizes]] = {
    "data 16, runs 2": (16, 2),
    "data 1–7, runs 1–7": (RandomSizes(1, 7), RandomSizes(1, 7)),
    "data 2, runs 40": (2, 40),
}
_ALPHA, _CONTROL_REPLICATIONS, _TRUSTED_STAGE = 0.1, 2000, 100

LINEAR = linear([0.5, 0.0], gradients=[1.0, -1.0], noise=0.5)


def check_drop_rate(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    stage: int = 100,
    replications: int = 8000,
    stopping_replications: int = 400,
    max_stages: int = 5000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold Proposition 2 against brute force and Monte Carlo, and measure its effect on stopping.

    The variance of the two best designs' difference is measured at 20 drop rates on the same
    replications, on three schedules. SEIU-MCB then runs to its end at fixed and optimal drop rates,
    beside Anytime, with α = 0.1, 10 observations and 10 runs a stage. For the variances,
    runs start at the first stage even with an empirical input, whose warm-up the limit forgets.

    Parameters
    ----------
    problems : Problem or sequence of Problem, optional
        By default a linear and the quadratic problem. The limit is a claim only on the project's
        own problems, from stage 100. A problem with a tie has no stopping stages.
    stage : int
        The stage at which variances are measured, at least 20.
    replications, stopping_replications : int
        For each curve of variances, and for each study of stopping stages.
    max_stages, seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule` and `drop_rate`: `variance_factor` and `theory_factor` (ψ). Over
        the first two: `input_share`, `optimal_rate`, `empirical_rate`, `gain` and `theory_gain`.
        Over `problem` and `procedure`: the measures of `performance`.

    Examples
    --------
    >>> problem = rs.problems.linear([2.0, 0.0], gradients=[1.0, -1.0], noise=0)
    >>> checked = rs.validation.check_drop_rate(problem, stage=20, replications=100,
    ...                                         stopping_replications=20)
    >>> checked.input_share.values.round(2)
    array([[0.11, 0.5 , 0.95]])
    """
    chosen = chosen_problems(problems, (LINEAR, reference_problems()[0]))
    seed, stage = chosen_seed(seed), whole("stage", stage, least=len(RATES), most=MAX_STAGES)
    replications = whole("replications", replications)
    for problem in chosen:
        if not top_two_differ_randomly(problem):
            raise SettingError(f"the two best designs of {problem.name!r} differ by a constant")
    places = [(problem, name) for problem in chosen for name in _SCHEDULES]
    setups = {
        (problem.name, name): CurveSetup.of(
            problem, *_SCHEDULES[name], stage, replications, cell_seed(seed, 0, k)
        )
        for k, (problem, name) in enumerate(places)
    }
    control = CurveSetup.of(LINEAR, 1, 20, 40, _CONTROL_REPLICATIONS, cell_seed(seed, 1))
    studies = _studies(
        chosen, whole("stopping_replications", stopping_replications), max_stages, seed
    )
    common: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    *measured, control_curve = measure_curves([*setups.values(), control], **common)
    curves = dict(zip(setups, measured, strict=True))
    results = run_studies(list(studies.values()), title="stopping stages", **common)
    outcomes = {key: StudyOutcome(each) for key, each in zip(studies, results, strict=True)}

    cells, ours = list(formula_cells()), (LINEAR, *reference_problems())
    for key, setup in setups.items():
        promised = setup.experiment.problem in ours and stage >= _TRUSTED_STAGE
        role: Role = "claim" if promised else "finding"
        cells += [
            replace(cell, measured=unless_failed(cell.measured, curves[key].failed))
            for cell in curve_cells("; ".join(key), setup, curves[key], role)
        ]
    cells += [*stopping_cells(outcomes), *control_cells(control_curve)]
    rows = {key: curve_row(setups[key], curves[key], seed) for key in setups}
    settings = {
        "problems": [problem_settings(problem) for problem in chosen],
        "stage": stage,
        "replications": replications,
        "stopping_replications": stopping_replications,
        "max_stages": max_stages,
    }
    dataset = with_verdicts(
        results_dataset(rows, curves, outcomes), "drop_rate", cells, seed, settings
    )
    sentences = findings(dataset, stage, outcomes)
    return dataset.assign_attrs(stage=stage, findings=json.dumps(sentences, ensure_ascii=False))


def top_two_differ_randomly(problem: Problem) -> bool:
    """Whether the two best designs' difference has a variance to minimise."""
    setup = CurveSetup.of(problem, 1, 1, 1, 1, 0)
    return setup.iu + setup.su > 0


def _studies(
    problems: Sequence[Problem], replications: int, max_stages: int, seed: int
) -> dict[tuple[str, str], Study]:
    """The studies of stopping stages, by problem and procedure. A tie has none."""
    procedures: dict[str, Procedure] = {
        label: SEIUMCB(alpha=_ALPHA, drop_rate=rate) for label, rate in STOPPING_RATES.items()
    }
    procedures["Anytime"] = Anytime(alpha=_ALPHA)
    return {
        (problem.name, label): Study(
            problem, procedure, 10, 10, replications=replications, max_stages=max_stages,
            seed=cell_seed(seed, 2, k, j), on_failure="record",
        )
        for k, problem in enumerate(problems)
        for j, (label, procedure) in enumerate(procedures.items())
        if not is_tied(problem)
    }  # fmt: skip
