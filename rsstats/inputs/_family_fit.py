"""The running fit of a family, in every replication at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rsstats._core.arrays import (
    Array,
    diagonal,
    independent,
    inner,
    null_directions,
    solve_semidefinite,
    stack,
    zeros,
)
from rsstats._core.state import state_field, unstored_field
from rsstats.inputs._batch_means import BatchMeans
from rsstats.inputs._input_model import Arrivals, Fit, Parameters, Sampler

if TYPE_CHECKING:
    from rsstats.inputs._family import Family


@dataclass(frozen=True)
class FamilySampler(Sampler):
    """The member of a family with these parameters. A variate is the value, or its code."""

    family: "Family"
    parameters: Parameters

    def variates(self, rng: np.random.Generator, shape: tuple[int, int], in_step: bool) -> Array:
        if in_step:
            return self.family.quantile(rng.random(shape), self.parameters)
        return self.family.sample(rng, self.parameters, shape)

    def values(self, variates: Array) -> Array:
        return self.family._decode(variates.ravel())

    def value(self, variates: Array, run: int, row: int) -> Any:
        return self.family._decode(variates[run, row : row + 1]).item()


@dataclass(frozen=True)
class FamilyFit(Fit):
    """The running sums from which a family's θ̂, Σ̂ and third cumulant follow.

    They are the sums of the first three powers of D(ξ − origin) − anchor. The `anchor` is the first
    observation's statistic: sums about a value of the sample itself lose no more than log₁₀ N
    digits, and are exactly 0 for constant data. The `origin` is 0, except for normal data so far
    from 0 that ξ² would drown their variance; θ is then that of the shifted data, and `Family`
    methods are used on that scale.
    """

    family: "Family" = unstored_field()
    count: Array = state_field("replication", key="count")
    origin: Array = state_field("replication", key="origin")
    anchor: Array = state_field("replication", "theta", key="anchor")
    sums: Array = state_field("replication", "theta", key="sums")
    squares: Array = state_field("replication", "theta", "theta", key="squares")
    cubes: Array | None = state_field("replication", "theta", "theta", "theta", key="cubes")
    batch_means: BatchMeans | None = state_field(key="batch_means")

    @classmethod
    def start(cls, family: "Family", rows: int, *, skewness: bool, long_run: bool) -> Self:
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

    def add(self, arrivals: Arrivals) -> Self:
        values, sizes = arrivals
        if not values.shape[1]:
            return self
        present = np.arange(values.shape[1]) < sizes[:, None]
        origin, anchor = self.origin, self.anchor
        if not self.count.all():
            fresh = self.count == 0
            origin = np.where(fresh, self.family._origin(values, present), origin)
            first = self.family.statistic(values[:, 0] - origin)
            anchor = np.asfortranarray(np.where(fresh[:, None], first, anchor))
        shifted = values.T - origin if origin.any() else values.T
        terms = self.family.statistic(shifted).transpose(1, 2, 0) - anchor[:, :, None]
        if not present.all():
            terms *= present[:, None, :]
        cubes = self.cubes
        if cubes is not None:
            cubes = cubes + _triple_products(terms)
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

    @cached_property
    def _mean_from_anchor(self) -> Array:
        return self.sums / np.maximum(self.count, 1)[:, None]

    @property
    def mean(self) -> Array:
        """The mean of D, which may lie outside the family."""
        return self.anchor + self._mean_from_anchor

    @cached_property
    def theta(self) -> Array:
        return self.family.project(self.mean)

    @property
    def varied(self) -> Array:
        return diagonal(self.squares).max(axis=1) > 0

    @cached_property
    def sample_cov(self) -> Array:
        centred = self.squares - self.sums[:, :, None] * self._mean_from_anchor[:, None, :]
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
        return (self.count if self.batch_means is None else self.batch_means.full(self.count)) - 1

    @property
    def third_cumulant(self) -> Array:
        if self.cubes is None:
            raise AttributeError("third cumulants are kept only if the band sets `skewness = True`")
        mean, count = self._mean_from_anchor, np.maximum(self.count, 1)[:, None, None, None]
        mixed = self.squares[:, :, :, None] * mean[:, None, None, :]
        mixed = mixed + mixed.transpose(0, 3, 1, 2) + mixed.transpose(0, 2, 3, 1)
        cubed = mean[:, :, None, None] * mean[:, None, :, None] * mean[:, None, None, :]
        return (self.cubes - mixed) / count + 2 * cubed

    @property
    def long_run(self) -> bool:
        return self.batch_means is not None

    def sampler(self) -> FamilySampler:
        return self.sampler_at(self.theta)

    def sampler_at(self, theta: Array) -> FamilySampler:
        parameters = self.family.parameters(theta)
        if self.origin.any():
            parameters["mean"] = parameters["mean"] + self.origin
        return FamilySampler(self.family, parameters)

    def project(self, theta: Array) -> Array:
        return self.family.project(theta)

    def _shifted(self, variates: Array) -> Array:
        return variates - self.origin if self.origin.any() else variates

    def features(self, variates: Array) -> Array:
        return self.family.statistic(self._shifted(variates)) - self.anchor

    def scores(self, variates: Array) -> Array:
        return self.family.influence(self._shifted(variates), self.theta)

    def score_cov(self) -> Array:
        return self.family.inverse_information(self.theta)

    def reported_theta(self) -> Array:
        if not self.origin.any():
            return self.theta
        mean, square = self.theta.T
        return stack(mean + self.origin, square + self.origin * (2 * mean + self.origin))

    def kept_gradient(self, gradient: Array) -> Array:
        if not self.origin.any():
            return gradient
        return stack(gradient[:, 0] + 2 * self.origin * gradient[:, 1], gradient[:, 1])

    def caution(self) -> str | None:
        return self.family.boundary_note(self.mean[0])


def _triple_products(terms: Array) -> Array:
    """The sums (R, d, d, d) of all products of three coordinates of `terms` (R, d, n)."""
    if terms.shape[1] < 8:
        return np.einsum("ran,rbn,rcn->rabc", terms, terms, terms, order="F")
    slabs = [inner(terms * terms[:, a, None], terms) for a in range(terms.shape[1])]
    return np.stack(slabs, axis=1)  # matrix products are far faster for many categories
