"""Ways to avoid computing a width that cannot change a decision. They never change one."""

from abc import abstractmethod
from typing import NamedTuple, TypeGuard

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._band import Band, checked_widths
from rsstats.bands._youth import flat_pairs
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._input_error import Pairs


class WidthBounds(NamedTuple):
    """Bounds (R, k, k) on the widths. `high` is None if there is no upper one."""

    low: Array
    high: Array | None

    @property
    def exact(self) -> bool:
        """Whether they are the widths themselves."""
        return self.high is self.low


class BoundedBand(Band):
    """A band whose widths are costly: it bounds them, and computes only those near a decision."""

    @abstractmethod
    def cheap_bounds(self, estimate: Estimate) -> WidthBounds:
        """Internal. Bounds on `widths(estimate)`. Neither step need mind the `flat_pairs`."""

    @abstractmethod
    def design_widths(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        """Internal. `widths(estimate)[rows, designs]`, without computing the others."""

    def widths(self, estimate: Estimate) -> Array:
        alive = estimate.evidence.alive
        widths = np.zeros((*alive.shape, alive.shape[1]))
        widths[alive] = _guarded_widths(self, estimate, *np.nonzero(alive))
        return widths


class PairwiseBand(BoundedBand):
    """A band in which each pair's width is computed apart, so that one costs less than a row."""

    @abstractmethod
    def pair_widths(self, estimate: Estimate, pairs: Pairs, enough: Array | None = None) -> Array:
        """Internal. `widths(estimate)[pairs]`, or numbers on the same side of `enough`."""

    def design_widths(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        case, rival = np.nonzero(estimate.evidence.alive[rows])
        widths = np.zeros((len(rows), len(estimate.evidence.columns)))
        widths[case, rival] = self.pair_widths(estimate, Pairs(rows[case], designs[case], rival))
        return widths


def _guarded_widths(band: BoundedBand, estimate: Estimate, rows: Array, designs: Array) -> Array:
    widths, flat = band.design_widths(estimate, rows, designs), flat_pairs(band, estimate.evidence)
    return widths if flat is None else np.where(flat[rows, designs], np.inf, widths)


class ScreenedBand(Band):
    """A band that can tell, before any estimate is made, where a look would change nothing."""

    @abstractmethod
    def near_decision(self, evidence: Evidence) -> Array | None:
        """Internal. The replications (R,) where a look could change anything, or None for all."""


def _is_bounded(band: Band) -> TypeGuard[BoundedBand]:
    """A user's subclass that writes its own `widths` does not inherit the bounds."""
    return isinstance(band, BoundedBand) and type(band).widths is BoundedBand.widths


def width_bounds(band: Band, estimate: Estimate) -> WidthBounds:
    """Any band's cheap bounds, or else its widths."""
    if _is_bounded(band):
        low, high = bounds = band.cheap_bounds(estimate)
        if high is None or (flat := flat_pairs(band, estimate.evidence)) is None:
            return bounds
        return WidthBounds(np.where(flat, np.inf, low), np.where(flat, np.inf, high))
    widths = checked_widths(band, estimate)
    return WidthBounds(widths, widths)


def design_widths(band: Band, estimate: Estimate, rows: Array, designs: Array) -> Array:
    """Any band's widths for design `designs[c]` in replication `rows[c]`, of shape (cases, k)."""
    if _is_bounded(band):
        return _guarded_widths(band, estimate, rows, designs)
    return checked_widths(band, estimate)[rows, designs]


def is_pairwise(band: Band) -> TypeGuard[PairwiseBand]:
    return isinstance(band, PairwiseBand) and _is_bounded(band)


def pair_widths(band: Band, estimate: Estimate, pairs: Pairs, enough: Array | None = None) -> Array:
    """Any band's widths for these pairs, or numbers on the same side of `enough`."""
    if not is_pairwise(band):
        widths = design_widths(band, estimate, pairs.rows, pairs.first)
        return widths[np.arange(len(widths)), pairs.second]
    widths = band.pair_widths(estimate, pairs, enough)
    flat = flat_pairs(band, estimate.evidence, pairs)
    return widths if flat is None else np.where(flat, np.inf, widths)


def in_chunks(count: int, cost: int, budget: int = 2_000_000) -> list[slice]:
    """Slices of `count` items, each holding about `budget` array elements at `cost` an item."""
    size = max(budget // max(cost, 1), 1)
    return [slice(start, start + size) for start in range(0, count, size)]
