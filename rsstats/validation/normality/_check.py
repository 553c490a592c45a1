"""The Lindeberg-Feller theorem behind Theorem 3: are the errors normal, and from when on?"""

from collections.abc import Sequence
from typing import Any

import xarray as xr
from scipy import stats

from rsstats.estimators._estimator import Estimator
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.harness import _empirical as empirical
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
    unspanned_control,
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
    designs. The arguments, and what changes with an empirical input, are as in `check_covariance`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule`, `estimator` and `stage`: `kolmogorov`, `shift`, `skewness`,
        `anderson_darling`, `joint_kolmogorov`, `ellipsoid_coverage`, and `quantile` by `point`.
        Over `long_stage`: `lindeberg` and `feller`, which need an estimator's weights and are NaN
        for your own. Also `rate`, `rank` and `trusted_from`. The last problem is a control.

    Examples
    --------
    >>> checked = rs.validation.check_normality(
    ...     rs.problems.linear([0, 1]), stages=[5], schedules=["equal"], replications=500)
    >>> (checked.kolmogorov.max(["schedule", "estimator", "stage"]) < 0.09).values.tolist()
    [True, False]
    """
    chosen = chosen_problems(problems, (*reference_problems(), *empirical.empirical_problems()))
    seed = chosen_seed(seed)
    compared, stages = layout.chosen_estimators(estimators), layout.chosen_stages(stages)
    schedule_kinds, walked = layout.chosen_schedules(schedules), [*chosen, _infinite_variance()]
    # Empirical problems are seeded last, so that the others' numbers do not depend on them.
    seeded = sorted(walked, key=lambda problem: problem.model.has_empirical)
    walks = {
        (p, h): empirical.shortened(
            WalkPlan(
                problem,
                layout.schedule_of(problem, kind, data, runs),
                stages,
                layout.replications_within_budget(problem, replications),
                cell_seed(seed, 0, seeded.index(problem), h),
                Errors(compared, layout.best_and_rivals(problem)),
            )
        )
        for p, problem in enumerate(walked)
        for h, kind in empirical.schedules_for(problem, schedule_kinds)
    }
    controls = empirical.control_walks(chosen, int(replications), cell_seed(seed, 1))
    samples = iter(
        run_walks([*walks.values(), *controls], "normality", workers, scheduler, progress)
    )

    sheet, cells = empty_sheet(walked, schedule_kinds, compared, stages), list[Cell]()
    for index, walk in walks.items():
        empirical.record_last_stage(sheet, index[0], walk)
        sheet.count_replications(index, sample := next(samples))
        role: Role = "claim" if problems is None and not sample.failed.any() else "finding"
        if index[0] == len(chosen):
            role = "control"
        else:
            cells += record_conditions(sheet, index, walk, compared, role)
        if (~sample.failed).sum() >= 10 and walk.estimated_stages:
            cells += record_shape(sheet, index, walk, sample, compared, role)
    cells += map(unspanned_control, controls, samples)
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    settings |= {"estimators": list(map(repr, compared)), "schedules": schedule_kinds}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    dataset = sheet.dataset([*findings(sheet), *empirical.warm_up_sentences(walks.values())])
    return with_verdicts(dataset, "normality", cells, seed, {**settings, **sizes})


def _infinite_variance() -> Problem:
    """The linear problem, fed Student data that have a mean but no variance."""
    normal = linear([0, 1], gradients=[0, 1])
    stated: dict[str, Any] = {
        name: getattr(normal, name).values
        for name in ("means", "gradients", "output_cov", "residual_cov")
    }
    return Problem(normal.model, {"xi_1": stats.t(1.2, loc=1)}, name=CONTROL, **stated)
