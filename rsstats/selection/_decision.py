"""From an estimate and a band to survivors."""

import enum
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array, diagonal, where_true
from rsstats._core.errors import SettingError
from rsstats.bands._band import Band, checked_widths
from rsstats.bands._shortcuts import design_widths, width_bounds
from rsstats.estimators._evidence import Estimate


class Status(enum.IntEnum):
    UNDECIDED = 0
    SELECTED = 1
    WITHIN_TOLERANCE = 2


class Decision(NamedTuple):
    """One look's outcome. `leader` (R,) indexes the columns.

    `widths` (R, k, k) are never below the band's, and equal them wherever that could change the
    outcome. They are None unless asked for.
    """

    alive: Array
    leader: Array
    status: Array
    widths: Array | None


def beaten(scores: Array, rivals: Array, widths: Array) -> Array:
    """Whether some rival j has rivals_j − w_ij > scores_i, for widths of shape (..., i, j)."""
    return (rivals[..., None, :] - widths).max(axis=-1) > scores


def trailing(band: Band, estimate: Estimate, scores: Array, rivals: Array, asked: Array) -> Array:
    """`beaten` with the band's widths, where `asked` (R, k), computing as few as possible."""
    return _trailing(band, estimate, scores, rivals, asked, *width_bounds(band, estimate))


def _trailing(
    band: Band,
    estimate: Estimate,
    scores: Array,
    rivals: Array,
    asked: Array,
    low: Array,
    high: Array | None,
) -> Array:
    best_rival = (rivals[:, None, :] - low).max(axis=2)
    if np.isnan(best_rival.sum(where=asked & (best_rival != -np.inf))):
        raise SettingError(
            f"{type(band).__name__} or its estimator gave NaN at stage {estimate.evidence.stage}"
        )
    found = (best_rival > scores) & asked
    if high is low or not found.any():
        return found
    rows, designs = where_true(found)
    if high is not None:
        sure = beaten(scores[rows, designs, None], rivals[rows], high[rows, designs, None])[:, 0]
        rows, designs = rows[~sure], designs[~sure]
    if len(rows):
        exact = design_widths(band, estimate, rows, designs)[:, None]
        found[rows, designs] = beaten(scores[rows, designs, None], rivals[rows], exact)[:, 0]
    return found


def decide(
    band: Band, tolerance: float | None, estimate: Estimate, ready: Array, *, widths: bool = False
) -> Decision:
    """Eliminate and stop, in the replications that are `ready` (R,) for a look."""
    alive, mean = estimate.evidence.alive, estimate.mean
    rivals = np.where(alive, mean, -np.inf)
    if not ready.any():
        return Decision(alive, rivals.argmax(axis=1), _status(alive), None)
    # Identical designs can differ by rounding, and must tie.
    noise = np.sqrt(np.abs(diagonal(estimate.noise_cov)))
    scores = mean + (2e-15 * np.abs(mean) + 1e-10 * noise)
    contenders = alive & (scores < rivals.max(axis=1, keepdims=True)) & ready[:, None]
    low, high = width_bounds(band, estimate)
    alive = alive & ~_trailing(band, estimate, scores, rivals, contenders, low, high)
    leader, status = rivals.argmax(axis=1), _status(alive)
    if tolerance is not None:
        open_ = np.flatnonzero(ready & (status == Status.UNDECIDED))
        within = _within(band, tolerance, estimate, open_, alive[open_], leader[open_], low, high)
        status[open_[within]] = Status.WITHIN_TOLERANCE
    return Decision(alive, leader, status, _reported(band, estimate, low, high) if widths else None)


def _status(alive: Array) -> Array:
    return (alive.sum(axis=1) == 1) * int(Status.SELECTED)


def _within(
    band: Band,
    tolerance: float,
    estimate: Estimate,
    rows: Array,
    alive: Array,
    leader: Array,
    low: Array,
    high: Array | None,
) -> Array:
    """Whether the leader is within the tolerance of every other survivor, in these rows."""
    behind = estimate.mean[rows] - estimate.mean[rows, leader][:, None]
    others = alive & (np.arange(alive.shape[1]) != leader[:, None])

    def too_wide(widths: Array) -> Array:
        return others & (band.shortfall_bound(behind, widths[rows, :, leader]) > tolerance)

    within = too_wide(low).sum(axis=1) == 0
    if high is low or not within.any():
        return within
    cases, designs = np.nonzero((others if high is None else too_wide(high)) & within[:, None])
    if len(cases):
        exact = design_widths(band, estimate, rows[cases], designs)[
            np.arange(len(cases)), leader[cases]
        ]
        within[cases[band.shortfall_bound(behind[cases, designs], exact) > tolerance]] = False
    return within


_MOST_EXACT = 40


def _reported(band: Band, estimate: Estimate, low: Array, high: Array | None) -> Array:
    """The band's widths, or its upper bounds where there are too many designs to afford them."""
    if high is not None and (high is low or low.shape[1] > _MOST_EXACT):
        return high
    return checked_widths(band, estimate)
