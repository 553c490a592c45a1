"""The forecasts of `plan` against the stages that selections really take."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import xarray as xr

from rsstats._core.arguments import whole
from rsstats._core.parallel import map_tasks
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import SEIUMCB, Anytime
from rsstats.procedures._elimination import Procedure
from rsstats.selection._plan import plan
from rsstats.studies._study import Study, run_studies
from rsstats.validation.forecast._measures import (
    BATCH,
    MAX_STAGES,
    OPTIONS,
    ends_inside_range,
    forecast_options,
)
from rsstats.validation.harness._layout import cell_seed, replications_within_budget
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Measured, Role, with_verdicts

_MARGIN = 0.5


def _procedures() -> dict[str, Procedure]:
    return {"Anytime": Anytime(alpha=0.1), "SEIU-MCB": SEIUMCB(alpha=0.1)}


def check_forecast(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    replications: int = 1000,
    selections: int = 0,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold `plan`'s forecasts against Monte Carlo, at α = 0.1 with 10 observations and 10 runs.

    Parameters
    ----------
    problems : Problem or sequence of them, optional
        By default the quadratic problem and the two-period inventory problem. A forecast beyond
        1,000 stages is shown but not run.
    selections : int
        Also run this many live selections on each problem, and test the range that `Result.plan`
        gives halfway through.
    replications, seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        `forecast` and mean `stages` over `problem`, `procedure` and `option`, with `verdicts`.

    Examples
    --------
    >>> checked = rs.validation.check_forecast(rs.problems.linear([1, 0], [1, 0]), replications=50)
    >>> checked.option.values.tolist()
    ['as planned', 'double runs', 'double data']
    """
    chosen, procedures = chosen_problems(problems, reference_problems()[:2]), _procedures()
    sheet = Sheet(problem=[p.name for p in chosen], procedure=list(procedures), option=OPTIONS)
    names = {"forecast": "forecast", "stages": "mean stages", "failed": "failed or unfinished"}
    sheet.declare("problem procedure option", names, "Forecasts before the start")
    studies = {}
    for p, problem in enumerate(chosen):
        for q, procedure in enumerate(procedures.values()):
            options = forecast_options(problem, plan(problem, procedure, BATCH, BATCH))
            for o, (forecast, data, runs) in enumerate(options):
                sheet.put((p, q, o), forecast=forecast)
                if forecast <= MAX_STAGES / 3:
                    studies[p, q, o] = Study(
                        problem,
                        procedure,
                        data,
                        runs,
                        replications=replications_within_budget(problem, replications),
                        max_stages=MAX_STAGES,
                        seed=cell_seed(seed, p, q, o),
                        on_failure="record",
                    )
    quadratic = reference_problems()[0]
    control = Study(
        quadratic, procedures["Anytime"], BATCH, BATCH, replications=replications, seed=seed
    )
    common = {"workers": workers, "scheduler": scheduler}
    *results, controlled = run_studies(
        [*studies.values(), control], **common, progress=progress, title="forecast"
    )

    role: Role = "claim" if problems is None else "finding"
    statement, cells = "The mean stages are within half of the forecast", []
    for (p, q, o), result in zip(studies, results, strict=True):
        stages = Measured.mean(result["stages"])
        sheet.put((p, q, o), stages=stages, failed=(~result["finished"]).sum())
        ratio = stages.divided_by(Measured.exact(sheet.values["forecast"][p, q, o]))
        setting = f"{chosen[p].name}, {list(procedures)[q]}, {OPTIONS[o]}"
        cells.append(Cell(statement, setting, ratio, "equal", 1, _MARGIN, role))
    ratios = [cell.measured.estimate for cell in cells]
    sentences = (
        [f"Mean stages are {min(ratios):.2f} to {max(ratios):.2f} times the forecast."]
        if cells
        else []
    )
    blind = plan(quadratic, procedures["Anytime"], 10**6, BATCH).stages
    ratio = Measured.mean(controlled["stages"]).divided_by(Measured.exact(blind))
    setting = "quadratic, Anytime, a forecast that ignores input uncertainty"
    cells.append(Cell(statement, setting, ratio, "equal", 1, _MARGIN, "control"))

    if whole("selections", selections, least=0):
        sheet.declare("problem", {"inside": "ended inside the range"}, "Forecasts made halfway")
        for p, problem in enumerate(chosen):
            if (p, 0, 0) not in studies:
                continue
            task = partial(ends_inside_range, problem, int(sheet.values["forecast"][p, 0, 0] // 2))
            seeds = [cell_seed(seed, p, k) for k in range(selections)]
            held = [each for each in map_tasks(task, seeds, **common) if each is not None]
            inside = Measured.proportion(sum(held), len(held))
            sheet.put(p, inside=inside)
            statement = "A running selection mostly ends inside its forecast range"
            cells.append(Cell(statement, problem.name, inside, "at least", 0.5, 0, "finding"))
            sentences.append(
                f"On {problem.name}, {inside.estimate:.0%} ± {inside.se:.0%} of running selections "
                "ended inside the range forecast halfway."
            )
    settings = {"replications": replications, "selections": selections}
    return with_verdicts(sheet.dataset(sentences), "forecast", cells, seed, settings)
