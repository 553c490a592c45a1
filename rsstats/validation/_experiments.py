"""The paper's experiments with Anytime added, and Anytime's claim to need fewer stages."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rsstats import theory
from rsstats._arguments import MAX_STAGES, one_of, whole
from rsstats._errors import SettingError
from rsstats.estimators._recentered import Recentered
from rsstats.problems._problem import Problem
from rsstats.selection._plan import plan
from rsstats.selection._procedures import SEIU, Anytime, KNPlusPlus
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._grid import AXES, Entry, Grid
from rsstats.studies._grid_format import FORMAT, GridReader
from rsstats.studies._study import Study, run_studies
from rsstats.validation._claim import Claim, Job, cell_seed
from rsstats.validation._experiments_conclusions import (
    Outcomes,
    conclusion_cells,
    conclusion_sentences,
)
from rsstats.validation._experiments_design import ALPHA, GRIDS, SPEED_UPS
from rsstats.validation._guarantees_outcomes import (
    LONG_NAMES,
    Outcome,
    Row,
    axes_of,
    cut_short_sentence,
    is_tied,
    procedure_label,
    spanned,
    tabulated,
)
from rsstats.validation._problems import chosen_problems, reference_problems
from rsstats.validation._verdicts import Cell, Measured, Role, concluded

_CONTROL_REPLICATIONS = 400
_FASTER = "SEIU-MCB's mean stages over Anytime's are at least the stated factor"
_CORRECT = "Correct selection has probability at least 1 − α"
_FLOOR = "The mean stages are at least the floor for any α-correct procedure"
_HEADLINE = {
    "stage_floor": "floor",
    "paper_stages": "SEIU-MCB's mean stages",
    "anytime_stages": "Anytime's mean stages",
    "speed_up": "SEIU-MCB over Anytime",
    "paper_over_floor": "SEIU-MCB over the floor",
    "anytime_over_floor": "Anytime over the floor",
}


def check_experiments(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    experiments: str | Sequence[str] | None = None,
    replications: int = 1000,
    table_replications: int = 200,
    seiu_replications: int = 100,
    max_stages: int = 5000,
    seiu_stages: int = 1100,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Compare Anytime with SEIU-MCB, and repeat the paper's experiments with Anytime added.

    The problems' parameters are this project's own, so the paper's conclusions are tested, as
    findings, and its table values are not.

    Parameters
    ----------
    problems : Problem or sequence of Problem, optional
        Run only the comparison, on these, and report it as findings.
    experiments : str or sequence of str, optional
        Some of "comparison", "input_uncertainty" (KN++ against the procedures with a tolerance),
        "inventory" and "optimal_drop_rate". By default all.
    replications, table_replications, seiu_replications : int
        Of each study in the comparison, in the paper's experiments, and of SEIU in those.
    max_stages, seiu_stages : int
        The stage limit, and SEIU's. Where SEIU is forecast to need more than half of its limit,
        only the forecast is reported. A limit of 40,000 runs it everywhere.
    seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        Over `experiment`, `problem`, `procedure` and `schedule`: the measures of `performance`,
        NaN where nothing ran, and SEIU's `forecast_stages`. Over `problem`: the comparison's
        `paper_stages`, `anytime_stages`, `speed_up` and `stage_floor`.

    Examples
    --------
    >>> checked = rs.validation.check_experiments(rs.problems.quadratic(), replications=100)
    >>> bool(checked.speed_up.item() > 2)
    True
    """
    seed, names = chosen_seed(seed), _chosen_experiments(experiments, problems is not None)
    counts = {
        "replications": whole("replications", replications),
        "table_replications": whole("table_replications", table_replications),
        "seiu_replications": whole("seiu_replications", seiu_replications),
        "max_stages": whole("max_stages", max_stages, most=MAX_STAGES),
        "seiu_stages": whole("seiu_stages", seiu_stages, most=MAX_STAGES),
    }
    grids = {}
    for name in names:
        count = replications if name == "comparison" else table_replications
        document = {"format": FORMAT, **GRIDS[name], "on_failure": "record", "seed": seed}
        grid = GridReader(name).read(document, name)
        grids[name] = replace(grid, replications=count, max_stages=max_stages)
    if problems is not None:
        own = [Entry(p.name, p, {"name": p.name}) for p in chosen_problems(problems, ())]
        grids["comparison"] = replace(grids["comparison"], problems=own)

    studies, rows = _studies(grids, seiu_replications, seiu_stages)
    results = run_studies(
        [*studies.values(), *_control_studies(seed)],
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        title="experiments",
    )
    found = [Outcome(each) for each in results]
    outcomes = dict(zip(studies, found, strict=False))
    for key, outcome in outcomes.items():
        rows[key] |= outcome.row()
    compared = (
        [each.value for each in grids["comparison"].problems] if "comparison" in grids else []
    )
    headline, cells = _comparison(compared, outcomes, ours=problems is None)
    cells += [*conclusion_cells(outcomes), *_controls(*found[len(studies) :])]

    axes = axes_of(list(rows), ("experiment", *AXES))
    columns = {k: v for k, v in LONG_NAMES.items() if k != "best_elimination"}
    dataset = tabulated(headline, {"problem": axes["problem"]}, _HEADLINE, "Anytime and SEIU-MCB")
    dataset.update(tabulated(rows, axes, columns | {"forecast_stages": "forecast"}, "Every study"))
    settings = {"experiments": names, "problems": [each._settings() for each in compared], **counts}
    dataset = concluded(dataset, "experiments", cells, seed, settings)
    sentences = [*_sentences(dataset), *conclusion_sentences(dataset)]
    sentences.append(cut_short_sentence(list(outcomes.values())))
    return dataset.assign_attrs(findings=json.dumps(sentences, ensure_ascii=False))


def _chosen_experiments(given: str | Sequence[str] | None, own_problems: bool) -> list[str]:
    if given is None:
        return ["comparison"] if own_problems else list(GRIDS)
    asked = {one_of("experiment", e, GRIDS) for e in ([given] if isinstance(given, str) else given)}
    if not asked:
        raise SettingError("experiments is empty")
    if own_problems and asked != {"comparison"}:
        raise SettingError("only the experiment 'comparison' can run on problems of your own")
    return [name for name in GRIDS if name in asked]


def _studies(
    grids: Mapping[str, Grid], seiu_replications: int, seiu_stages: int
) -> tuple[dict[Any, Study], dict[Any, dict[str, Measured | float]]]:
    """The studies to run, and for every cell of the grids a row with SEIU's forecast."""
    studies: dict[Any, Study] = {}
    rows: dict[Any, dict[str, Measured | float]] = {}
    for name, grid in grids.items():
        for cell in grid.cells():
            problem, procedure, sizing = (each.value for each in cell)
            key = (name, cell.problem.label, procedure_label(procedure), cell.schedule.label)
            rows[key] = {}
            if not isinstance(procedure, SEIU):
                studies[key] = grid.study(cell)
                continue
            forecast = plan(problem, procedure, sizing.data, sizing.runs).stages
            rows[key]["forecast_stages"] = forecast
            if forecast <= seiu_stages / 2:
                limited = replace(grid, replications=seiu_replications, max_stages=seiu_stages)
                studies[key] = limited.study(cell)
    return studies, rows


def stage_floor(problem: Problem, data: int, runs: int) -> float:
    """The floor for the hardest rival, from its input variance and its residual run variance."""
    cov = Recentered().asymptotic_cov(problem, data, runs)["total"].values
    gaps = problem._shortfalls
    if is_tied(problem):
        return np.inf
    variances = theory.pair_variances(cov)[gaps.argmin()]
    return float(theory.stage_floor(gaps[gaps > 0], variances[gaps > 0], ALPHA).max())


def _comparison(
    problems: Sequence[Problem], outcomes: Outcomes, *, ours: bool
) -> tuple[dict[tuple[str], Row], list[Cell]]:
    role: Role = "claim" if ours else "finding"
    rows: dict[tuple[str], Row] = {}
    cells = []
    for problem in problems:
        ran = {k[2]: v for k, v in outcomes.items() if k[:2] == ("comparison", problem.name)}
        floor, speed_up = (
            stage_floor(problem, 10, 10),
            ran["SEIU-MCB"].stages.over(ran["Anytime"].stages),
        )
        factor = SPEED_UPS[problem.name] if ours else 1.0
        cells.append(Cell(_FASTER, problem.name, speed_up, "at least", factor, 0, role))
        row: dict[str, Measured | float] = {"stage_floor": floor, "speed_up": speed_up}
        for prefix, (label, outcome) in zip(("paper", "anytime"), ran.items(), strict=True):
            setting, stages = f"{problem.name}; {label}", Measured.mean(outcome.sound("stages"))
            row[f"{prefix}_stages"] = stages
            cells.append(Cell(_CORRECT, setting, outcome.correct, "at least", 1 - ALPHA, 0, role))
            if 0 < floor < np.inf:
                row[f"{prefix}_over_floor"] = stages.over(Measured.exact(floor))
                cells.append(Cell(_FLOOR, setting, outcome.stages, "at least", floor, 0, role))
        rows[problem.name,] = row
    return rows, cells


def _control_studies(seed: int) -> list[Study]:
    scarce, twin = (KNPlusPlus(alpha=ALPHA, tolerance=0.3), 2, 20), (Anytime(alpha=ALPHA), 10, 10)
    quadratic, count = reference_problems()[0], _CONTROL_REPLICATIONS
    return [
        Study(quadratic, *case, replications=count, seed=cell_seed(seed, k))
        for k, case in enumerate((scarce, twin, twin))
    ]


def _controls(scarce: Outcome, first: Outcome, second: Outcome) -> Iterator[Cell]:
    placebo, least = first.stages.over(second.stages), min(SPEED_UPS.values())
    yield Cell(
        _FASTER, "quadratic; Anytime against itself", placebo, "at least", least, 0, "control"
    )
    setting = "quadratic; KN++, which ignores input uncertainty; data 2, runs 20"
    yield Cell(_CORRECT, setting, scarce.correct, "at least", 1 - ALPHA, 0, "control")
    floor = stage_floor(reference_problems()[0], 2, 20)
    yield Cell(_FLOOR, setting, scarce.stages, "at least", floor, 0, "control")


def _sentences(dataset: xr.Dataset) -> Iterator[str]:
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
            f"{spanned(left_out, ',.0f')} stages."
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
        f"{spanned(ratios[~np.isnan(ratios)], '.1f')} times the stages of Anytime, whose correct "
        f"selection is {float(correct.min()):.3f} at the lowest."
    )


def _run(job: Job) -> xr.Dataset | None:
    if not job.problems:
        sizes = job.pick((1000, 200, 100, 1100), (8000, 2000, 100, 40_000))
        names = ("replications", "table_replications", "seiu_replications", "seiu_stages")
        given: dict[str, Any] = dict(zip(names, sizes, strict=True))
        return check_experiments(**given, **job.common)
    if not (untied := [problem for problem in job.problems if not is_tied(problem)]):
        return None
    fast = all(problem.model.vectorized for problem in untied)
    count, limit = (
        job.pick((400, 2000), (2000, 10_000)) if fast else job.pick((20, 200), (200, 1000))
    )
    return check_experiments(untied, replications=count, max_stages=limit, **job.common)


CLAIM = Claim(
    name="experiments",
    title="The paper's experiments, and Anytime against SEIU-MCB",
    origin="The comparison is this project's own empirical claim. The other experiments follow the "
    "paper's section 7 and Appendix C, with our parameter values.",
    statement=(
        r"At $\alpha=0.1$, with 10 observations of each input and 10 runs a stage, SEIU-MCB "
        r"($\eta=0.5$) needs at least 3.5 times Anytime's mean stages on the quadratic problem "
        r"and on inventory (1, 2, 2, 2), and at least 2.2 times on inventory (1, 2). Both select "
        r"correctly with probability at least 0.9. To first order no procedure that does so can "
        r"separate a gap $\delta$ with variance $\sigma^2$ a stage in fewer mean stages than",
        r"$\frac{2\sigma^2}{\delta^2}\,(1-2\alpha)\,\ln\frac{1-\alpha}{\alpha}$",
        "The paper compares KN++ with its two procedures for a tolerance, runs its four procedures "
        "on two inventory problems with random batches, and optimises the drop rate. Its "
        "parameter values are not ours, so a conclusion that we do not see may still hold for "
        "its own. Each is a finding with no margin, in which “far more” means twice, “overshoots” "
        "above 0.95, “much closer” below 0.95, and “roughly triple” 2 to 4 times. The drop rate "
        "is 0.5 unless stated, and SEIU estimates its constants.",
    ),
    run=_run,
)
