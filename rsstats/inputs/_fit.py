"""The running fit of one input, in every replication at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import (
    Array,
    diagonal,
    independent,
    inner,
    null_directions,
    solve_semidefinite,
    zeros,
)
from rsstats._core.state import state_field, unstored_field
from rsstats.inputs._batch_means import BatchMeans
from rsstats.inputs._continuous import Normal
from rsstats.inputs._family import Family, stack


class Arrivals(NamedTuple):
    """One input's batch: `values` (R, n), of which each replication has the first `sizes` (R,)."""

    values: Array
    sizes: Array


@dataclass(frozen=True)
class InputFit:
    """Power sums of D(ξ − origin) − anchor, the anchor being the first observation's statistic.

    Sums about a value of the sample itself lose no more than log₁₀ N digits, and are exactly 0 for
    constant data. The origin is 0, except for normal data so far from 0 that ξ² would drown their
    variance; θ is then that of the shifted data, and `Family` methods are used on that scale.
    """

    family: Family = unstored_field()
    count: Array = state_field("replication", key="count")
    origin: Array = state_field("replication", key="origin")
    anchor: Array = state_field("replication", "theta", key="anchor")
    sums: Array = state_field("replication", "theta", key="sums")
    squares: Array = state_field("replication", "theta", "theta", key="squares")
    cubes: Array | None = state_field("replication", "theta", "theta", "theta", key="cubes")
    batch_means: BatchMeans | None = state_field(key="batch_means")

    @classmethod
    def start(cls, family: Family, rows: int, *, skewness: bool, long_run: bool) -> "InputFit":
        d = family.dimension
        return cls(
            family,
            count=zeros(1, dtype=int),
            origin=zeros(rows),
            anchor=zeros(rows, d),
            sums=zeros(rows, d),
            squares=zeros(rows, d, d),
            cubes=zeros(rows, d, d, d) if skewness else None,
            batch_means=BatchMeans.start(rows, d) if long_run else None,
        )

    def add(self, arrivals: Arrivals) -> "InputFit":
        values, sizes = arrivals
        if not values.shape[1]:
            return self
        present = np.arange(values.shape[1]) < sizes[:, None]
        origin, anchor = self.origin, self.anchor
        if not self.count.all():
            fresh = self.count == 0
            origin = np.where(fresh, self._origin_for(values, present), origin)
            first = self.family.statistic(values[:, 0] - origin)
            anchor = np.asfortranarray(np.where(fresh[:, None], first, anchor))
        shifted = values.T - origin if origin.any() else values.T
        terms = self.family.statistic(shifted).transpose(1, 2, 0) - anchor[:, :, None]
        if not present.all():
            terms *= present[:, None, :]
        cubes = self.cubes
        if cubes is not None:
            cubes = cubes + _cubed(terms)
        return replace(
            self,
            count=self.count + sizes,
            origin=origin,
            anchor=anchor,
            sums=self.sums + terms.sum(axis=2),
            squares=self.squares + inner(terms, terms),
            cubes=cubes,
            batch_means=self.batch_means and self.batch_means.add(terms, self.count, sizes),
        )

    def _origin_for(self, values: Array, present: Array) -> Array:
        first = values[:, 0]
        if not (isinstance(self.family, Normal) and self.family.sd is None):
            return np.zeros_like(first)
        spread = np.max(np.abs(values - first[:, None]) * present, axis=1)
        return np.where(spread < 1e-3 * np.abs(first), first, 0.0)

    @cached_property
    def _offset(self) -> Array:
        return self.sums / np.maximum(self.count, 1)[:, None]

    @property
    def mean(self) -> Array:
        """The mean of D, which may lie outside the family."""
        return self.anchor + self._offset

    @cached_property
    def theta(self) -> Array:
        """θ̂, the parameter that is simulated."""
        return self.family.project(self.mean)

    @property
    def varied(self) -> Array:
        """Whether two different values have been seen. Until then the variance is unknown."""
        return diagonal(self.squares).max(axis=1) > 0

    @cached_property
    def sample_cov(self) -> Array:
        centred = self.squares - self.sums[:, :, None] * self._offset[:, None, :]
        return centred / np.maximum(self.count - 1, 1)[:, None, None]

    @cached_property
    def cov(self) -> Array:
        """Σ̂, or its long-run version for dependent data.

        It can be singular where the fitted family is not: counts that are all 0 or 1 have ξ² = ξ,
        and a few batch means span few directions. The family's own variance then fills the gap.
        """
        cov = self.sample_cov if self.batch_means is None else self.batch_means.cov(self.count)
        kept = independent(cov)
        if kept.all() or not len(rows := np.flatnonzero(~kept.all(axis=1) & self.varied)):
            return cov
        null = null_directions(cov[rows], kept[rows])
        with np.errstate(all="ignore"):
            fitted = np.nan_to_num(self.family.inverse_information(self.theta[rows]), posinf=0)
        along = null.transpose(0, 2, 1) @ fitted
        floor = 1e-11 * (null**2 * diagonal(fitted)[:, :, None]).sum(axis=1)
        filled = cov.copy(order="F")
        filled[rows] += along.transpose(0, 2, 1) @ solve_semidefinite(along @ null, along, floor)
        return filled

    @property
    def dof(self) -> Array:
        """The degrees of freedom of `cov`."""
        return (self.count if self.batch_means is None else self.batch_means.full(self.count)) - 1

    @property
    def third_cumulant(self) -> Array:
        if self.cubes is None:
            raise AttributeError("third cumulants are kept only if the band sets `skewness = True`")
        mean, count = self._offset, np.maximum(self.count, 1)[:, None, None, None]
        mixed = self.squares[:, :, :, None] * mean[:, None, None, :]
        mixed = mixed + mixed.transpose(0, 3, 1, 2) + mixed.transpose(0, 2, 3, 1)
        cubed = mean[:, :, None, None] * mean[:, None, :, None] * mean[:, None, None, :]
        return (self.cubes - mixed) / count + 2 * cubed

    def parameters(self, theta: Array) -> dict[str, Array]:
        """The ordinary parameters at `theta`, on the data's own scale."""
        parameters = self.family.parameters(theta)
        if self.origin.any():
            parameters["mean"] = parameters["mean"] + self.origin
        return parameters

    def unshifted_theta(self) -> Array:
        """θ̂ on the data's own scale."""
        if not self.origin.any():
            return self.theta
        mean, square = self.theta.T
        return stack(mean + self.origin, square + self.origin * (2 * mean + self.origin))

    def shifted_gradient(self, gradient: Array) -> Array:
        """A gradient (R, d) in the θ of the data's own scale, as one in the θ that is kept."""
        if not self.origin.any():
            return gradient
        return stack(gradient[:, 0] + 2 * self.origin * gradient[:, 1], gradient[:, 1])


def _cubed(terms: Array) -> Array:
    """The sums (R, d, d, d) of all products of three coordinates of `terms` (R, d, n)."""
    if terms.shape[1] < 8:
        return np.einsum("ran,rbn,rcn->rabc", terms, terms, terms, order="F")
    slabs = [inner(terms * terms[:, a, None], terms) for a in range(terms.shape[1])]
    return np.stack(slabs, axis=1)  # matrix products are far faster for many categories


def joint_theta(fits: Sequence[InputFit]) -> Array:
    """θ̂ of all inputs side by side, of shape (R, d)."""
    return np.concatenate([fit.theta.T for fit in fits]).T if fits else zeros(1, 0)
