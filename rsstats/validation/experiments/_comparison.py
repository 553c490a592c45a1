"""Anytime against SEIU-MCB and against the floor, with the controls of those claims."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from rsstats import theory
from rsstats.estimators._recentered import Recentered
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import Anytime, KNPlusPlus
from rsstats.studies._study import Study
from rsstats.validation.experiments._conclusions import (
    Outcomes,
)
from rsstats.validation.experiments._level import ALPHA
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import is_tied, reference_problems
from rsstats.validation.harness._sentences import range_text
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._tables import Row
from rsstats.validation.harness._verdicts import Cell, Measured, Role

# The least factor by which Anytime claims to shorten SEIU-MCB.
SPEED_UPS = {"quadratic": 3.5, "inventory (1, 2)": 2.2, "inventory (1, 2, 2, 2)": 3.5}
_CONTROL_REPLICATIONS = 400
_FASTER = "SEIU-MCB's mean stages over Anytime's are at least the stated factor"
_CORRECT = "Correct selection has probability at least 1 − α"
_FLOOR = "The mean stages are at least the floor for any α-correct procedure"
HEADLINE = {
    "stage_floor": "floor",
    "paper_stages": "SEIU-MCB's mean stages",
    "anytime_stages": "Anytime's mean stages",
    "speed_up": "SEIU-MCB over Anytime",
    "paper_over_floor": "SEIU-MCB over the floor",
    "anytime_over_floor": "Anytime over the floor",
}


def stage_floor(problem: Problem, data: int, runs: int) -> float:
    """The floor for the hardest rival, from its input variance and its residual run variance."""
    estimator = Recentered()
    parts = estimator.asymptotic_cov(problem, data, runs)
    cov = parts["total"].values
    if problem.model.has_empirical:  # a procedure might weigh all the data alike in this part too
        cov = cov - (1 - 1 / estimator.omega_unspanned) * parts["iu_unspanned"].values
    gaps = problem.true_shortfalls
    if is_tied(problem):
        return np.inf
    variances = theory.pair_variances(cov)[gaps.argmin()]
    return float(theory.stage_floor(gaps[gaps > 0], variances[gaps > 0], ALPHA).max())


def comparison(
    problems: Sequence[Problem], outcomes: Outcomes, *, ours: bool
) -> tuple[dict[tuple[str], Row], list[Cell]]:
    """Each problem's row of `HEADLINE`, and its cells, which are claims if it is `ours`."""
    role: Role = "claim" if ours else "finding"
    rows: dict[tuple[str], Row] = {}
    cells = []
    for problem in problems:
        ran = {k[2]: v for k, v in outcomes.items() if k[:2] == ("comparison", problem.name)}
        floor = stage_floor(problem, 10, 10)
        speed_up = ran["SEIU-MCB"].stages.divided_by(ran["Anytime"].stages)
        factor = SPEED_UPS[problem.name] if ours else 1.0
        cells.append(Cell(_FASTER, problem.name, speed_up, "at least", factor, 0, role))
        row: dict[str, Measured | float] = {"stage_floor": floor, "speed_up": speed_up}
        for prefix, (label, outcome) in zip(("paper", "anytime"), ran.items(), strict=True):
            setting = f"{problem.name}; {label}"
            stages = Measured.mean(outcome.without_failures("stages"))
            row[f"{prefix}_stages"] = stages
            cells.append(Cell(_CORRECT, setting, outcome.correct, "at least", 1 - ALPHA, 0, role))
            if 0 < floor < np.inf:
                row[f"{prefix}_over_floor"] = stages.divided_by(Measured.exact(floor))
                cells.append(Cell(_FLOOR, setting, outcome.stages, "at least", floor, 0, role))
        rows[problem.name,] = row
    return rows, cells


def control_studies(seed: int) -> list[Study]:
    """KN++ on scarce data, and Anytime twice, for `control_cells`."""
    scarce, twin = (KNPlusPlus(alpha=ALPHA, tolerance=0.3), 2, 20), (Anytime(alpha=ALPHA), 10, 10)
    quadratic, count = reference_problems()[0], _CONTROL_REPLICATIONS
    return [
        Study(quadratic, *case, replications=count, seed=cell_seed(seed, k))
        for k, case in enumerate((scarce, twin, twin))
    ]


def control_cells(
    scarce: StudyOutcome, first: StudyOutcome, second: StudyOutcome
) -> Iterator[Cell]:
    placebo, least = first.stages.divided_by(second.stages), min(SPEED_UPS.values())
    yield Cell(
        _FASTER, "quadratic; Anytime against itself", placebo, "at least", least, 0, "control"
    )
    setting = "quadratic; KN++, which ignores input uncertainty; data 2, runs 20"
    yield Cell(_CORRECT, setting, scarce.correct, "at least", 1 - ALPHA, 0, "control")
    floor = stage_floor(reference_problems()[0], 2, 20)
    yield Cell(_FLOOR, setting, scarce.stages, "at least", floor, 0, "control")


def anytime_sentences(dataset: xr.Dataset) -> Iterator[str]:
    for name in dataset["problem"].values[dataset["speed_up"].notnull().values]:
        row = {k: float(v) for k, v in dataset.sel(problem=name).items() if not v.ndim}
        if not np.isfinite(row["speed_up_se"]):
            yield f"On {name} some replications were cut short, so the stages cannot be compared."
            continue
        yield (
            f"On {name} Anytime needs {row['anytime_stages']:.1f} ± {row['anytime_stages_se']:.1f} "
            f"stages and SEIU-MCB {row['paper_stages']:.1f} ± {row['paper_stages_se']:.1f}: "
            f"{row['speed_up']:.2f} ± {row['speed_up_se']:.2f} times as many. The floor is "
            f"{row['stage_floor']:.1f}."
        )
    forecasts = dataset["forecast_stages"].where(dataset["mean_stages"].isnull()).values
    if len(left_out := forecasts[~np.isnan(forecasts)]):
        yield (
            f"SEIU was not run in {len(left_out)} settings, where it is forecast to need "
            f"{range_text(left_out, ',.0f')} stages."
        )
    for experiment in dataset["experiment"].values:
        if experiment != "comparison":
            yield _anytime_sentence(dataset.sel(experiment=experiment))


def _anytime_sentence(table: xr.Dataset) -> str:
    ours = [label for label in table["procedure"].values if label.startswith("Anytime")]
    rivals = [label.replace("Anytime", "SEIU-MCB") for label in ours]
    stages, correct = table["mean_stages"], table["correct_selection"].sel(procedure=ours)
    ratios = stages.sel(procedure=rivals).values / stages.sel(procedure=ours).values
    return (
        f"In the experiment {table['experiment'].item()!r}, SEIU-MCB needs "
        f"{range_text(ratios[~np.isnan(ratios)], '.1f')} times the stages of Anytime, whose "
        f"correct selection is {float(correct.min()):.3f} at the lowest."
    )
