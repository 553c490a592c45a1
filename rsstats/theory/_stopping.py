"""Bounds on the stage at which a selection stops."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rsstats._core.arrays import Array


class StoppingBounds(NamedTuple):
    """Theorem 1's bounds on SEIU's stopping stage τ, with τ_ij the stage from which δ_ij > 2c_ij.

    Attributes
    ----------
    likely : float
        max_j τ_bj. P(τ ≤ this) ≥ 1 − α.
    mean : float
        α + the largest τ_ij of any pair. E[τ] ≤ this, which is infinite if two means are equal.
    paper : float
        The paper's τ* = max_j min_i τ_ij. It assumes that the design which could eliminate j first
        still survives, so it is not a proved bound.
    tolerance : float
        Corollary 2: the first stage with every c_ij ≤ ε, by which SEIU(IZ) surely stops. Infinite
        without a tolerance.
    """

    likely: float
    mean: float
    paper: float
    tolerance: float


def separation_stage(gap: float, widths: ArrayLike) -> float:
    """τ_ij: the stage from which `gap` > 2 `widths`, the widths being those of stages 1, 2, ...

    It is infinite if that does not hold at the last stage given.

    Examples
    --------
    >>> rs.theory.separation_stage(1.0, [0.9, 0.4, 0.6, 0.3, 0.2])
    4.0
    """
    too_wide = ~(gap > 2 * np.asarray(widths))
    if too_wide[-1]:
        return np.inf
    return float(np.flatnonzero(too_wide).max(initial=-1) + 2)


def stopping_bounds(
    means: ArrayLike, separation: ArrayLike, *, alpha: float, tolerance_stage: float = np.inf
) -> StoppingBounds:
    """Theorem 1's bounds, from the true means (larger is better) and the matrix of τ_ij.

    `separation[i, j]` is read only where design i is at least as good as design j.

    Examples
    --------
    >>> tau = [[0, 50, 20], [0, 0, 90], [0, 0, 0]]
    >>> rs.theory.stopping_bounds([3, 1, 0], tau, alpha=0.1)
    StoppingBounds(likely=50.0, mean=90.1, paper=50.0, tolerance=inf)
    """
    values = np.asarray(means, dtype=float)
    others = np.arange(len(values)) != values.argmax()
    stages = np.where(values[:, None] > values, np.asarray(separation, dtype=float), np.inf)
    each_pair = np.minimum(stages, stages.T)[np.triu_indices(len(values), 1)]
    return StoppingBounds(
        likely=float(stages[values.argmax(), others].max(initial=0)),
        mean=float(alpha + each_pair.max(initial=0)),
        paper=float(stages.min(axis=0)[others].max(initial=0)),
        tolerance=float(tolerance_stage),
    )


def stage_floor(gap: ArrayLike, variance: ArrayLike, alpha: float) -> Array:
    """The fewest stages, on average, in which any α-correct procedure separates a pair.

    2σ²(1 − 2α) ln((1−α)/α)/δ² for the gap δ and the per-stage variance σ². It is the mean length
    of Wald's sequential test, which knows δ, and holds to first order.

    Examples
    --------
    >>> round(float(rs.theory.stage_floor(0.36, 0.288, 0.1)), 1)
    7.8
    """
    information = (1 - 2 * alpha) * np.log((1 - alpha) / alpha)
    with np.errstate(divide="ignore"):
        return 2 * np.asarray(variance) * information / np.asarray(gap, dtype=float) ** 2
