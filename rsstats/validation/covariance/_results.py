"""From what the replications showed to the check's figures, verdict cells and findings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rsstats.estimators._estimator import Estimator
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule
from rsstats.validation.covariance import _measures as measures
from rsstats.validation.covariance import _unspanned as unspanned
from rsstats.validation.covariance import _weights as weights
from rsstats.validation.covariance._margins import MARGIN, MATRIX_MARGIN
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._empirical import any_empirical, role_for
from rsstats.validation.harness._labels import estimator_label, numbered_where_repeated
from rsstats.validation.harness._sentences import from_stage_text
from rsstats.validation.harness._sheet import Sheet, trusted_from
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured, Role
from rsstats.validation.harness._walks import WalkPlan

STATIC_BATCH = 200
_SCANNED_STAGES = 300
_RATIOS = {
    "finite_ratio": "variance over the finite-stage one",
    "asymptotic_ratio": "variance over the asymptotic one",
    "finite_gap": "largest gap from the finite-stage matrix",
    "asymptotic_gap": "largest gap from the asymptotic matrix",
}


def empty_sheet(
    problems: Sequence[Problem],
    schedules: Sequence[str],
    estimators: Sequence[Estimator],
    stages: Sequence[int],
    rivals: Any,
) -> Sheet:
    sheet = Sheet(
        problem=[problem.name for problem in problems],
        schedule=schedules,
        estimator=numbered_where_repeated(map(estimator_label, estimators)),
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
    if any_empirical(problems):
        sheet.declare(each, unspanned.FIGURES, "Empirical inputs, at the last stage")
    return sheet


def record_streaming(
    sheet: Sheet,
    index: tuple[int, ...],
    walk: WalkPlan,
    sample: Sample,
    estimators: Sequence[Estimator],
    role: Role,
) -> Iterator[Cell]:
    """Fill in one problem and schedule, stage by stage, and judge the last stage."""
    problem, stages, last = walk.problem, walk.estimated_stages, walk.stages[-1]
    errors = sample.without_failures("error")
    sd = sample.without_failures("sd")
    designs = layout.best_and_rivals(problem)
    for e, estimator in enumerate(estimators):
        path: list[dict[str, Measured]] = []
        for t, stage in enumerate(stages, len(walk.stages) - len(stages)):
            finite, limit = layout.true_difference_cov(
                problem, estimator, walk.schedule, stage, designs, walk.warm_up
            )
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
                off_limit := _last_stage_off_limit(walk, estimator)
            ):
                first = min((stage for stage in stages if stage > off_limit), default=np.nan)
            sheet.put((*index, e), **{name: first})

        label, kind = sheet.coords["estimator"][e], sheet.coords["schedule"][index[1]]
        setting = f"{problem.name}, {label}, {kind} batches, stage {last}"
        late: Role = role if layout.is_large_sample(walk.schedule, last) else "finding"
        late = role_for(estimator, problem, late)
        statement = "Variance over Theorem 3's limit"
        yield Cell(statement, setting, found["asymptotic_ratio"], "equal", 1, MARGIN, late)
        statement = "Largest gap in the whole finite-stage matrix"
        yield Cell(statement, setting, found["finite_gap"], "at most", 0, MATRIX_MARGIN, late)
        if problem.model.has_empirical:
            ratio = measures.estimated_ratio(nearest, sd[:, -1, e])
            share = unspanned.share(walk, estimator, designs[:2])
            sheet.put((*index, e), estimated_ratio=ratio, unspanned_share=share)
            yield Cell(unspanned.ESTIMATED, setting, ratio, "equal", 1, MARGIN, late)


def _last_stage_off_limit(walk: WalkPlan, estimator: Estimator) -> int:
    """The last stage at which theory itself puts the variance outside the margin of its limit.

    A window's length is rounded, so the stages between those measured can be further off.
    """
    problem, pair = walk.problem, layout.best_and_rivals(walk.problem)[:2]
    data = {name: round(rule.mean) for name, rule in walk.schedule.data.items()}
    equal = Schedule.parse(data, data, round(walk.schedule.runs.mean))
    for stage in range(min(walk.stages[-1], _SCANNED_STAGES), walk.first_estimate - 1, -1):
        finite, limit = layout.true_difference_cov(
            problem, estimator, equal, stage, pair, walk.warm_up
        )
        if abs(finite - limit).item() > MARGIN * limit.item():
            return stage
    return 0


def record_static(sheet: Sheet, p: int, walk: WalkPlan, sample: Sample, role: Role) -> Cell:
    """Fill in and judge one static batch, for which both weights are 1."""
    problem = walk.problem
    pair, truth = layout.best_and_rivals(problem)[:2], problem.true_values
    # Equation 25 is written out, so that it does not rest on the streaming formula.
    sign = np.array([1, -1])
    variance = sign @ truth.output_cov[np.ix_(pair, pair)] @ sign
    slopes = sign @ truth.gradient[pair]
    for part, cov in zip(problem.model.theta_slices, truth.input_cov, strict=True):
        variance += slopes[part] @ cov @ slopes[part]
    for rest in truth.unspanned_cov:
        variance += 0 if rest is None else sign @ rest[np.ix_(pair, pair)] @ sign
    ratio = measures.variance_ratio(
        sample.without_failures("error").ravel(), variance / STATIC_BATCH
    )
    sheet.put(p, static_ratio=ratio)
    setting = f"{problem.name}, {STATIC_BATCH} observations and runs"
    statement = "Variance from one static batch over that with weights 1 and 1"
    return Cell(statement, setting, ratio, "equal", 1, MARGIN, role)


def findings(sheet: Sheet) -> Iterator[str]:
    labels, last, values = sheet.coords["estimator"], sheet.coords["stage"][-1], sheet.values
    for p, problem in enumerate(sheet.coords["problem"]):
        finite, limit, model = (
            from_stage_text(
                labels, sheet.latest_over_schedules(f"{kind}trusted_from", p), sheet.last_stage(p)
            )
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
