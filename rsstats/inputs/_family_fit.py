"""The running fit of a family, in every replication at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rsstats._core.arrays import (
    Array,
    diagonal,
    independent,
    null_directions,
    solve_semidefinite,
    stack,
    zeros,
)
from rsstats._core.state import state_field, unstored_field
from rsstats.inputs._input_model import Arrivals, Parameters, Sampler
from rsstats.inputs._summed_fit import SummedFit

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
class FamilyFit(SummedFit):
    """The running sums from which a family's θ̂, Σ̂ and third cumulant follow.

    They are the sums of the first powers of D(ξ − origin) − anchor. The `anchor` is the first
    observation's statistic: sums about a value of the sample itself lose no more than log₁₀ N
    digits, and are exactly 0 for constant data. The `origin` is 0, except for normal data so far
    from 0 that ξ² would drown their variance; θ is then that of the shifted data, and `Family`
    methods are used on that scale.
    """

    family: "Family" = unstored_field()
    origin: Array = state_field("replication", key="origin")
    anchor: Array = state_field("replication", "theta", key="anchor")

    @classmethod
    def start(cls, family: "Family", rows: int, *, powers: int, long_run: bool) -> Self:
        sums = cls.no_sums(rows, family.dimension, powers=powers, long_run=long_run)
        return cls(family=family, origin=zeros(rows), anchor=zeros(rows, family.dimension), **sums)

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
        count = self.count + sizes
        return self.with_terms(terms, self.count, sizes, count=count, origin=origin, anchor=anchor)

    @property
    def mean(self) -> Array:
        """The mean of D, which may lie outside the family."""
        return self.anchor + self.term_mean

    @cached_property
    def theta(self) -> Array:
        return self.family.project(self.mean)

    @property
    def varied(self) -> Array:
        return diagonal(self.squares).max(axis=1) > 0

    @cached_property
    def cov(self) -> Array:
        """Σ̂, or its long-run version for dependent data.

        It can be singular where the fitted family is not: counts that are all 0 or 1 have ξ² = ξ,
        and a few batch means span few directions. The family's own variance then fills the gap.
        """
        cov = super().cov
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
