"""The rule of elimination: from an estimate and a band to survivors."""

from functools import cached_property

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array, diagonal, entries, take_rows, where_true
from rsstats._core.errors import SettingError
from rsstats.bands._band import Band, checked_widths
from rsstats.bands._shortcuts import (
    WidthBounds,
    design_widths,
    is_pairwise,
    pair_widths,
    width_bounds,
)
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._input_error import Pairs
from rsstats.procedures._decision import Decision, Intervals, Status

_MOST_EXACT = 40  # with more designs, results report a band's cheap upper bounds


class BandDecision(Decision):
    """Eliminate and stop, in the replications that are `ready` (R,) for a look."""

    def __init__(
        self, band: Band, tolerance: float | None, estimate: Estimate, ready: Array
    ) -> None:
        self._band, self._estimate = band, estimate
        alive, mean, runs = estimate.evidence.alive, estimate.mean, estimate.evidence.runs
        rivals = np.where(alive, mean, -np.inf)
        self._bounds = bounds = width_bounds(band, estimate) if ready.any() else None
        if bounds is not None:
            # Identical designs can differ by rounding, and must tie.
            noise = np.sqrt(np.abs(diagonal(estimate.noise_cov)))
            scores = mean + (2e-15 * np.abs(mean) + 1e-10 * noise)
            contenders = alive & (scores < rivals.max(axis=1, keepdims=True)) & ready[:, None]
            alive = alive & ~_trailing(band, estimate, scores, rivals, contenders, bounds)
        leader, status = rivals.argmax(axis=1), (alive.sum(axis=1) == 1) * int(Status.SELECTED)
        if bounds is not None and tolerance is not None:
            rows = np.flatnonzero(ready & (status == Status.UNDECIDED))
            within = _within(band, tolerance, estimate, rows, alive[rows], leader[rows], bounds)
            status[rows[within]] = Status.WITHIN_TOLERANCE
        means = mean if runs.all() else np.where(runs[:, None] > 0, mean, np.nan)
        super().__init__(means, survivors=alive, status=status, leader=leader)
        # A subclass of `Procedure` may overrule the band, whose intervals then say no more.
        self._kept, self._stopped = alive.copy(order="K"), status != Status.UNDECIDED

    @cached_property
    def widths(self) -> Array | None:  # type: ignore[override]
        """The band's widths, or upper bounds on them for many designs. None if there is no look."""
        if self._bounds is None:
            return None
        low, high = self._bounds
        if high is not None and (self._bounds.exact or low.shape[1] > _MOST_EXACT):
            return high
        return checked_widths(self._band, self._estimate)

    def standard_errors(self) -> Array:
        if self._bounds is None:  # in the warm-up, the variances are not yet to be trusted
            return super().standard_errors()
        return np.sqrt(np.maximum(np.diag(self._estimate.cov[0]), 0))

    def intervals(self, entered: Array) -> Intervals | None:
        if self.widths is None:
            return None
        mean, kept = self._estimate.mean[0, entered], self._kept[0, entered]
        widths = self.widths[0][np.ix_(entered, entered)]
        leader = int(np.searchsorted(entered, self.leader[0]))
        others = kept & (np.arange(len(mean)) != leader)
        shortfalls = self._band.shortfall_bound(mean - mean[leader], widths[:, leader])
        epsilon = float(shortfalls.max(where=others, initial=0.0))
        stopped, blind = self._stopped[0], False
        if (stopped or not kept.all()) and self._band.requirements().estimates_noise:
            variances = theory.pair_variances(self._estimate.evidence.output_cov[0])
            constant = variances[np.ix_(entered, entered)] == 0
            beats = mean[:, None] - mean + widths < 0
            fell_blind = np.any(~kept & ~(beats & ~constant).any(axis=1))
            blind = bool(fell_blind or (stopped and np.any(others & constant[leader])))
        lower, upper = theory.mcb_intervals(mean, widths)
        return Intervals(lower, np.where(kept, upper, 0.0), epsilon, blind)


def beaten(scores: Array, rivals: Array, widths: Array) -> Array:
    """Whether some rival j has rivals_j − w_ij > scores_i, for widths of shape (..., i, j)."""
    return (rivals[..., None, :] - widths).max(axis=-1) > scores


def trailing(band: Band, estimate: Estimate, scores: Array, rivals: Array, asked: Array) -> Array:
    """`beaten` with the band's widths, where `asked` (R, k), computing as few as possible."""
    return _trailing(band, estimate, scores, rivals, asked, width_bounds(band, estimate))


def _trailing(
    band: Band,
    estimate: Estimate,
    scores: Array,
    rivals: Array,
    asked: Array,
    bounds: WidthBounds,
) -> Array:
    low, high = bounds
    best_rival = (rivals[:, None, :] - low).max(axis=2)
    if np.isnan(best_rival.sum(where=asked & (best_rival != -np.inf))):
        raise SettingError(
            f"{type(band).__name__} or its estimator gave NaN at stage {estimate.evidence.stage}"
        )
    found = (best_rival > scores) & asked
    if bounds.exact or not found.any():
        return found
    rows, designs = where_true(found)
    if high is not None:
        sure = beaten(scores[rows, designs, None], rivals[rows], high[rows, designs, None])[:, 0]
        rows, designs = rows[~sure], designs[~sure]
    if is_pairwise(band):
        found[rows, designs] = _beaten_by_one(band, estimate, scores, rivals, low, rows, designs)
    elif len(rows):
        exact = design_widths(band, estimate, rows, designs)[:, None]
        found[rows, designs] = beaten(scores[rows, designs, None], rivals[rows], exact)[:, 0]
    return found


def _beaten_by_one(
    band: Band,
    estimate: Estimate,
    scores: Array,
    rivals: Array,
    low: Array,
    rows: Array,
    designs: Array,
) -> Array:
    """`beaten` for some designs. Each first meets its likeliest rival, which mostly settles it."""
    own, reach = scores[rows, designs], take_rows(rivals, rows) - entries(low, rows, designs)
    cases, found = np.arange(len(rows)), np.zeros(len(rows), dtype=bool)

    def meet(case: Array, rival: Array) -> None:
        pairs, ahead = Pairs(rows[case], designs[case], rival), rivals[rows[case], rival]
        widths = pair_widths(band, estimate, pairs, enough=ahead - own[case])
        found[case[ahead - widths > own[case]]] = True
        reach[case, rival] = -np.inf

    meet(cases, reach.argmax(axis=1))
    if (left := (reach > own[:, None]) & ~found[:, None]).any():
        meet(*np.nonzero(left))
    return found


def _within(
    band: Band,
    tolerance: float,
    estimate: Estimate,
    rows: Array,
    alive: Array,
    leader: Array,
    bounds: WidthBounds,
) -> Array:
    """Whether the leader is within the tolerance of every other survivor, in these rows."""
    low, high = bounds
    behind = estimate.mean[rows] - estimate.mean[rows, leader][:, None]
    others = alive & (np.arange(alive.shape[1]) != leader[:, None])

    def too_wide(widths: Array) -> Array:
        return others & (band.shortfall_bound(behind, widths[rows, :, leader]) > tolerance)

    within = too_wide(low).sum(axis=1) == 0
    if bounds.exact or not within.any():
        return within
    cases, designs = np.nonzero((others if high is None else too_wide(high)) & within[:, None])
    if len(cases):
        exact = pair_widths(band, estimate, Pairs(rows[cases], designs, leader[cases]))
        within[cases[band.shortfall_bound(behind[cases, designs], exact) > tolerance]] = False
    return within
