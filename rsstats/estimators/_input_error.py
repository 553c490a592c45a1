"""The error that estimating the inputs puts into the means. All input variance comes from here.

To first order that error is Σ_s ∇_sμ (θ̂_s − θ_s). For an empirical input this is the part that its
features span, and an unspanned part comes on top. An estimator says only how much each weighs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import (
    Array,
    diagonal,
    entries,
    inner,
    pick,
    solve_semidefinite,
    upper_triangle,
)
from rsstats.simulation._model import Model
from rsstats.theory._covariance import difference_variance


class Pairs(NamedTuple):
    """Differences of two means: design `first[p]` less `second[p]`, in replication `rows[p]`."""

    rows: Array
    first: Array
    second: Array

    def pick(self, array: Array) -> Array:
        """Each pair's row of an array over replications. One that they all share stays as it is."""
        return pick(array, self.rows)

    def take(self, positions: Array) -> "Pairs":
        return Pairs(*(index[positions] for index in self))

    def variances(self, cov: Array) -> Array:
        """Their `pair_variances`, from a covariance (R, k, k) of the designs."""
        rows, i, j = self
        own = diagonal(cov)
        return difference_variance(own[rows, i], cov[rows, i, j], own[rows, j])


class InputWeights(NamedTuple):
    """What multiplies each input's two covariances, (R, S): 1/N_s if all its data count alike."""

    spanned: Array
    unspanned: Array


@dataclass(frozen=True, eq=False)
class InputError:
    """What the errors in the fitted inputs do to the means.

    `gradient` (R, k, d) is ∇μ. For each input, `input_cov` has its covariance Σ_s (R, d_s, d_s).
    `unspanned` has the covariance (R, k, k) of an observation's other effects: None for a family.
    In theory the gradient is that for ideal knots, and `missed` (k, k) is what a warm-up's random
    knots span less, on average, for an input with that number.
    """

    model: Model
    gradient: Array
    input_cov: Sequence[Array]
    unspanned: Sequence[Array | None]
    missed: Mapping[int, Array]

    def cov(self, weights: InputWeights) -> Array:
        """The input part of the covariance of the means, of shape (R, k, k)."""
        return sum(self.unspanned_by_input(weights).values(), self.spanned_cov(weights.spanned))

    def spanned_cov(self, weights: Array) -> Array:
        """Σ_s weights_s ∇_sμ Σ_s ∇_sμᵀ."""
        gradient = self.gradient
        weighted = np.empty((max(len(gradient), len(weights)), *gradient.shape[1:]), order="F")
        for s, part in enumerate(self.model.theta_slices):
            scaled = self.input_cov[s] * weights[:, s, None, None]
            weighted[:, :, part] = inner(gradient[:, :, part], scaled)
        cov = inner(weighted, gradient)
        for s, missed in self.missed.items():
            cov -= weights[:, s, None, None] * missed
        return cov

    def unspanned_by_input(self, weights: InputWeights) -> dict[int, Array]:
        """The weighted unspanned part of each empirical input, by its number."""
        found = ((s, cov) for s, cov in enumerate(self.unspanned) if cov is not None)
        return {s: cov * weights.unspanned[:, s, None, None] for s, cov in found}

    def cov_by_input(self, weights: InputWeights) -> Iterator[Array]:
        """The terms of `cov`."""
        unspanned = self.unspanned_by_input(weights)
        for s, alone in enumerate(np.eye(len(self.input_cov))):
            yield self.spanned_cov(weights.spanned * alone) + unspanned.get(s, 0.0)

    def of_pairs(self, pairs: Pairs, weights: InputWeights, unit: Array) -> "PairError":
        """The error in some differences, each as a multiple of its `unit`."""
        rows, i, j = pairs
        slopes = entries(self.gradient, rows, i) - entries(self.gradient, rows, j)
        by_input = [slopes[:, part] / unit[:, None] for part in self.model.theta_slices]
        unspanned = self.unspanned_by_input(weights).items()
        rest = {s: pairs.variances(cov) / unit**2 for s, cov in unspanned}
        spanned = pairs.pick(weights.spanned)
        for s, cov in self.missed.items():
            rest[s] -= spanned[:, s] * (cov[i, i] + cov[j, j] - 2 * cov[i, j]) / unit**2
        return PairError(self, pairs, unit, by_input, spanned, rest)


@dataclass(frozen=True, eq=False)
class PairError:
    """Some `pairs`' input error: `slopes` g_s (pairs, d_s), and the `rest` of a variance."""

    error: InputError
    pairs: Pairs
    unit: Array
    slopes: Sequence[Array]
    weights: Array
    rest: Mapping[int, Array]

    def spanned_variance(self, s: int) -> Array:
        """What input s's features add to each pair's variance: weight × gᵀ Σ g."""
        g, cov = self.slopes[s], self.pairs.pick(self.error.input_cov[s])
        return self.weights[:, s] * np.einsum("pa,pab,pb->p", g, cov, g)

    def variance(self, s: int) -> Array:
        """Input s's part of each pair's variance, spanned or not."""
        return self.spanned_variance(s) + self.rest.get(s, 0.0)

    def third_cumulants(self, input_cumulants: Sequence[Array]) -> Iterator[Array]:
        """For each input, the third cumulant of gᵀD, from that of its features D."""
        for g, third in zip(self.slopes, map(self.pairs.pick, input_cumulants), strict=True):
            if g.shape[1] < 3:
                yield np.einsum("pa,pb,pc,pabc->p", g, g, g, third)
            else:  # one axis at a time is then faster
                yield np.einsum("pa,pb,pab->p", g, g, np.einsum("pc,pabc->pab", g, third))

    def second_derivative(self, curvature: Array) -> Array:
        """Each difference's second derivative along weight × Σ g, the likeliest error in θ̂.

        `curvature` (pairs, q) is the upper triangle of Σ H Σ, with H the difference's Hessian.
        """
        slopes = map(self._curved_slopes, range(len(self.slopes)))
        pull = np.concatenate([g * self.weights[:, s, None] for s, g in enumerate(slopes)], 1)
        a, b, times = upper_triangle(pull.shape[1])
        return (curvature * pull[:, a] * pull[:, b]) @ times

    def _curved_slopes(self, s: int) -> Array:
        """The slopes on input s's `curved_coordinates` alone that best stand in for all its g."""
        curved = list(self.error.model.inputs.values())[s].curved_coordinates
        g, cov = self.slopes[s], self.error.input_cov[s]
        if len(curved) == g.shape[1]:
            return g
        onto = solve_semidefinite(cov[:, curved[:, None], curved], cov[:, curved])
        return (self.pairs.pick(onto) * g[:, None, :]).sum(axis=2)
