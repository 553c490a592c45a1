"""The coverage of each band: at one look, over all pairs, and over all looks."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import xarray as xr

from rsstats._core.arguments import probability
from rsstats.bands._band import Band
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.coverage import _results as results
from rsstats.validation.coverage._bands import (
    BandUnderTest,
    band_at_any_level,
    chosen_bands,
    control_bands,
)
from rsstats.validation.coverage._measures import Misses, WatchedBand
from rsstats.validation.harness import _empirical as empirical
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._verdicts import Cell, with_verdicts
from rsstats.validation.harness._walks import WalkPlan, run_walks


def check_coverage(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    bands: Band | Sequence[Band] | None = None,
    alphas: Sequence[float] = (0.01, 0.05, 0.1, 0.2, 0.3),
    stages: Sequence[int] = (3, 5, 10, 20, 50),
    schedules: Sequence[str] = layout.SCHEDULES,
    data: int = 10,
    runs: int = 10,
    replications: int = 2000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure how often each band covers, with no design eliminated.

    A band covers at a look if δ̂_bj − δ_bj ≥ −w_bj for the best design b and all j. That is the
    `scope` "one look"; the others ask it of all pairs, of all looks so far, or of Theorem 2's
    joint intervals. A failed replication does not cover.

    Parameters
    ----------
    problems : Problem or list of them, optional
        By default a linear problem with normal errors, where the theorems are exact, the
        quadratic and two inventory problems, and two with empirical inputs, on one schedule each.
        The linear one is always there for the controls, and so is the empirical train if any input
        is empirical.
    bands : Band or list of them, optional
        Each is tested at its own α. By default `ExactBand`, `MCBBand` at drop rates 0, 0.5 and 0.9,
        and `AnytimeBand`, at α = 0.1. Each `MCBBand` is also tested at a single look, without
        spending. A band whose `guarantee` is "heuristic" gets findings and not claims. One that
        refuses empirical inputs, as `ExactBand` does, is left out on the problems that have them.
    alphas : sequence of float
        The levels for nominal against actual coverage. Your own band is rebuilt at each through
        its constructor, or else its `alpha` is set; if neither changes its widths, it is left out.
    stages, schedules, data, runs, replications, seed, workers, scheduler, progress
        See `check_covariance`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule` and `band`: `coverage` by `covariance` ("estimated" or "true"),
        `scope` and `stage`; `calibration` by `looks` and `alpha`; `width` and `relative_width` by
        `stage`; `trusted_from`; and the intervals of the zip plot. The Monte Carlo error of X is
        X_se.

    Examples
    --------
    >>> checked = rs.validation.check_coverage(
    ...     rs.problems.quadratic(), bands=rs.AnytimeBand(alpha=0.1), stages=[10], replications=200)
    >>> own = checked.coverage.sel(problem="quadratic", band="AnytimeBand()")
    >>> bool((own.sel(scope="all looks") > 0.9).all())
    True
    """
    normal, seed = results.normal_problem(), chosen_seed(seed)
    chosen = chosen_problems(
        problems, [normal, *reference_problems(), *empirical.empirical_problems()]
    )
    tested_bands, stages = chosen_bands(bands), layout.chosen_stages(stages)
    levels = sorted({probability("an alpha", a) for a in layout.as_list("alphas", alphas)})
    schedule_kinds, controls = layout.chosen_schedules(schedules), control_bands(normal, chosen)
    walked = list(dict.fromkeys([*chosen, *(each.wrong_on for each in controls if each.wrong_on)]))

    plans: list[tuple[tuple[int, int], list[int], WalkPlan]] = []
    everyone = [*tested_bands, *controls]
    places = [
        (p, h, problem, layout.schedule_of(problem, kind, data, runs))
        for p, problem in enumerate(walked)
        for h, kind in empirical.schedules_for(problem, schedule_kinds)
    ]
    for p, h, problem, schedule in places:
        count = layout.replications_within_budget(problem, replications)
        pair = layout.best_and_rivals(problem)[:2]
        present = [
            b
            for b, each in enumerate(everyone)
            if (problem is each.wrong_on if each.control else problem in chosen)
            and not empirical.refusal(each.band, problem)
        ]
        for group in _sharing_a_walk(everyone, present):
            watched = [_watched(everyone[b], problem, schedule, levels) for b in group]
            observer, walk_seed = Misses(watched, pair), cell_seed(seed, p, h)
            walk = WalkPlan(problem, schedule, stages, count, walk_seed, observer, watched[0].band)
            plans.append(((p, h), group, walk))
    samples = run_walks([plan[2] for plan in plans], "coverage", workers, scheduler, progress)

    sheet = results.empty_sheet(walked, schedule_kinds, everyone, stages, levels)
    cells = list[Cell]()
    for (index, group, walk), sample in zip(plans, samples, strict=True):
        sheet.count_replications(index, sample)
        empirical.record_last_stage(sheet, index[0], walk)
        for k, b in enumerate(group):
            cells += results.record_band(sheet, (*index, b), everyone[b], walk, sample, k)
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    settings |= {
        "bands": [repr(s.band) for s in tested_bands if s.sequential],
        "schedules": schedule_kinds,
    }
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    sentences = list(results.findings(sheet, everyone, chosen))
    for problem in chosen:
        sentences += empirical.left_out_sentences([each[:2] for each in tested_bands], problem)
    dataset = sheet.dataset(sentences)
    return with_verdicts(dataset, "coverage", cells, seed, {**settings, **sizes, "alphas": levels})


def _sharing_a_walk(
    tested_bands: Sequence[BandUnderTest], present: Sequence[int]
) -> Iterator[list[int]]:
    """The bands that can share a walk."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for b in present:
        groups[tested_bands[b].band.requirements()].append(b)
    return iter(groups.values())


def _watched(
    tested: BandUnderTest, problem: Problem, schedule: Schedule, levels: Sequence[float]
) -> WatchedBand:
    """The band with its copies at the levels of the calibration, if it can be moved to them."""
    tested.band.check_model(problem.model)
    remade = band_at_any_level(tested.band, problem, schedule)
    others = [] if remade is None else [remade(alpha) for alpha in levels]
    return WatchedBand(tested.band, others, tested.sequential)
