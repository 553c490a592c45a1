"""Theorem 3: the covariance of the estimated differences, against Monte Carlo."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import chosen_seed
from rsstats.validation.covariance import _measures as measures
from rsstats.validation.covariance import _weights as weights
from rsstats.validation.covariance._weights import MARGIN
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._sheet import Sheet, since, trusted_from
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded
from rsstats.validation.harness._walks import Course, Errors, Sample, run_courses

MATRIX_MARGIN = 0.2
_STATIC_BATCH = 200
_SCANNED_STAGES = 300
_RATIOS = {
    "finite_ratio": "variance over the finite-stage one",
    "asymptotic_ratio": "variance over the asymptotic one",
    "finite_gap": "largest gap from the finite-stage matrix",
    "asymptotic_gap": "largest gap from the asymptotic matrix",
}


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
    left out.

    Parameters
    ----------
    problems : Problem or list of them, optional
        By default the quadratic and the two inventory problems. Verdicts on any other are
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
        `scaled_weight`, `static_ratio` and `trusted_from`. The Monte Carlo error of X is X_se.

    Examples
    --------
    >>> checked = rs.validation.check_covariance(
    ...     rs.problems.quadratic(), stages=[20], schedules=["equal"], replications=500)
    >>> bool((abs(checked.finite_ratio - 1) < 4 * checked.finite_ratio_se).all())
    True
    """
    chosen, seed = chosen_problems(problems, reference_problems()), chosen_seed(seed)
    methods, stages = layout.chosen_estimators(estimators), layout.chosen_stages(stages)
    kinds, contests = layout.chosen_schedules(schedules), [layout.contest(p) for p in chosen]
    streaming, static = [], []
    for p, (problem, designs) in enumerate(zip(chosen, contests, strict=True)):
        count, observer = layout.afforded(problem, replications), Errors(methods, designs, True)
        for h, kind in enumerate(kinds):
            schedule, key = layout.schedule_of(problem, kind, data, runs), cell_seed(seed, 0, p, h)
            streaming.append(Course(problem, schedule, stages, count, key, observer))
        batch = layout.schedule_of(problem, "equal", _STATIC_BATCH, _STATIC_BATCH)
        plain = Errors([MovingAverage(0)], designs[:2])
        static.append(Course(problem, batch, [1], count, cell_seed(seed, 1, p), plain))
    alone = weights.weight_courses(methods, kinds, stages[-1], int(replications), seed)
    samples = iter(
        run_courses([*streaming, *static, *alone], "covariance", workers, scheduler, progress)
    )

    rivals = np.arange(1, max(map(len, contests)))
    sheet = _blank(chosen, kinds, methods, stages, rivals)
    cells: list[Cell] = []
    for index, course in zip(np.ndindex(len(chosen), len(kinds)), streaming, strict=True):
        sheet.count(index, sample := next(samples))
        if (~sample.failed).sum() > 2:
            cells += _streaming(sheet, index, course, sample, methods, _role(problems, sample))
    for p, course in enumerate(static):
        if (~(sample := next(samples)).failed).sum() > 2:
            cells.append(_static(sheet, p, course, sample, _role(problems, sample)))
    cells += weights.weigh(sheet, methods, alone[0].stages[0], list(samples))
    cells += weights.converge(sheet, seed)

    dataset = sheet.dataset(_findings(sheet))
    texts = [
        [p.model.design_labels.texts[k] for k in each]
        for p, each in zip(chosen, contests, strict=True)
    ]
    padded = [each[1:] + [""] * (len(rivals) + 1 - len(each)) for each in texts]
    dataset["best_design"] = "problem", [each[0] for each in texts], {"long_name": "best design"}
    dataset["rival_design"] = ("problem", "rival"), padded, {"long_name": "rival design"}
    settings = {"problems": [problem.name for problem in chosen], "stages": stages}
    settings |= {"estimators": list(map(repr, methods)), "schedules": kinds}
    sizes = {"data": int(data), "runs": int(runs), "replications": int(replications)}
    return concluded(dataset, "covariance", cells, seed, {**settings, **sizes})


def _role(problems: Any, sample: Sample) -> Role:
    return "claim" if problems is None and not sample.failed.any() else "finding"


def _blank(
    problems: Sequence[Problem],
    schedules: Sequence[str],
    estimators: Sequence[Estimator],
    stages: Sequence[int],
    rivals: Any,
) -> Sheet:
    sheet = Sheet(
        problem=[problem.name for problem in problems],
        schedule=schedules,
        estimator=layout.distinct(map(layout.estimator_label, estimators)),
        stage=stages,
        rival=rivals,
        other_rival=rivals,
        source=weights.SOURCES,
        drop_rate=weights.RATES,
        long_stage=weights.LONG_STAGES,
    )
    each = "problem schedule estimator"
    trust = {
        "trusted_from": "finite-stage variance",
        "asymptotic_trusted_from": "asymptotic variance",
        "model_trusted_from": "95% interval from estimates",
    }
    sheet.declare(each, trust, "The first stage from which each can be trusted")
    sheet.declare(f"{each} stage", _RATIOS, "Empirical against theoretical covariance")
    sheet.declare(f"{each} stage", measures.PERFORMANCE, "Performance on the two best designs")
    matrices = {f"{k}_cov": f"t × {k} covariance" for k in ("empirical", "finite", "asymptotic")}
    matrices["empirical_cov_se"] = "Monte Carlo error of t × empirical covariance"
    sheet.declare(f"{each} rival other_rival", matrices)
    sheet.declare("problem", {"static_ratio": "variance over the static one"}, "One static batch")
    return sheet


def _streaming(
    sheet: Sheet,
    index: tuple[int, ...],
    course: Course,
    sample: Sample,
    estimators: Sequence[Estimator],
    role: Role,
) -> Iterator[Cell]:
    problem, stages, last = course.problem, course.stages, course.stages[-1]
    errors, sd, designs = sample.sound("error"), sample.sound("sd"), layout.contest(problem)
    for e, estimator in enumerate(estimators):
        path: list[dict[str, Measured]] = []
        for t, stage in enumerate(stages):
            finite, limit = layout.true_cov(problem, estimator, course.schedule, stage, designs)
            (cov, se), nearest = measures.sample_cov(errors[:, t, e]), errors[:, t, e, 0]
            found = measures.performance(nearest, sd[:, t, e], errors[:, t, 0, 0])
            for name, expected in (("finite", finite), ("asymptotic", limit)):
                found[f"{name}_ratio"] = measures.variance_ratio(nearest, expected[0, 0])
                found[f"{name}_gap"] = measures.largest_gap(cov, se, expected, len(errors))
            sheet.put((*index, e, t), **found)
            path.append(found)
        corner = (*index, e, slice(len(cov)), slice(len(cov)))
        sheet.put(corner, empirical_cov=last * cov, empirical_cov_se=last * se)
        sheet.put(corner, finite_cov=last * finite, asymptotic_cov=last * limit)
        for name, measure, target, margin in (
            ("trusted_from", "finite_ratio", 1, MARGIN),
            ("asymptotic_trusted_from", "asymptotic_ratio", 1, MARGIN),
            ("model_trusted_from", "coverage", 0.95, 0.025),
        ):
            first = trusted_from(stages, [at[measure] for at in path], "equal", target, margin)
            if measure == "asymptotic_ratio" and first <= (
                astray := _last_astray(course, estimator)
            ):
                first = min((stage for stage in stages if stage > astray), default=np.nan)
            sheet.put((*index, e), **{name: first})

        label, kind = sheet.coords["estimator"][e], sheet.coords["schedule"][index[1]]
        setting = f"{problem.name}, {label}, {kind} batches, stage {last}"
        late: Role = role if layout.is_late(course.schedule, last) else "finding"
        statement = "Variance over Theorem 3's limit"
        yield Cell(statement, setting, found["asymptotic_ratio"], "equal", 1, MARGIN, late)
        statement = "Largest gap in the whole finite-stage matrix"
        yield Cell(statement, setting, found["finite_gap"], "at most", 0, MATRIX_MARGIN, late)


def _last_astray(course: Course, estimator: Estimator) -> int:
    """The last stage at which theory itself puts the variance outside the margin of its limit.

    A window's length is rounded, so the stages between those measured can be further off.
    """
    problem, pair = course.problem, layout.contest(course.problem)[:2]
    data = {name: round(rule.mean) for name, rule in course.schedule.data.items()}
    equal = Schedule.parse(data, data, round(course.schedule.runs.mean))
    for stage in range(min(course.stages[-1], _SCANNED_STAGES), 0, -1):
        finite, limit = layout.true_cov(problem, estimator, equal, stage, pair)
        if abs(finite - limit).item() > MARGIN * limit.item():
            return stage
    return 0


def _static(sheet: Sheet, p: int, course: Course, sample: Sample, role: Role) -> Cell:
    problem = course.problem
    pair, truth = layout.contest(problem)[:2], problem.true_values
    # Equation 25 is written out, so that it does not rest on the streaming formula.
    sign = np.array([1, -1])
    variance, slopes = (
        sign @ truth.output_cov[np.ix_(pair, pair)] @ sign,
        sign @ truth.gradient[pair],
    )
    for part, cov in zip(problem.model.theta_slices, truth.input_cov, strict=True):
        variance += slopes[part] @ cov @ slopes[part]
    ratio = measures.variance_ratio(sample.sound("error").ravel(), variance / _STATIC_BATCH)
    sheet.put(p, static_ratio=ratio)
    setting = f"{problem.name}, {_STATIC_BATCH} observations and runs"
    statement = "Variance from one static batch over that with weights 1 and 1"
    return Cell(statement, setting, ratio, "equal", 1, MARGIN, role)


def _findings(sheet: Sheet) -> Iterator[str]:
    labels, last, values = sheet.coords["estimator"], sheet.coords["stage"][-1], sheet.values
    for p, problem in enumerate(sheet.coords["problem"]):
        finite, limit, model = (
            since(labels, values[f"{kind}trusted_from"][p].max(axis=0), last)
            for kind in ("", "asymptotic_", "model_")
        )
        yield (
            f"On {problem}, the variance is within {MARGIN:.0%} of the finite-stage formula "
            f"{finite}. It is that close to the limit {limit}. The 95% interval from estimated "
            f"covariances covers 92.5 to 97.5% {model}."
        )
    shift = np.nan_to_num(np.abs(values["bias"] / values["empirical_sd"])[..., -1])
    p, h, e = at = tuple(map(int, np.unravel_index(shift.argmax(), shift.shape)))
    if shift[at]:
        se = values["bias_se"][(*at, -1)] / values["empirical_sd"][(*at, -1)]
        yield (
            f"The theorem has no bias term. The largest bias at stage {last} is {shift[at]:.2f} ± "
            f"{se:.2f} standard errors, for {labels[e]} on {sheet.coords['problem'][p]} with "
            f"{sheet.coords['schedule'][h]} batches."
        )


def _run(job: Job) -> xr.Dataset | None:
    if not layout.applies(job):
        return None
    return check_covariance(
        layout.random_problems(job),
        estimators=job.estimators and [*layout.chosen_estimators(None), *job.estimators],
        stages=job.pick((2, 5, 10, 20, 50, 100), (2, 5, 10, 20, 50, 100, 300)),
        replications=job.pick(5000, 30_000),
        **job.common,
    )


CLAIM = Claim(
    "covariance",
    "The covariance of the estimates",
    "Theorem 3 of the paper, re-derived; asymptotic. The recentered estimator is ours.",
    (
        r"With $\bar n_s$ observations of input $s$ and $\bar m$ runs a stage, $t$ times the "
        r"covariance of the estimated differences $\hat\delta_{ij}$ and $\hat\delta_{ik}$ tends to",
        r"$\omega_{IU} \sum_s \nabla_s\delta_{ij}^{\top} \Sigma_s \nabla_s\delta_{ik} / \bar n_s"
        r" + \omega_{SU}\, \mathrm{Cov}(X_i - X_j, X_i - X_k) / \bar m$",
        r"For the moving average with drop rate $\eta$ the weights are",
        r"$\omega_{IU} = \frac{2}{1-\eta} + \frac{2\eta\ln\eta}{(1-\eta)^2}, \qquad"
        r" \omega_{SU} = \frac{1}{1-\eta}$",
        r"At a finite stage they give way to $a_s(t)$ and $1/W$, which follow from the batches, "
        r"and $t\,a_s(t)$ tends to $\omega_{IU}/\bar n_s$. One static batch has both weights 1. So "
        r"has the recentered estimator, whose simulation term holds only the residual variance.",
        "Each weight is measured with the other source of error switched off. A variance agrees if "
        "it is within 15%, which keeps a 95% interval's coverage above 93%. A matrix agrees if its "
        "worst entry is within 20% of the product of the two standard deviations, which is 10% in "
        "a standard error. The computed $t\\,a_s(t)$ must be within 1% of its limit. The control "
        "applies the static weights to streaming data.",
    ),
    _run,
)
