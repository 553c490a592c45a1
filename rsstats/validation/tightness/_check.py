"""Proposition 1 and Lemma 1: do the exact bounds hold, and how loose are they?"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from rsstats._core.arguments import real
from rsstats._core.arrays import Array
from rsstats.estimators._moving_average import MovingAverage
from rsstats.inputs._continuous import Normal
from rsstats.problems._catalogue import linear, linear_output
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded
from rsstats.validation.harness._walks import Course, Sample, run_courses
from rsstats.validation.tightness import _measures as measures
from rsstats.validation.tightness._bounds import STEPS, Bounds
from rsstats.validation.tightness._measures import BOUNDS, DEVIATIONS, LEVELS, Deviations

_UNDERSTATED = 10
_SLACK = "The slack of each step, at the last stage of the first schedule"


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
    chosen = chosen_problems(problems, [*_linear_problems(), *reference_problems()[:2]])
    given = layout.listed("drop_rates", drop_rates)
    rates = sorted({MovingAverage(real("a drop rate", rate)).fixed_rate() for rate in given})
    stages, kinds = layout.chosen_stages(stages), layout.chosen_schedules(schedules)
    seed, indices, courses = chosen_seed(seed), list(np.ndindex(len(chosen), len(kinds))), []
    for p, h in indices:
        key, problem = cell_seed(seed, 0, p, h), chosen[p]
        schedule = _drawn(layout.schedule_of(problem, kinds[h], data, runs), stages[-1], key)
        count = layout.afforded(problem, replications)
        courses.append(_course(problem, schedule, rates, stages, count, key))
    control = _control_course(int(replications), cell_seed(seed, 1))
    *samples, tested = run_courses([*courses, control], "tightness", workers, scheduler, progress)

    sheet, cells = _blank(chosen, kinds, rates, stages), list[Cell]()
    for index, course, sample in zip(indices, courses, samples, strict=True):
        sheet.count(index, sample)
        if not sample.failed.all():
            cells += _measured(sheet, index, course, sample)
    cells += _controls(control, tested)
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    settings |= {"drop_rates": rates, "schedules": kinds}
    dataset = sheet.dataset(_findings(sheet))
    return concluded(dataset, "tightness", cells, seed, {**settings, **sizes})


@functools.cache
def _linear_problems() -> list[Problem]:
    means, gradients = [0.6, 0.4, 0.2, 0], np.array([[1, 0], [0, 1], [-1, 0.5], [0.5, -1]])
    return [linear(means, gradients, family=family) for family in ("normal", "bernoulli")]


def _is_normal(problem: Problem) -> bool:
    """Whether this is a linear problem with normal inputs, so that its tails are known."""
    return getattr(problem.model.simulator, "func", None) is linear_output and all(
        isinstance(each.family, Normal) and each.parameters is not None and not each.rho
        for each in problem.true_inputs
    )


def _drawn(schedule: Schedule, stages: int, seed: int) -> Schedule:
    rng = np.random.default_rng(seed)
    data = {name: rule.table(rng, stages, 1)[:, 0] for name, rule in schedule.data.items()}
    return Schedule.parse(data, data, schedule.runs.table(rng, stages, 1)[:, 0])


def _course(
    problem: Problem,
    schedule: Schedule,
    rates: Sequence[float],
    stages: Sequence[int],
    replications: int,
    seed: int,
) -> Course:
    bounds = [[Bounds.at(problem, schedule, rate, stage) for stage in stages] for rate in rates]
    (i, j), designs = sorted(layout.contest(problem)[:2]), len(problem.designs)
    pair = i * designs - i * (i + 1) // 2 + j - i - 1
    return Course(problem, schedule, stages, replications, seed, Deviations(rates, bounds, pair))


def _control_course(replications: int, seed: int) -> Course:
    """Scarce data and many runs, so that the input term has to carry the bound."""
    problem = linear([0, 1], gradients=[0, 1], noise=0.1)
    schedule = layout.schedule_of(problem, "equal", 1, 50)
    return _course(problem, schedule, [0.5], [10], replications, seed)


def _controls(course: Course, sample: Sample) -> Iterator[Cell]:
    assert isinstance(course.observer, Deviations)
    bounds, level = course.observer.bounds[0][0], LEVELS[0]
    errors = sample.sound("deviation")[:, 0, 0, 0, 0] * bounds.sd[0]
    for name, stated in {
        "the true constants": bounds,
        f"ν understated {_UNDERSTATED} times": replace(bounds, nu=bounds.nu / _UNDERSTATED),
        f"L understated {_UNDERSTATED} times": replace(
            bounds, lipschitz=bounds.lipschitz / _UNDERSTATED
        ),
    }.items():
        tail = measures.exceeding(errors, stated.widths(level)[0])
        setting = f"linear (normal), 1 observation and 50 runs a stage, stage 10, {name}"
        role: Role = "claim" if stated is bounds else "control"
        yield Cell(_statement(BOUNDS[0]), setting, tail, "at most", level, 0, role)


def _statement(bound: str) -> str:
    return f"Chance of an error beyond the width of {bound}"


def _blank(
    problems: Sequence[Problem],
    schedules: Sequence[str],
    rates: Sequence[float],
    stages: Sequence[int],
) -> Sheet:
    sheet = Sheet(
        problem=[problem.name for problem in problems],
        schedule=schedules,
        drop_rate=rates,
        stage=stages,
        bound=BOUNDS,
        level=LEVELS,
        deviation=DEVIATIONS,
        step=STEPS,
    )
    sheet.declare("problem", {"assumption_3": "Assumption 3 holds (1) or not (0)"}, "Assumption 3")
    sheet.put(slice(None), assumption_3=[problem.sub_gaussian for problem in problems])
    each = "problem schedule drop_rate"
    widths = {
        "width_ratio": "width over the empirical quantile",
        "exact_width_ratio": "width over the exact quantile",
        "bonferroni_ratio": "Bonferroni's width over Lemma 1's",
        "beyond": "share of errors beyond the width",
        "beyond_upper": "its upper 95% limit",
    }
    sheet.declare(f"{each} stage bound level", widths, "Widths against true quantiles")
    steps = {"slack": "width over the normal quantile", "step_factor": "factor that the step adds"}
    sheet.declare(f"{each} stage step", steps)
    sheet.declare("problem drop_rate step", {"last_step_factor": steps["step_factor"]}, _SLACK)
    tails = {
        "tail_bound": "bound on the tail",
        "tail": "empirical tail",
        "tail_upper": "upper 95% limit of the tail",
        "exact_tail": "exact tail",
    }
    sheet.declare(f"{each} bound deviation", tails)
    return sheet


def _measured(sheet: Sheet, index: tuple[int, ...], course: Course, sample: Sample) -> list[Cell]:
    assert isinstance(course.observer, Deviations)
    problem, pair, seen = course.problem, course.observer.pair, sample.sound("deviation")
    normal, cells = _is_normal(problem), []
    role: Role = "claim" if problem.sub_gaussian and not sample.failed.any() else "finding"
    mark = "" if problem.sub_gaussian else " (Assumption 3 does not hold)"
    for r, by_stage in enumerate(course.observer.bounds):
        for t, bounds in enumerate(by_stage):
            measures.record(sheet, (*index, r, t), seen[:, r, t], bounds, pair, normal)
        measures.record_tails(sheet, (*index, r), seen[:, r, -1], by_stage[-1], pair, normal)
        if index[1] == 0:
            sheet.put((index[0], r), last_step_factor=sheet.values["step_factor"][(*index, r, -1)])
        where = f"{problem.name}{mark}, η = {sheet.coords['drop_rate'][r]:g}"
        where += f", {sheet.coords['schedule'][index[1]]} batches"
        for b, name in enumerate(BOUNDS):
            worst = (seen[:, r, :, b, 1] > 1).sum(axis=0).argmax()
            tail, setting = measures.exceeding(seen[:, r, worst, b, 1], 1), f"{where}, worst stage"
            cells.append(Cell(_statement(name), setting, tail, "at most", LEVELS[0], 0, role))
        if normal:
            cells += _exact_cells(where, seen[:, r, -1, 0, 0], by_stage, pair, role)
    return cells


def _exact_cells(
    where: str, deviations: Array, by_stage: Sequence[Bounds], pair: int, role: Role
) -> Iterator[Cell]:
    sizes = [z for z in DEVIATIONS if z <= 30]  # beyond that the normal tail underflows
    shares = [2 * special.ndtr(-z) / b.pair_tail(z, pair) for b in by_stage for z in sizes]
    largest, statement = Measured.exact(max(shares)), "Largest exact tail over its bound"
    yield Cell(statement, f"{where}, every stage", largest, "at most", 1, 0, role)
    tail, exact = measures.exceeding(deviations, 2), float(2 * special.ndtr(-2))
    statement = "Tail at two standard errors, against the exact one"
    yield Cell(statement, f"{where}, stage {by_stage[-1].stage}", tail, "equal", exact, 0.025, role)


def _findings(sheet: Sheet) -> Iterator[str]:
    values, last = sheet.values, sheet.coords["stage"][-1]
    for p, problem in enumerate(sheet.coords["problem"]):
        ratios = values["width_ratio"][p, :, :, -1, :, 0]
        if np.isnan(ratios).any():
            continue
        (least, joint_least), (most, joint_most) = ratios.min(axis=(0, 1)), ratios.max(axis=(0, 1))
        factors = values["last_step_factor"][p].mean(axis=0)
        gain = 1 - 1 / values["bonferroni_ratio"][p, :, :, -1, 1, 0].mean()
        mark = "" if values["assumption_3"][p] else ", where Assumption 3 does not hold"
        yield (
            f"On {problem}{mark}, at stage {last} and level {LEVELS[0]}, the width of "
            f"Proposition 1 is {least:.1f} to {most:.1f} times the true quantile, and that "
            f"of Lemma 1 {joint_least:.1f} to {joint_most:.1f} times. On the way to the exact "
            f"band, the costliest step is “{STEPS[factors.argmax()]}” (× {factors.max():.2f}). "
            f"Lemma 1 is {gain:.0%} narrower than Bonferroni."
        )
    yield "These bounds are not asymptotic: under Assumption 3 they hold from the first stage."


def _run(job: Job) -> xr.Dataset | None:
    if not layout.applies(job):
        return None
    return check_tightness(
        layout.random_problems(job),
        stages=job.pick((2, 10, 50), (2, 20, 200)),
        replications=job.pick(4000, 30_000),
        **job.common,
    )


CLAIM = Claim(
    "tightness",
    "Tightness of the exact bounds",
    "Proposition 1 and Lemma 1 of the paper, re-derived; exact under Assumption 3.",
    (
        r"Let output differences and data be sub-Gaussian with scales $\sigma$ and $\nu_s$, and "
        r"the true differences $L$-Lipschitz (Assumption 3). With $W$ runs in the window and "
        r"$\gamma_s = \sum_\ell m(\ell)/\sqrt{N_s(\ell)}$, Proposition 1 says",
        r"$P(|\hat\delta - \delta| > x + y) \leq 2 e^{-W x^2 / 2\sigma^2} + \sum_s 2 (t - t_\eta)"
        r"\, d_s\, e^{-W^2 y^2 / 2 d^2 L^2 \nu_s^2 \gamma_s^2}$",
        "Lemma 1 bounds the chance that any pair is that far off. It sums the first term over "
        "pairs, but takes only the largest second term, where Bonferroni would sum both.",
        "Tail curves use the best split of $x + y$. Widths give each term half the level, as SEIU "
        "does, and there is no margin: at level 0.1 the width may be exceeded no more than a tenth "
        "of the time. Poisson and exponential data are not sub-Gaussian, so on the paper's own "
        "problems the bounds are heuristics, and their verdicts are findings. A tail with no hits "
        r"is shown as an upper limit. The controls understate $\nu$ or $L$ ten times.",
    ),
    _run,
)
