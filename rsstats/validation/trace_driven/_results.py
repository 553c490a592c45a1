"""From what the replications showed to the check's figures, verdict cells and findings."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._studies import StudyOutcome, inconclusive, unless_failed
from rsstats.validation.harness._verdicts import Cell, Measured
from rsstats.validation.trace_driven._cases import ALPHA, TrialCase
from rsstats.validation.trace_driven._measures import refusal

# The most mean stages that are claimed, with 10 observations of each input a stage.
MOST_STAGES = {"inventory (1, 2)": 39, "inventory (1, 2, 2, 2)": 120}


def tabulate_and_judge(
    cases: Sequence[TrialCase],
    samples: Sequence[Sample],
    studies: dict[str, StudyOutcome],
    stages: int,
) -> tuple[xr.Dataset, list[Cell]]:
    """There is a sample for each case, and `studies` are by the names in `MOST_STAGES`."""
    rows = [
        (f"{case.problem.name}, {reading.label}", reading, sample, k)
        for case, sample in zip(cases, samples, strict=True)
        for k, reading in enumerate(case.readings)
    ]
    numbers = np.arange(1, stages + 1)
    problems = {"problem": list(studies)} if studies else {}
    sheet = Sheet(setting=[row[0] for row in rows], stage=numbers, **problems)
    names = {"alpha": "α", "missed": "chance of ever missing", "trials": "mean trials"}
    names |= {"replications": "replications", "failed": "failed replications"}
    sheet.declare("setting", names, "Coverage over all looks")
    sheet.declare("setting stage", {"missed_by": "chance of having missed by this stage"})
    cells = []
    for s, (setting, reading, sample, k) in enumerate(rows):
        first, failed = np.sort(sample.without_failures("first_miss")[:, k]), sample.failed.sum()
        missed = Measured.proportion(np.isfinite(first).sum(), len(first))
        trials = Measured.mean(sample.without_failures("trials"))
        sheet.put(s, alpha=reading.alpha, missed=missed, trials=trials)
        sheet.put(s, replications=len(sample.failed), failed=failed)
        sheet.put(s, missed_by=np.searchsorted(first, numbers, "right") / (len(first) or np.nan))
        missed = inconclusive(missed) if trials.estimate == 0 else unless_failed(missed, failed)
        cells.append(
            Cell(reading.statement, setting, missed, "at most", reading.alpha, 0, reading.role)
        )
    sentences = _coverage_sentences(cells)
    cells += _bounds_cells(cases, samples)
    if message := refusal():
        sentences.append(f"With understated bounds, the procedure itself stops: “{message}”.")
    raised = Measured.exact(message is not None)
    statement = "An output outside its bounds is an error"
    cells.append(Cell(statement, "rare spike, understated bounds", raised, "equal", 1, 0))
    if studies:
        names = {"stages": "mean stages", "correct": "probability of correct selection"}
        sheet.declare("problem", names, "Stages to a decision")
    for p, (name, study) in enumerate(studies.items()):
        mean, correct, most = study.stages, study.correct, MOST_STAGES[name]
        sheet.put(p, stages=mean, correct=correct)
        cells += [
            Cell("The mean stages are at most those stated", name, mean, "at most", most, 0),
            Cell("The best is selected with chance 1 − α", name, correct, "at least", 1 - ALPHA, 0),
        ]
        sentences.append(
            f"On {name}, a selection takes {mean.estimate:.1f} ± {mean.se:.1f} stages."
        )
    roles = ("setting", [reading.role for _, reading, _, _ in rows])
    return sheet.dataset(sentences).assign(role=roles), cells


def _bounds_cells(cases: Sequence[TrialCase], samples: Sequence[Sample]) -> list[Cell]:
    """One failed replication refutes a model's bounds or its simulator, however many there were."""
    statement = "No run fails, or lies outside the model's bounds"
    return [
        Cell(statement, case.problem.name, Measured.exact(sample.failed.sum()), "at most", 0, 0)
        for case, sample in zip(cases, samples, strict=True)
        if case.problem.model.bounds is not None and sample.failed.any()
    ]


def _coverage_sentences(cells: Sequence[Cell]) -> list[str]:
    """The claim that is nearest to failing, and all that is not claimed."""

    def figure(cell: Cell) -> str:
        missed = cell.measured
        return (
            f"{missed.estimate:.1%} ± {missed.se:.1%} of the time, against {100 * cell.target:g}%"
        )

    measured = [cell for cell in cells if np.isfinite(cell.measured.se)]
    claims = [cell for cell in measured if cell.role == "claim"]
    nearest = max(claims, key=lambda cell: cell.measured.estimate / cell.target)
    return [
        f"The exact band comes nearest to its level on “{nearest.setting}”: it misses "
        f"{figure(nearest)}.",
        *(f"On “{c.setting}”, the band misses {figure(c)}." for c in measured if c.role != "claim"),
    ]
