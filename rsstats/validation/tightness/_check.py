"""Proposition 1 and Lemma 1: do the exact bounds hold, and how loose are they?"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from rsstats._core.arguments import real
from rsstats._core.errors import SettingError
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._verdicts import Cell, with_verdicts
from rsstats.validation.harness._walks import WalkPlan, run_walks
from rsstats.validation.tightness._bounds import Bounds
from rsstats.validation.tightness._measures import Deviations
from rsstats.validation.tightness._results import control_cells, empty_sheet, findings, record_walk

NO_EMPIRICAL_INPUTS = (
    "The exact bounds need means that depend on a few parameters, so they do not cover an input "
    "that is Empirical()."
)


def check_tightness(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    drop_rates: Sequence[float] = layout.DROP_RATES,
    stages: Sequence[int] = (2, 10, 50),
    schedules: Sequence[str] = layout.SCHEDULES,
    data: int = 10,
    runs: int = 10,
    replications: int = 4000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold the bounds of Proposition 1 and Lemma 1 against the moving average's true tails.

    The constants are each problem's `constants()`. Proposition 1 is for the two best designs.

    Parameters
    ----------
    problems : Problem or list of them, optional
        By default linear problems with normal and with Bernoulli inputs, the quadratic problem
        and an inventory problem. Verdicts are claims only on those that are `sub_gaussian`.
        One with an empirical input, which the bounds do not cover, is left out.
    drop_rates : sequence of float
    schedules : sequence of {"equal", "random"}
        The bounds are for given sizes, so a random schedule is drawn once for all replications.
    stages, data, runs, replications, seed, workers, scheduler, progress
        See `check_covariance`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule` and `drop_rate`. At the last stage, by `bound` and `deviation`:
        `tail_bound`, `tail`, `tail_upper` and `exact_tail`. By `stage`, `bound` and `level`:
        `width_ratio`, `exact_width_ratio`, `bonferroni_ratio`, `beyond` and `beyond_upper`. By
        `stage` and `step`: `slack` and `step_factor`. A tail with no hits is NaN beside its upper
        limit. `assumption_3` is 1 for the problems that satisfy it.

    Examples
    --------
    >>> checked = rs.validation.check_tightness(
    ...     rs.problems.linear([0, 1], [1, -1]), stages=[5], replications=200)
    >>> bool(checked.width_ratio.min() > 2)
    True
    """
    offered = chosen_problems(problems, [*_linear_problems(), *reference_problems()[:2]])
    if not (chosen := [problem for problem in offered if not problem.model.has_empirical]):
        raise SettingError(
            f"there is nothing to check on {offered[0].name!r}. {NO_EMPIRICAL_INPUTS}"
        )
    given = layout.as_list("drop_rates", drop_rates)
    rates = sorted({MovingAverage(real("a drop rate", rate)).fixed_rate() for rate in given})
    stages, schedule_kinds = layout.chosen_stages(stages), layout.chosen_schedules(schedules)
    seed, indices, walks = chosen_seed(seed), list(np.ndindex(len(chosen), len(schedule_kinds))), []
    for p, h in indices:
        walk_seed, problem = cell_seed(seed, 0, p, h), chosen[p]
        schedule = _fixed_draw_of(
            layout.schedule_of(problem, schedule_kinds[h], data, runs), stages[-1], walk_seed
        )
        count = layout.replications_within_budget(problem, replications)
        walks.append(_walk(problem, schedule, rates, stages, count, walk_seed))
    control = _control_walk(int(replications), cell_seed(seed, 1))
    *samples, tested = run_walks([*walks, control], "tightness", workers, scheduler, progress)

    sheet, cells = empty_sheet(chosen, schedule_kinds, rates, stages), list[Cell]()
    for index, walk, sample in zip(indices, walks, samples, strict=True):
        sheet.count_replications(index, sample)
        if not sample.failed.all():
            cells += record_walk(sheet, index, walk, sample)
    cells += control_cells(control, tested)
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    settings |= {"drop_rates": rates, "schedules": schedule_kinds}
    left_out = (f"{p.name} was left out. {NO_EMPIRICAL_INPUTS}" for p in offered if p not in chosen)
    dataset = sheet.dataset([*findings(sheet), *left_out])
    return with_verdicts(dataset, "tightness", cells, seed, {**settings, **sizes})


@functools.cache
def _linear_problems() -> list[Problem]:
    means, gradients = [0.6, 0.4, 0.2, 0], np.array([[1, 0], [0, 1], [-1, 0.5], [0.5, -1]])
    return [linear(means, gradients, family=family) for family in ("normal", "bernoulli")]


def _fixed_draw_of(schedule: Schedule, stages: int, seed: int) -> Schedule:
    """One draw of a schedule's sizes, as a schedule that all replications share."""
    rng = np.random.default_rng(seed)
    data = {name: rule.table(rng, stages, 1)[:, 0] for name, rule in schedule.data.items()}
    return Schedule.parse(data, data, schedule.runs.table(rng, stages, 1)[:, 0])


def _walk(
    problem: Problem,
    schedule: Schedule,
    rates: Sequence[float],
    stages: Sequence[int],
    replications: int,
    seed: int,
) -> WalkPlan:
    bounds = [[Bounds.at(problem, schedule, rate, stage) for stage in stages] for rate in rates]
    (i, j), designs = sorted(layout.best_and_rivals(problem)[:2]), len(problem.designs)
    pair = i * designs - i * (i + 1) // 2 + j - i - 1  # its position among all pairs i < j
    return WalkPlan(problem, schedule, stages, replications, seed, Deviations(rates, bounds, pair))


def _control_walk(replications: int, seed: int) -> WalkPlan:
    """Scarce data and many runs, so that the input term has to carry the bound."""
    problem = linear([0, 1], gradients=[0, 1], noise=0.1)
    schedule = layout.schedule_of(problem, "equal", 1, 50)
    return _walk(problem, schedule, [0.5], [10], replications, seed)
