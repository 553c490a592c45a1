"""From what the replications showed to the check's figures, verdict cells and findings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from rsstats._core.arrays import Array
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._truth import runs_made
from rsstats.problems._problem import Problem
from rsstats.validation.harness import _layout as layout
from rsstats.validation.harness._empirical import SpannedOnly, control_setting, role_for
from rsstats.validation.harness._labels import estimator_label, numbered_where_repeated
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._sentences import from_stage_text
from rsstats.validation.harness._sheet import Sheet, trusted_from
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured, Role
from rsstats.validation.harness._walks import WalkPlan
from rsstats.validation.normality import _lindeberg as lindeberg_terms
from rsstats.validation.normality import _measures as measures
from rsstats.validation.normality._margins import MARGIN

_LONG_STAGES = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)
_MARGINAL = "Kolmogorov distance of the error from normal"
_SHAPE = {
    "kolmogorov": "Kolmogorov distance",
    "shift": "mean in standard errors",
    "skewness": "skewness",
    "anderson_darling": "Anderson-Darling statistic",
    "anderson_darling_p": "its p-value (5e-31 means that or less)",
    "joint_kolmogorov": "Kolmogorov distance of the Mahalanobis distance",
    "ellipsoid_coverage": "coverage of the 95% ellipsoid",
}


def empty_sheet(
    problems: Sequence[Problem],
    schedules: Sequence[str],
    estimators: Sequence[Estimator],
    stages: Sequence[int],
) -> Sheet:
    sheet = Sheet(
        problem=numbered_where_repeated(problem.name for problem in problems),
        schedule=schedules,
        estimator=numbered_where_repeated(map(estimator_label, estimators)),
        stage=stages,
        long_stage=_LONG_STAGES,
        point=np.arange(measures.POINTS),
    )
    each = "problem schedule estimator"
    summary = {
        "trusted_from": "normal from stage",
        "joint_trusted_from": "jointly normal from stage",
        "rank": "rank of the covariance",
        "rate": "fitted power of t in the Kolmogorov distance",
    }
    sheet.declare(each, summary, "When the errors become normal, and how fast")
    sheet.declare(f"{each} stage", _SHAPE, "Distance from normal")
    conditions = {
        "lindeberg": f"Lindeberg sum at ε = {lindeberg_terms.EPSILON}",
        "feller": "Feller ratio",
    }
    sheet.declare(f"{each} long_stage", conditions, "The conditions of Lindeberg and Feller")
    sheet.declare(f"{each} stage point", {"quantile": "quantile of the standardised error"})
    sheet.declare(f"{each} stage point", {"joint_level": "χ² level of the Mahalanobis quantile"})
    limits = {f"envelope_{k}": f"{k} simultaneous 95% limit of a level" for k in ("lower", "upper")}
    sheet.declare("problem schedule point", {"probability": "level of the quantile", **limits})
    return sheet


def _setting(sheet: Sheet, index: tuple[int, ...], stage: int) -> str:
    names = zip(("problem", "schedule", "estimator"), index, strict=True)
    problem, schedule, estimator = (sheet.coords[name][k] for name, k in names)
    return f"{problem}, {estimator}, {schedule} batches, stage {stage}"


def record_conditions(
    sheet: Sheet,
    index: tuple[int, ...],
    walk: WalkPlan,
    estimators: Sequence[Estimator],
    role: Role,
) -> Iterator[Cell]:
    """Fill in the Lindeberg sum and the Feller ratio, which are computed and need no sample."""
    problem = walk.problem
    if any(each.rho for each in problem.true_inputs):  # the terms are not independent
        return
    terms = lindeberg_terms.terms_of(
        problem, layout.best_and_rivals(problem)[:2], cell_seed(walk.seed, 1)
    )
    sizes, offered = walk.schedule.table(_LONG_STAGES[-1])
    data, runs = sizes[:, 0], runs_made(problem.model, sizes, offered, walk.warm_up)[:, 0]
    for e, estimator in enumerate(estimators):
        if not lindeberg_terms.has_known_weights(estimator):
            continue
        for t, stage in enumerate(_LONG_STAGES):
            if not runs[:stage].any():
                continue
            lindeberg, feller = lindeberg_terms.conditions(
                terms, estimator, data[:stage], runs[:stage]
            )
            sheet.put((*index, e, t), lindeberg=lindeberg, feller=feller)
        # The Feller ratio is at most ε² more, so it needs no verdict of its own.
        if index[1] == sheet.first_schedule(index[0]):
            setting = _setting(sheet, (*index, e), stage)
            yield Cell(
                "The Lindeberg sum has vanished", setting, lindeberg, "at most", 0, 0.01, role
            )


def record_shape(
    sheet: Sheet,
    index: tuple[int, ...],
    walk: WalkPlan,
    sample: Sample,
    estimators: Sequence[Estimator],
    role: Role,
) -> Iterator[Cell]:
    """Fill in how far one walk's errors are from normal, and judge the last stage."""
    errors, stages = sample.without_failures("error"), walk.estimated_stages
    skipped = len(walk.stages) - len(stages)
    designs = layout.best_and_rivals(walk.problem)
    count, kept = len(errors), measures.ranks(len(errors))
    lower, upper = measures.envelope(count)
    sheet.put(index, probability=kept / (count + 1), envelope_lower=lower, envelope_upper=upper)
    for e, estimator in enumerate(estimators):
        standardised, marginal, joint = np.empty((count, len(stages))), [], []
        for t, stage in enumerate(stages):
            own = errors[:, skipped + t, e]
            if role == "control":  # it has no true variance, so it is granted its sample's
                cov = np.atleast_2d(own.var())
            else:
                cov = layout.true_difference_cov(
                    walk.problem, estimator, walk.schedule, stage, designs, walk.warm_up
                )[0]
            standardised[:, t] = z = own[:, 0] / (np.sqrt(cov[0, 0]) or np.nan)
            levels, rank = measures.mahalanobis_levels(own, cov)
            marginal.append(measures.kolmogorov(special.ndtr(z)))
            joint.append(measures.kolmogorov(levels))
            at = (*index, e, skipped + t)
            sheet.put(
                at,
                kolmogorov=marginal[-1],
                joint_kolmogorov=joint[-1],
                **_shape_measures(z, levels),
            )
            sheet.put(at, quantile=np.sort(z)[kept - 1], joint_level=np.sort(levels)[kept - 1])
        sheet.put(
            (*index, e),
            trusted_from=trusted_from(stages, marginal, "at most", 0, MARGIN),
            joint_trusted_from=trusted_from(stages, joint, "at most", 0, MARGIN),
            rank=rank,
            rate=measures.convergence_rate(stages, standardised),
        )
        setting = _setting(sheet, (*index, e), stage)
        late = (
            "finding"
            if role == "claim" and not layout.is_large_sample(walk.schedule, stage)
            else role_for(estimator, walk.problem, role)
        )
        yield Cell(_MARGINAL, setting, marginal[-1], "at most", 0, MARGIN, late)
        if role != "control":
            statement = "Kolmogorov distance of the Mahalanobis distance from χ²"
            yield Cell(statement, setting, joint[-1], "at most", 0, MARGIN, "finding")


def unspanned_control(walk: WalkPlan, sample: Sample) -> Cell:
    """The errors of a walk of `control_walks`, standardised without the unspanned part."""
    pair = layout.best_and_rivals(walk.problem)[:2]
    variance = layout.true_difference_cov(
        walk.problem, SpannedOnly(), walk.schedule, walk.stages[-1], pair, walk.warm_up
    )[0]
    levels = special.ndtr(sample.without_failures("error").ravel() / np.sqrt(variance.item()))
    distance = measures.kolmogorov(levels)
    return Cell(_MARGINAL, control_setting(walk), distance, "at most", 0, MARGIN, "control")


def _shape_measures(standardised: Array, levels: Array) -> dict[str, Any]:
    statistic, p_value = measures.anderson_darling(standardised)
    return {
        "shift": Measured.mean(standardised),
        "skewness": measures.skewness(standardised),
        "anderson_darling": statistic,
        "anderson_darling_p": p_value,
        "ellipsoid_coverage": Measured.proportion(int((levels <= 0.95).sum()), len(levels)),
    }


def findings(sheet: Sheet) -> Iterator[str]:
    labels, values = sheet.coords["estimator"], sheet.values
    for p, problem in enumerate(sheet.coords["problem"][:-1]):
        marginal, joint = (
            from_stage_text(labels, sheet.latest_over_schedules(name, p), sheet.last_stage(p))
            for name in ("trusted_from", "joint_trusted_from")
        )
        text = (
            f"On {problem}, the error is within a Kolmogorov distance of {MARGIN} of normal "
            f"{marginal}. All the differences are jointly as close {joint}."
        )
        at, h = _LONG_STAGES.index(100), sheet.first_schedule(p)
        if not np.isnan(sums := values["lindeberg"][p, h, :, at]).all() and np.nanmax(sums) > 0.01:
            slowest = np.nanargmax(sums)
            text += (
                f" At stage 100 the Lindeberg sum is largest for {labels[slowest]}, at "
                f"{sums[slowest]:.3f} ± {values['lindeberg_se'][p, h, slowest, at]:.3f}."
            )
        if not np.isnan(ratios := values["feller"][p, h, :, -1]).all():
            slowest = np.nanargmax(ratios)
            text += f" At stage 10,000 the Feller ratio is largest for {labels[slowest]}."
        yield text
    if not np.isnan(rates := values["rate"][:-1]).all():
        yield (
            f"Where it stands clear of Monte Carlo noise, the Kolmogorov distance falls like t to "
            f"a power between {np.nanmin(rates):.2f} and {np.nanmax(rates):.2f} (standard errors "
            f"up to {np.nanmax(values['rate_se'][:-1]):.2f}). Berry and Esseen's power is -0.5."
        )
