"""The Lindeberg-Feller theorem behind Theorem 3: are the errors normal, and from when on?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from rsstats.estimators._estimator import Estimator
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._errors import Errors
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._verdicts import Cell, Role, with_verdicts
from rsstats.validation.harness._walks import WalkPlan, run_walks
from rsstats.validation.normality._results import (
    empty_sheet,
    findings,
    record_conditions,
    record_shape,
)

CONTROL = "infinite variance (control)"


def check_normality(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    estimators: Estimator | Sequence[Estimator] | None = None,
    stages: Sequence[int] = (1, 2, 5, 10, 20, 50, 100),
    schedules: Sequence[str] = layout.SCHEDULES,
    data: int = 10,
    runs: int = 10,
    replications: int = 10_000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure how normal the estimated differences are, and the conditions that make them so.

    Errors are standardised by the true difference and the finite-stage standard error, so a bias
    or a wrong variance counts against normality too. Marginal figures are for the two best
    designs. The arguments are those of `check_covariance`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule`, `estimator` and `stage`: `kolmogorov`, `shift`, `skewness`,
        `anderson_darling`, `joint_kolmogorov`, `ellipsoid_coverage`, and `quantile` by `point`.
        Over `long_stage`: `lindeberg` and `feller`, which need an estimator's weights and are NaN
        for your own. Also `rate`, `rank` and `trusted_from`. The last problem is the control.

    Examples
    --------
    >>> checked = rs.validation.check_normality(
    ...     rs.problems.linear([0, 1]), stages=[5], schedules=["equal"], replications=500)
    >>> (checked.kolmogorov.max(["schedule", "estimator", "stage"]) < 0.09).values.tolist()
    [True, False]
    """
    chosen, seed = chosen_problems(problems, reference_problems()), chosen_seed(seed)
    compared, stages = layout.chosen_estimators(estimators), layout.chosen_stages(stages)
    schedule_kinds, walked = layout.chosen_schedules(schedules), [*chosen, _infinite_variance()]
    walks = [
        WalkPlan(
            problem,
            layout.schedule_of(problem, kind, data, runs),
            stages,
            layout.replications_within_budget(problem, replications),
            cell_seed(seed, 0, p, h),
            Errors(compared, layout.best_and_rivals(problem)),
        )
        for p, problem in enumerate(walked)
        for h, kind in enumerate(schedule_kinds)
    ]
    samples = run_walks(walks, "normality", workers, scheduler, progress)

    sheet, cells = empty_sheet(walked, schedule_kinds, compared, stages), list[Cell]()
    indices = np.ndindex(len(walked), len(schedule_kinds))
    for index, walk, sample in zip(indices, walks, samples, strict=True):
        sheet.count_replications(index, sample)
        role: Role = "claim" if problems is None and not sample.failed.any() else "finding"
        if index[0] == len(chosen):
            role = "control"
        else:
            cells += record_conditions(sheet, index, walk, compared, role)
        if (~sample.failed).sum() >= 10:
            cells += record_shape(sheet, index, walk, sample, compared, role)
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    settings |= {"estimators": list(map(repr, compared)), "schedules": schedule_kinds}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    dataset = sheet.dataset(findings(sheet))
    return with_verdicts(dataset, "normality", cells, seed, {**settings, **sizes})


def _infinite_variance() -> Problem:
    """The linear problem, fed Student data that have a mean but no variance."""
    normal = linear([0, 1], gradients=[0, 1])
    stated: dict[str, Any] = {
        name: getattr(normal, name).values
        for name in ("means", "gradients", "output_cov", "residual_cov")
    }
    return Problem(normal.model, {"xi_1": stats.t(1.2, loc=1)}, name=CONTROL, **stated)
