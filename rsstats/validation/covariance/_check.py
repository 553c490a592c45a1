"""Theorem 3: the covariance of the estimated differences, against Monte Carlo."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.covariance import _unspanned as unspanned
from rsstats.validation.covariance import _weights as weights
from rsstats.validation.covariance._results import (
    STATIC_BATCH,
    empty_sheet,
    findings,
    record_static,
    record_streaming,
)
from rsstats.validation.harness import _empirical as empirical
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._errors import Errors
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Role, with_verdicts
from rsstats.validation.harness._walks import WalkPlan, run_walks


def check_covariance(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    estimators: Estimator | Sequence[Estimator] | None = None,
    stages: Sequence[int] = (2, 5, 10, 20, 50, 100),
    schedules: Sequence[str] = layout.SCHEDULES,
    data: int = 10,
    runs: int = 10,
    replications: int = 5000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold the empirical covariance of the estimated differences against Theorem 3.

    The differences are those of the best design from its 12 nearest rivals, and single figures are
    for the nearest. All estimators see the same data and runs. Failed replications are counted and
    left out. With an empirical input, the figures are NaN at any stage by which some replication
    may not have had its warm-up's 30 observations, and the control "no unspanned part" is added.

    Parameters
    ----------
    problems : Problem or list of them, optional
        By default the quadratic and the two inventory problems, and two with empirical inputs,
        which cost more and so get one schedule each and fewer stages. Verdicts on any other are
        findings and not claims, since no theorem says at which stage its limit is reached.
    estimators : Estimator or list of them, optional
        By default `MovingAverage` at drop rates 0, 0.5 and 0.9, and `Recentered`.
    stages : sequence of int
        Where to measure. Verdicts are at the last.
    schedules : sequence of {"equal", "random"}
        Random batch sizes are uniform within half of `data` and of `runs`.
    data, runs : int
        The mean observations of each input, and the mean runs, of a stage.
    replications : int
        A problem that is not vectorized gets a twentieth of them, but no fewer than 100.
    seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule`, `estimator` and `stage`: `finite_ratio`, `asymptotic_ratio`,
        `finite_gap`, `asymptotic_gap`, `bias`, `empirical_sd`, `model_sd`, `relative_error`, `mse`,
        `coverage`, `bias_eliminated_coverage` and `relative_precision`. At the last stage, times
        t: `empirical_cov`, `finite_cov` and `asymptotic_cov`. Also `weight` (ω_IU and ω_SU),
        `scaled_weight`, `static_ratio` and `trusted_from`, and for empirical inputs
        `unspanned_share` and `estimated_ratio`. The Monte Carlo error of X is X_se.

    Examples
    --------
    >>> checked = rs.validation.check_covariance(
    ...     rs.problems.quadratic(), stages=[20], schedules=["equal"], replications=500)
    >>> bool((abs(checked.finite_ratio - 1) < 4 * checked.finite_ratio_se).all())
    True
    """
    chosen = chosen_problems(problems, (*reference_problems(), *empirical.empirical_problems()))
    seed = chosen_seed(seed)
    compared, stages = layout.chosen_estimators(estimators), layout.chosen_stages(stages)
    schedule_kinds = layout.chosen_schedules(schedules)
    ranked_designs = [layout.best_and_rivals(p) for p in chosen]
    streaming, static = dict[tuple[int, int], WalkPlan](), []
    for p, (problem, designs) in enumerate(zip(chosen, ranked_designs, strict=True)):
        count = layout.replications_within_budget(problem, replications)
        observer = Errors(compared, designs, True)
        for h, kind in empirical.schedules_for(problem, schedule_kinds):
            schedule = layout.schedule_of(problem, kind, data, runs)
            walk = WalkPlan(problem, schedule, stages, count, cell_seed(seed, 0, p, h), observer)
            streaming[p, h] = empirical.shortened(walk)
        batch = layout.schedule_of(problem, "equal", STATIC_BATCH, STATIC_BATCH)
        plain = Errors([MovingAverage(0)], designs[:2])
        walk = WalkPlan(problem, batch, [1], count, cell_seed(seed, 1, p), plain)
        static.append(empirical.shortened(walk))
    one_source = weights.weight_walks(compared, schedule_kinds, stages[-1], int(replications), seed)
    controls = empirical.control_walks(chosen, int(replications), cell_seed(seed, 4))
    walks = [*streaming.values(), *static, *controls, *one_source]
    samples = iter(run_walks(walks, "covariance", workers, scheduler, progress))

    rivals = np.arange(1, max(map(len, ranked_designs)))
    sheet = empty_sheet(chosen, schedule_kinds, compared, stages, rivals)
    cells: list[Cell] = []
    for index, walk in streaming.items():
        empirical.record_last_stage(sheet, index[0], walk)
        sheet.count_replications(index, sample := next(samples))
        if (~sample.failed).sum() > 2 and walk.estimated_stages:
            role = _role(problems, sample)
            cells += record_streaming(sheet, index, walk, sample, compared, role)
    for p, walk in enumerate(static):
        if (~(sample := next(samples)).failed).sum() > 2:
            cells.append(record_static(sheet, p, walk, sample, _role(problems, sample)))
    for walk in controls:
        cells += unspanned.control_cells(walk, next(samples))
    cells += weights.record_weights(sheet, compared, one_source[0].stages[0], list(samples))
    cells += weights.record_convergence(sheet, seed)

    dataset = sheet.dataset(
        [
            *findings(sheet),
            *unspanned.findings(sheet),
            *empirical.warm_up_sentences(streaming.values()),
        ]
    )
    texts = [
        [p.model.design_labels.texts[k] for k in each]
        for p, each in zip(chosen, ranked_designs, strict=True)
    ]
    padded = [each[1:] + [""] * (len(rivals) + 1 - len(each)) for each in texts]
    dataset["best_design"] = "problem", [each[0] for each in texts], {"long_name": "best design"}
    dataset["rival_design"] = ("problem", "rival"), padded, {"long_name": "rival design"}
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    settings |= {"estimators": list(map(repr, compared)), "schedules": schedule_kinds}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    return with_verdicts(dataset, "covariance", cells, seed, {**settings, **sizes})


def _role(problems: Any, sample: Sample) -> Role:
    """A theorem's limit is a claim only on our own problems, and if no run failed."""
    return "claim" if problems is None and not sample.failed.any() else "finding"
