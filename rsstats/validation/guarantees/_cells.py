"""Each guarantee as verdict cells, and the controls that show that each can fail."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from rsstats import theory
from rsstats.bands._exact import ExactBand
from rsstats.validation.guarantees._cases import ALPHA, Case, default_tolerance
from rsstats.validation.harness._problems import is_tied
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._verdicts import Cell, Measured, Role

_ASYMPTOTIC_MARGIN = 0.02
_CORRECT = "Correct selection has probability at least 1 − α"
_GOOD = "A selection within the tolerance has probability at least 1 − α"
_SURVIVES = "The best design is eliminated with probability at most α"
_COROLLARY_1 = "Corollary 1: at all stages the best survives and the leader is within ε_t"
_LIKELY_STOP = "Theorem 1: SEIU stops by max τ_bj with probability at least 1 − α"
_MEAN_STOP = "Theorem 1: the mean stopping stage is at most α + max τ_ij"
_PAPER_STOP = "The mean stopping stage is at most the paper's τ*"
_SURE_STOP = (
    "Corollary 2: the latest stop is no later than the first stage with all widths within ε"
)


def case_cells(
    setting: str,
    case: Case,
    outcome: StudyOutcome,
    bounds: theory.StoppingBounds | None,
    ours: bool,
) -> Iterator[Cell]:
    """The guarantees that apply to one study. `ours` says that its problem is the project's."""
    procedure, alpha, kind = case.procedure, case.procedure.alpha, case.procedure.band.guarantee
    promised = {"exact": case.problem.sub_gaussian, "asymptotic": ours}.get(kind, False)
    role: Role = "claim" if promised else "finding"
    margin = 0.0 if kind == "exact" else _ASYMPTOTIC_MARGIN
    endless = is_tied(case.problem) and not procedure.tolerance
    if not endless:
        statement, name = (_GOOD, "good") if procedure.tolerance else (_CORRECT, "correct")
        selected = outcome.unless_cut_short(outcome.share(name))
        yield Cell(statement, setting, selected, "at least", 1 - alpha, margin, role)
    if isinstance(procedure.band, ExactBand):
        yield Cell(
            _COROLLARY_1, setting, _corollary_1_holds(outcome), "at least", 1 - alpha, margin, role
        )
    else:
        lost = outcome.share("best_eliminated")
        yield Cell(_SURVIVES, setting, lost, "at most", alpha, margin, role)
    if bounds is not None and not endless:
        yield from _stopping_cells(setting, outcome, bounds, alpha, role)


def _corollary_1_holds(outcome: StudyOutcome) -> Measured:
    """The share in which the best always survived, and the leader was always within ε_t of it."""
    kept = ~(
        outcome.without_failures("leader_too_far") | outcome.without_failures("best_eliminated")
    )
    return Measured.proportion(int(kept.sum()), len(kept))


def _stopping_cells(
    setting: str, outcome: StudyOutcome, bounds: theory.StoppingBounds, alpha: float, role: Role
) -> Iterator[Cell]:
    stages, finished = outcome.without_failures("stages"), outcome.without_failures("finished")
    if np.isfinite(bounds.likely):
        in_time = Measured.proportion(
            int((finished & (stages <= bounds.likely)).sum()), len(stages)
        )
        if (~finished & (stages < bounds.likely)).any():
            in_time = outcome.unless_cut_short(in_time)
        yield Cell(_LIKELY_STOP, setting, in_time, "at least", 1 - alpha, 0, role)
    if np.isfinite(bounds.mean):
        yield Cell(_MEAN_STOP, setting, outcome.stages, "at most", bounds.mean, 0, role)
    if np.isfinite(bounds.paper):
        unproved: Role = "control" if role == "control" else "finding"
        yield Cell(_PAPER_STOP, setting, outcome.stages, "at most", bounds.paper, 0, unproved)
    if np.isfinite(bounds.tolerance) and len(stages):
        # The bound is sure, so one later stop refutes it: the maximum has no error to allow for.
        latest = float((stages + ~finished).max())
        known = finished.all() or latest > bounds.tolerance
        seen = Measured(latest, 0.0 if known else np.inf, len(stages))
        yield Cell(_SURE_STOP, setting, seen, "at most", bounds.tolerance, 0, role)


def control_cells(
    cases: Mapping[str, Case], outcomes: Mapping[str, StudyOutcome]
) -> Iterator[Cell]:
    """The studies of `control_cases`, each held to a guarantee that it must break."""
    blind = "SEIU ignoring input uncertainty (L = 0); 1 observation and 200 runs a stage"
    understated = "SEIU(IZ) with ν understated twentyfold; 1 observation and 200 runs a stage"
    for statement, setting, measured in (
        (_CORRECT, blind, outcomes["blind"].correct),
        (_COROLLARY_1, blind, _corollary_1_holds(outcomes["blind"])),
        (_GOOD, understated, outcomes["understated"].share("good")),
    ):
        yield Cell(statement, setting, measured, "at least", 1 - ALPHA, 0, "control")
    unspent = "SEIU-MCB using α at every look, on the tie"
    lost = outcomes["unspent"].share("best_eliminated")
    yield Cell(_SURVIVES, unspent, lost, "at most", ALPHA, _ASYMPTOTIC_MARGIN, "control")

    richer = replace(cases["right"], data=200, runs=200)
    band = richer.procedure.band
    assert isinstance(band, ExactBand)
    tolerance = default_tolerance(richer.problem)
    bounds = band.stopping_bounds(richer.problem, richer.data, richer.runs, tolerance=tolerance)
    setting = "SEIU against the bounds for batches twenty times as large"
    yield from _stopping_cells(setting, outcomes["right"], bounds, ALPHA, "control")
