"""The paper's experiments with Anytime added, and Anytime's claim to need fewer stages."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from rsstats._core.arguments import MAX_STAGES, one_of, whole
from rsstats._core.errors import SettingError
from rsstats.problems._problem import Problem, problem_settings
from rsstats.procedures._built_in import SEIU
from rsstats.procedures._elimination import checked_elimination
from rsstats.selection._plan import plan
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._grid import AXES, Entry, Grid
from rsstats.studies._study import Study, run_studies
from rsstats.validation.experiments._comparison import (
    HEADLINE,
    anytime_sentences,
    comparison,
    control_cells,
    control_studies,
)
from rsstats.validation.experiments._conclusions import (
    conclusion_cells,
    conclusion_sentences,
)
from rsstats.validation.experiments._grids import STUDY_FILES, experiment_grid
from rsstats.validation.harness._labels import procedure_label
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._studies import StudyOutcome, cut_short_sentence
from rsstats.validation.harness._tables import coords_of, performance_tables, tabulated
from rsstats.validation.harness._verdicts import Measured, with_verdicts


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
        grids[name] = replace(
            experiment_grid(name),
            replications=count,
            max_stages=max_stages,
            seed=seed,
            on_failure="record",
        )
    if problems is not None:
        own = [Entry(p.name, p, {"name": p.name}) for p in chosen_problems(problems, ())]
        grids["comparison"] = replace(grids["comparison"], problems=own)

    studies, rows = _studies(grids, seiu_replications, seiu_stages)
    results = run_studies(
        [*studies.values(), *control_studies(seed)],
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        title="experiments",
    )
    found = [StudyOutcome(each) for each in results]
    outcomes = dict(zip(studies, found, strict=False))
    for key, outcome in outcomes.items():
        rows[key] |= outcome.row()
    compared = (
        [each.value for each in grids["comparison"].problems] if "comparison" in grids else []
    )
    headline, cells = comparison(compared, outcomes, ours=problems is None)
    cells += [*conclusion_cells(outcomes), *control_cells(*found[len(studies) :])]

    axes = coords_of(list(rows), ("experiment", *AXES))
    axes["schedule"].sort(key=lambda label: [int(n) for n in re.findall(r"\d+", label)])
    dataset = tabulated(headline, {"problem": axes["problem"]}, HEADLINE, "Anytime and SEIU-MCB")
    dataset.update(performance_tables(rows, axes))
    dataset.update(tabulated(rows, axes, {"forecast_stages": "forecast stages"}, "Effort"))
    settings = {
        "experiments": names,
        "problems": [problem_settings(each) for each in compared],
        **counts,
    }
    dataset = with_verdicts(dataset, "experiments", cells, seed, settings)
    sentences = [*anytime_sentences(dataset), *conclusion_sentences(dataset)]
    sentences.append(cut_short_sentence(list(outcomes.values())))
    return dataset.assign_attrs(findings=json.dumps(sentences, ensure_ascii=False))


def _chosen_experiments(given: str | Sequence[str] | None, own_problems: bool) -> list[str]:
    if given is None:
        return ["comparison"] if own_problems else list(STUDY_FILES)
    asked = {
        one_of("experiment", e, STUDY_FILES) for e in ([given] if isinstance(given, str) else given)
    }
    if not asked:
        raise SettingError("experiments is empty")
    if own_problems and asked != {"comparison"}:
        raise SettingError("only the experiment 'comparison' can run on problems of your own")
    return [name for name in STUDY_FILES if name in asked]


def _studies(
    grids: Mapping[str, Grid], seiu_replications: int, seiu_stages: int
) -> tuple[dict[Any, Study], dict[Any, dict[str, Measured | float]]]:
    """The studies to run, and for every cell of the grids a row with SEIU's forecast."""
    studies: dict[Any, Study] = {}
    rows: dict[Any, dict[str, Measured | float]] = {}
    for name, grid in grids.items():
        for cell in grid.cells():
            problem = cell.problem.value
            procedure = cell.procedure.value
            sizing = cell.schedule.value
            label = procedure_label(checked_elimination(procedure, "an experiment"))
            key = (name, cell.problem.label, label, cell.schedule.label)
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
