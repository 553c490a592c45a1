"""From what the replications showed to the check's figures, verdict cells and findings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special, stats

from rsstats._core.arrays import Array
from rsstats.inputs._continuous import Normal
from rsstats.problems._catalogue import linear_output
from rsstats.problems._problem import Problem
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured, Role
from rsstats.validation.harness._walks import WalkPlan
from rsstats.validation.tightness._bounds import STEPS, Bounds
from rsstats.validation.tightness._measures import (
    BOUNDS,
    DEVIATIONS,
    LEVELS,
    Deviations,
    exceeding,
    width_ratio,
)

_UNDERSTATED = 10
_SLACK = "The slack of each step, at the last stage of the first schedule"


def _is_normal(problem: Problem) -> bool:
    """Whether this is a linear problem with normal inputs, so that its tails are known."""
    return getattr(problem.model.simulator, "func", None) is linear_output and all(
        isinstance(each.family, Normal) and each.parameters is not None and not each.rho
        for each in problem.true_inputs
    )


def control_cells(walk: WalkPlan, sample: Sample) -> Iterator[Cell]:
    """With the true constants Proposition 1 must hold, and with understated ones fail."""
    assert isinstance(walk.observer, Deviations)
    bounds, level = walk.observer.bounds[0][0], LEVELS[0]
    errors = sample.without_failures("deviation")[:, 0, 0, 0, 0] * bounds.sd[0]
    for name, stated in {
        "the true constants": bounds,
        f"ν understated {_UNDERSTATED} times": replace(bounds, nu=bounds.nu / _UNDERSTATED),
        f"L understated {_UNDERSTATED} times": replace(
            bounds, lipschitz=bounds.lipschitz / _UNDERSTATED
        ),
    }.items():
        tail = exceeding(errors, stated.widths(level)[0])
        setting = f"linear (normal), 1 observation and 50 runs a stage, stage 10, {name}"
        role: Role = "claim" if stated is bounds else "control"
        yield Cell(_statement(BOUNDS[0]), setting, tail, "at most", level, 0, role)


def _statement(bound: str) -> str:
    return f"Chance of an error beyond the width of {bound}"


def empty_sheet(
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


def record_walk(sheet: Sheet, index: tuple[int, ...], walk: WalkPlan, sample: Sample) -> list[Cell]:
    """Fill in one problem and schedule, and judge each bound at its worst stage."""
    assert isinstance(walk.observer, Deviations)
    problem, pair, seen = walk.problem, walk.observer.pair, sample.without_failures("deviation")
    normal, cells = _is_normal(problem), []
    role: Role = "claim" if problem.sub_gaussian and not sample.failed.any() else "finding"
    mark = "" if problem.sub_gaussian else " (Assumption 3 does not hold)"
    for r, by_stage in enumerate(walk.observer.bounds):
        for t, bounds in enumerate(by_stage):
            _record_stage(sheet, (*index, r, t), seen[:, r, t], bounds, pair, normal)
        _record_tails(sheet, (*index, r), seen[:, r, -1], by_stage[-1], pair, normal)
        if index[1] == 0:
            sheet.put((index[0], r), last_step_factor=sheet.values["step_factor"][(*index, r, -1)])
        where = f"{problem.name}{mark}, η = {sheet.coords['drop_rate'][r]:g}"
        where += f", {sheet.coords['schedule'][index[1]]} batches"
        for b, name in enumerate(BOUNDS):
            worst = (seen[:, r, :, b, 1] > 1).sum(axis=0).argmax()
            tail, setting = exceeding(seen[:, r, worst, b, 1], 1), f"{where}, worst stage"
            cells.append(Cell(_statement(name), setting, tail, "at most", LEVELS[0], 0, role))
        if normal:
            cells += _exact_cells(where, seen[:, r, -1, 0, 0], by_stage, pair, role)
    return cells


def _exact_cells(
    where: str, deviations: Array, by_stage: Sequence[Bounds], pair: int, role: Role
) -> Iterator[Cell]:
    """Where the errors are normal, their tails are known without Monte Carlo."""
    sizes = [z for z in DEVIATIONS if z <= 30]  # beyond that the normal tail underflows
    shares = [2 * special.ndtr(-z) / b.pair_tail(z, pair) for b in by_stage for z in sizes]
    largest, statement = Measured.exact(max(shares)), "Largest exact tail over its bound"
    yield Cell(statement, f"{where}, every stage", largest, "at most", 1, 0, role)
    tail, exact = exceeding(deviations, 2), float(2 * special.ndtr(-2))
    statement = "Tail at two standard errors, against the exact one"
    yield Cell(statement, f"{where}, stage {by_stage[-1].stage}", tail, "equal", exact, 0.025, role)


def findings(sheet: Sheet) -> Iterator[str]:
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


def _record_stage(
    sheet: Sheet, at: tuple[int, ...], seen: Array, bounds: Bounds, pair: int, normal: bool
) -> None:
    """Fill in one stage, from its deviations of shape (R, 2, 1 + levels)."""
    steps = bounds.steps(LEVELS[0], pair)
    sheet.put(at, slack=steps / steps[0], step_factor=steps / np.append(steps[0], steps[:-1]))
    for k, level in enumerate(LEVELS):
        lemma, bonferroni = (
            f(level)[pair] for f in (bounds.lemma_widths, bounds.bonferroni_widths)
        )
        sheet.put((*at, 1, k), bonferroni_ratio=bonferroni / lemma)
        if normal:
            quantile = -special.ndtri(level / 2) * bounds.sd[pair]
            sheet.put((*at, 0, k), exact_width_ratio=bounds.widths(level)[pair] / quantile)
        for b in range(len(BOUNDS)):
            shares = seen[:, b, 1 + k]
            sheet.put((*at, b, k), width_ratio=width_ratio(shares, level))
            _put_tail(sheet, (*at, b, k), "beyond", int((shares > 1).sum()), len(shares))


def _record_tails(
    sheet: Sheet, at: tuple[int, ...], seen: Array, bounds: Bounds, pair: int, normal: bool
) -> None:
    """Fill in the tail curves of one stage."""
    hits = (seen[:, :, 0, None] > np.array(DEVIATIONS)).sum(axis=0)
    for k, deviation in enumerate(DEVIATIONS):
        tails = bounds.pair_tail(deviation, pair), bounds.joint_tail(deviation)
        for b, bound in enumerate(tails):
            sheet.put((*at, b, k), tail_bound=bound)
            _put_tail(sheet, (*at, b, k), "tail", hits[b, k], len(seen))
        if normal:
            sheet.put((*at, 0, k), exact_tail=2 * special.ndtr(-deviation))


def _put_tail(sheet: Sheet, at: tuple[int, ...], name: str, hits: int, count: int) -> None:
    """A tail with no hits has no estimate, only Clopper and Pearson's upper limit."""
    upper = stats.beta.isf(0.025, hits + 1, count - hits) if hits < count else 1.0
    unseen = Measured(np.nan, np.nan, count)
    estimate = Measured.proportion(hits, count) if hits else unseen
    sheet.put(at, **{name: estimate, f"{name}_upper": upper})
