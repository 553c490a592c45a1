"""The unspanned part of an empirical input's variance: its share, and the control without it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rsstats import theory
from rsstats.estimators._estimator import Estimator
from rsstats.validation.covariance._margins import MARGIN
from rsstats.validation.covariance._measures import estimated_ratio, variance_ratio
from rsstats.validation.harness._empirical import SpannedOnly, control_setting
from rsstats.validation.harness._layout import best_and_rivals, true_difference_cov, true_stage
from rsstats.validation.harness._sentences import range_text
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell
from rsstats.validation.harness._walks import WalkPlan

ESTIMATED = "Variance over its own estimate, with empirical inputs"
FIGURES = {
    "unspanned_share": "unspanned share of the variance, in theory",
    "estimated_ratio": "variance over its mean estimate",
}


def share(walk: WalkPlan, estimator: Estimator, pair: Sequence[int]) -> float:
    """The unspanned share of the `pair`'s finite-stage variance, at the last stage."""
    whole = estimator.estimate(
        true_stage(walk.problem, walk.schedule, walk.stages[-1], walk.warm_up)
    )
    spanned = replace(whole, unspanned_weights=np.zeros_like(whole.input_weights))
    total, rest = (theory.pair_variances(e.cov.mean(axis=0))[tuple(pair)] for e in (whole, spanned))
    return float(1 - rest / total) if total > 0 else np.nan


def control_cells(walk: WalkPlan, sample: Sample) -> Iterator[Cell]:
    """Theory and the estimate, each without the unspanned part, from a walk of `control_walks`."""
    errors, sd = (sample.without_failures(name).ravel() for name in ("error", "sd"))
    pair, setting = best_and_rivals(walk.problem)[:2], control_setting(walk)
    limit = true_difference_cov(
        walk.problem, SpannedOnly(), walk.schedule, walk.stages[-1], pair, walk.warm_up
    )[1]
    for statement, ratio in (
        ("Variance over Theorem 3's limit", variance_ratio(errors, limit.item())),
        (ESTIMATED, estimated_ratio(errors, sd)),
    ):
        yield Cell(statement, setting, ratio, "equal", 1, MARGIN, "control")


def findings(sheet: Sheet) -> Iterator[str]:
    values = sheet.values
    for p, ratios in enumerate(values.get("estimated_ratio", ())):
        if (measured := np.isfinite(ratios + values["unspanned_share"][p])).any():
            shares, se = (values[k][p][measured] for k in ("unspanned_share", "estimated_ratio_se"))
            yield (
                f"On {sheet.coords['problem'][p]}, the unspanned part is "
                f"{range_text(shares, '.0%')} of the variance at stage {sheet.last_stage(p)}. "
                f"The variance is {range_text(ratios[measured], '.2f')} times its mean estimate "
                f"(standard errors up to {se.max():.2f})."
            )
