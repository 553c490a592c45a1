"""Theorem 1 and Corollaries 1 and 2: what the procedures select, and when they stop."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rsstats import theory
from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.errors import SettingError
from rsstats.bands._exact import ExactBand
from rsstats.bands._mcb import MCBBand
from rsstats.problems._problem import Problem, problem_settings
from rsstats.selection._plan import plan
from rsstats.selection._procedures import SEIU, Procedure, checked_procedure, method_settings
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._study import Study
from rsstats.validation.guarantees import _cases as setup
from rsstats.validation.guarantees._cases import ALPHA, Case
from rsstats.validation.guarantees._results import STOPPING, findings, stopping_row
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._studies import (
    Outcome,
    axes_of,
    is_tied,
    performance_tables,
    procedure_label,
    tabulated,
    unless_failed,
)
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded

Key = tuple[str, str, str]

_CONTROL_REPLICATIONS = 400
_ASYMPTOTIC_MARGIN = 0.02
_CORRECT = "Correct selection has probability at least 1 − α"
_GOOD = "A selection within the tolerance has probability at least 1 − α"
_SURVIVES = "The best design is eliminated with probability at most α"
_ALWAYS = "Corollary 1: at all stages the best survives and the leader is within ε_t"
_LIKELY = "Theorem 1: SEIU stops by max τ_bj with probability at least 1 − α"
_MEAN = "Theorem 1: the mean stopping stage is at most α + max τ_ij"
_PAPER = "The mean stopping stage is at most the paper's τ*"
_SURE = "Corollary 2: the latest stop is no later than the first stage with all widths within ε"


def check_guarantees(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    procedures: Procedure | Sequence[Procedure] | None = None,
    max_stages: int = 1000,
    replications: int = 400,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold selection, survival of the best and the stopping stage against their guarantees.

    Each procedure runs with 10 observations and 10 runs a stage, and with 5 to 15 of each at
    random. An exact guarantee is a claim on a `sub_gaussian` problem, an asymptotic one is a claim
    on the project's own problems, and all else is a finding.

    Parameters
    ----------
    problems : Problem or sequence of Problem, optional
        By default three linear ones, one with a tie, and the quadratic one.
    procedures : Procedure or sequence of Procedure, optional
        By default SEIU with the problem's true constants, SEIU-MCB and Anytime, at α = 0.1, each
        without a tolerance and with one of 0.9 times the gap. SEIU is left out where it is
        forecast to need more than half of `max_stages`.
    max_stages : int
        If more than 1% of replications reach it, the verdict on selection is inconclusive.
    replications, seed, workers, scheduler, progress
        See `study`. The controls always have 400 replications.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `procedure` and `schedule`: the measures of `performance`, `alpha`,
        `tolerance`, and for SEIU the range of the stopping stage and its bounds.

    Examples
    --------
    >>> problem = rs.problems.linear([2.0, 0.0], gradients=[0.5, -0.5])
    >>> seiu = rs.SEIU(alpha=0.1, constants=problem.constants())
    >>> checked = rs.validation.check_guarantees(problem, procedures=seiu, replications=200)
    >>> set(rs.validation.verdicts(checked).query("role == 'claim'")["verdict"])
    {'holds'}
    """
    chosen, seed = chosen_problems(problems, setup.default_problems()), chosen_seed(seed)
    max_stages = whole("max_stages", max_stages, most=MAX_STAGES)
    given = None if procedures is None else _labelled(procedures)
    cases, too_slow = _cases(chosen, given, max_stages)
    controls = setup.control_cases()
    sized = [(case, replications) for case in cases.values()]
    sized += [(case, _CONTROL_REPLICATIONS) for case in controls.values()]
    studies = [
        Study(
            case.problem, case.procedure, case.data, case.runs, replications=count,
            max_stages=case.max_stages, seed=cell_seed(seed, k), on_failure="record",
        )
        for k, (case, count) in enumerate(sized)
    ]  # fmt: skip
    found = setup.run_cases(studies, workers=workers, scheduler=scheduler, progress=progress)
    outcomes = dict(zip(cases, found, strict=False))

    ours = (*setup.default_problems(), *reference_problems())
    cells: list[Cell] = []
    rows = {}
    for key, case in cases.items():
        outcome, bounds, procedure = outcomes[key], case.bounds(), case.procedure
        cells += [
            replace(cell, measured=unless_failed(cell.measured, outcome.counts[1]))
            for cell in _cells("; ".join(key), case, outcome, bounds, case.problem in ours)
        ]
        rows[key] = outcome.row() | stopping_row(outcome, bounds, procedure.tolerance)
        rows[key] |= {"alpha": procedure.alpha, "tolerance": procedure.tolerance or np.nan}
    cells += _controls(controls, dict(zip(controls, found[len(cases) :], strict=True)))

    axes = axes_of(list(rows), ("problem", "procedure", "schedule"))
    dataset = tabulated(rows, axes, {"alpha": "α", "tolerance": "tolerance"}, "Selection")
    dataset.update(performance_tables(rows, axes))
    dataset.update(tabulated(rows, axes, STOPPING, "Stopping stages of SEIU, and their bounds"))
    settings = {
        "problems": [problem_settings(problem) for problem in chosen],
        "procedures": {label: method_settings(each) for label, each in (given or {}).items()},
        "replications": replications,
        "max_stages": max_stages,
    }
    dataset = concluded(dataset, "guarantees", cells, seed, settings)
    sentences = findings(dataset, cases, outcomes, too_slow)
    return dataset.assign_attrs(findings=json.dumps(sentences, ensure_ascii=False))


def _labelled(
    procedures: Procedure | Sequence[Procedure], *, tolerance: bool = True
) -> dict[str, Procedure]:
    listed = procedures if isinstance(procedures, Sequence) else [procedures]
    if not listed:
        raise SettingError("procedures is empty")
    labels = [procedure_label(checked_procedure(each), tolerance=tolerance) for each in listed]
    return {
        f"{label} #{k + 1}" if labels.count(label) > 1 else label: each
        for k, (label, each) in enumerate(zip(labels, listed, strict=True))
    }


def _cases(
    problems: Sequence[Problem], given: Mapping[str, Procedure] | None, max_stages: int
) -> tuple[dict[Key, Case], dict[str, float]]:
    """What to run, and the least forecast of the SEIU variants left out of each problem."""
    cases: dict[Key, Case] = {}
    too_slow: dict[str, float] = {}
    for problem in problems:
        procedures = given or _labelled(setup.default_procedures(problem), tolerance=False)
        for label, procedure in procedures.items():
            endless = is_tied(problem) and not procedure.tolerance
            if given is None and isinstance(procedure, SEIU) and not endless:
                forecast = plan(problem, procedure, 10, 10).stages
                if forecast > max_stages / 2:
                    too_slow[problem.name] = min(forecast, too_slow.get(problem.name, np.inf))
                    continue
            limit = min(max_stages, setup.TIE_STAGES) if endless else max_stages
            for schedule, sizes in setup.SCHEDULES.items():
                cases[problem.name, label, schedule] = Case(problem, procedure, sizes, sizes, limit)
    return cases, too_slow


def _cells(
    setting: str, case: Case, outcome: Outcome, bounds: theory.StoppingBounds | None, ours: bool
) -> Iterator[Cell]:
    procedure, alpha, kind = case.procedure, case.procedure.alpha, case.procedure.band.guarantee
    promised = {"exact": case.problem.sub_gaussian, "asymptotic": ours}.get(kind, False)
    role: Role = "claim" if promised else "finding"
    margin = 0.0 if kind == "exact" else _ASYMPTOTIC_MARGIN
    endless = is_tied(case.problem) and not procedure.tolerance
    if not endless:
        statement, name = (_GOOD, "good") if procedure.tolerance else (_CORRECT, "correct")
        selected = outcome.judged(outcome.share(name))
        yield Cell(statement, setting, selected, "at least", 1 - alpha, margin, role)
    if isinstance(procedure.band, ExactBand):
        yield Cell(_ALWAYS, setting, _always(outcome), "at least", 1 - alpha, margin, role)
    else:
        lost = outcome.share("best_eliminated")
        yield Cell(_SURVIVES, setting, lost, "at most", alpha, margin, role)
    if bounds is not None and not endless:
        yield from _stopping_cells(setting, outcome, bounds, alpha, role)


def _always(outcome: Outcome) -> Measured:
    kept = ~(outcome.sound("astray") | outcome.sound("best_eliminated"))
    return Measured.proportion(int(kept.sum()), len(kept))


def _stopping_cells(
    setting: str, outcome: Outcome, bounds: theory.StoppingBounds, alpha: float, role: Role
) -> Iterator[Cell]:
    stages, finished = outcome.sound("stages"), outcome.sound("finished")
    if np.isfinite(bounds.likely):
        in_time = Measured.proportion(
            int((finished & (stages <= bounds.likely)).sum()), len(stages)
        )
        if (~finished & (stages < bounds.likely)).any():
            in_time = outcome.judged(in_time)
        yield Cell(_LIKELY, setting, in_time, "at least", 1 - alpha, 0, role)
    if np.isfinite(bounds.mean):
        yield Cell(_MEAN, setting, outcome.stages, "at most", bounds.mean, 0, role)
    if np.isfinite(bounds.paper):
        unproved: Role = "control" if role == "control" else "finding"
        yield Cell(_PAPER, setting, outcome.stages, "at most", bounds.paper, 0, unproved)
    if np.isfinite(bounds.tolerance) and len(stages):
        # The bound is sure, so one later stop refutes it: the maximum has no error to allow for.
        latest = float((stages + ~finished).max())
        known = finished.all() or latest > bounds.tolerance
        seen = Measured(latest, 0.0 if known else np.inf, len(stages))
        yield Cell(_SURE, setting, seen, "at most", bounds.tolerance, 0, role)


def _controls(cases: Mapping[str, Case], outcomes: Mapping[str, Outcome]) -> Iterator[Cell]:
    blind = "SEIU ignoring input uncertainty (L = 0); 1 observation and 200 runs a stage"
    understated = "SEIU(IZ) with ν understated twentyfold; 1 observation and 200 runs a stage"
    for statement, setting, measured in (
        (_CORRECT, blind, outcomes["blind"].correct),
        (_ALWAYS, blind, _always(outcomes["blind"])),
        (_GOOD, understated, outcomes["understated"].share("good")),
    ):
        yield Cell(statement, setting, measured, "at least", 1 - ALPHA, 0, "control")
    unspent = "SEIU-MCB using α at every look, on the tie"
    lost = outcomes["unspent"].share("best_eliminated")
    yield Cell(_SURVIVES, unspent, lost, "at most", ALPHA, _ASYMPTOTIC_MARGIN, "control")

    richer = replace(cases["sound"], data=200, runs=200)
    band = richer.procedure.band
    assert isinstance(band, ExactBand)
    tolerance = setup.default_tolerance(richer.problem)
    bounds = band.stopping_bounds(richer.problem, richer.data, richer.runs, tolerance=tolerance)
    setting = "SEIU against the bounds for batches twenty times as large"
    yield from _stopping_cells(setting, outcomes["sound"], bounds, ALPHA, "control")


def _run(job: Job) -> xr.Dataset:
    bands = [*(job.bands or ()), *(MCBBand(each, alpha=ALPHA) for each in job.estimators or ())]
    problems = job.problems or (*setup.default_problems(), *job.pick((), reference_problems()[1:]))
    replications, max_stages = job.pick((400, 1000), (4000, 2400))
    if job.problems and not all(problem.model.vectorized for problem in job.problems):
        replications, max_stages = job.pick((20, 50), (200, 300))
    elif job.problems:
        replications, max_stages = job.pick((200, 500), (2000, 2400))
    return check_guarantees(
        problems,
        procedures=[Procedure(band) for band in bands] or None,
        max_stages=max_stages,
        replications=replications,
        **job.common,
    )


CLAIM = Claim(
    name="guarantees",
    title="Correct selection, survival of the best, and stopping stages",
    origin="The paper's Theorem 1 and Corollaries 1 and 2, re-derived: exact for SEIU with known "
    "constants. For the paper's SEIU-MCB and for our Anytime the guarantee is asymptotic.",
    statement=(
        r"Under Assumption 3, with known constants, SEIU selects the best design $b$ with "
        r"probability at least $1-\alpha$ (Theorem 1). With the same probability $b$ survives "
        r"every stage, and the leader $i^*$ is always within $\epsilon_t=\max_j c_{i^*j}$ of it "
        r"(Corollary 1). Let $\tau_{ij}$ be the stage from which $\delta_{ij}>2c_{ij}$. Then",
        r"$P(\tau\leq\max_j\,\tau_{bj})\geq 1-\alpha,\qquad "
        r"E[\tau]\leq\alpha+\max_{i,j}\,\tau_{ij}$",
        r"The paper's $\tau^*=\max_j\,\min_i\,\tau_{ij}$ supposes that the design which could "
        r"eliminate $j$ first still survives, so $E[\tau]\leq\tau^*$ is measured as a finding. "
        r"SEIU(IZ) selects within the tolerance $\epsilon$ with probability at least $1-\alpha$, "
        r"and surely stops once every $c_{ij}\leq\epsilon$ (Corollary 2).",
        "Exact guarantees are given no margin, and asymptotic ones 0.02. Poisson and exponential "
        "data are not sub-Gaussian, so on them SEIU's cells are findings. On a tie only a "
        "tolerance ends a selection; without one, survival is watched for 200 stages.",
    ),
    run=_run,
)
