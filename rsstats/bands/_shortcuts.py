"""Ways to avoid computing a width that cannot change a decision. They never change one."""

from abc import abstractmethod
from typing import NamedTuple, TypeGuard

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._band import Band, checked_widths
from rsstats.bands._youth import flat_pairs
from rsstats.estimators._evidence import Estimate, Evidence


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


def _guarded_widths(band: BoundedBand, estimate: Estimate, rows: Array, designs: Array) -> Array:
    widths, flat = (
        band.design_widths(estimate, rows, designs),
        flat_pairs(band.alpha, estimate.evidence),
    )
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
        if (flat := flat_pairs(band.alpha, estimate.evidence)) is None:
            return bounds
        high = None if high is None else np.where(flat, np.inf, high)
        return WidthBounds(np.where(flat, np.inf, low), high)
    widths = checked_widths(band, estimate)
    return WidthBounds(widths, widths)


def design_widths(band: Band, estimate: Estimate, rows: Array, designs: Array) -> Array:
    """Any band's widths for design `designs[c]` in replication `rows[c]`, of shape (cases, k)."""
    if _is_bounded(band):
        return _guarded_widths(band, estimate, rows, designs)
    return checked_widths(band, estimate)[rows, designs]


def in_chunks(count: int, cost: int, budget: int = 2_000_000) -> list[slice]:
    """Slices of `count` items, each holding about `budget` array elements at `cost` an item."""
    size = max(budget // max(cost, 1), 1)
    return [slice(start, start + size) for start in range(0, count, size)]
