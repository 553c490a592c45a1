"""The error that estimating the inputs puts into the means. All input variance comes from here.

To first order that error is Σ_s ∇_sμ (θ̂_s − θ_s). An estimator says only how much each input's
covariance weighs, as `weights` (R, S): 1/N_s if it uses all the data alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array, inner
from rsstats.estimators._curvature import upper_triangle


class Pairs(NamedTuple):
    """Differences of two means: design `first[p]` less `second[p]`, in replication `rows[p]`."""

    rows: Array
    first: Array
    second: Array

    def pick(self, array: Array) -> Array:
        """Each pair's row of an array over replications. One that they all share stays as it is."""
        return array if len(array) == 1 else array[self.rows]


@dataclass(frozen=True, eq=False)
class InputError:
    """What the errors in θ̂ do to the means.

    `gradient` (R, k, d) is ∇μ. For each input, `parts` has its place in θ, and `input_cov` its
    covariance Σ_s (R, d_s, d_s).
    """

    gradient: Array
    parts: Sequence[slice]
    input_cov: Sequence[Array]

    def cov(self, weights: Array) -> Array:
        """Σ_s weights_s ∇_sμ Σ_s ∇_sμᵀ, of shape (R, k, k)."""
        gradient = self.gradient
        weighted = np.empty((max(len(gradient), len(weights)), *gradient.shape[1:]), order="F")
        for s, part in enumerate(self.parts):
            scaled = self.input_cov[s] * weights[:, s, None, None]
            weighted[:, :, part] = inner(gradient[:, :, part], scaled)
        return inner(weighted, gradient)

    def cov_by_input(self, weights: Array) -> Iterator[Array]:
        """The terms of `cov`."""
        return (self.cov(weights * alone) for alone in np.eye(len(self.parts)))

    def of_pairs(self, pairs: Pairs, weights: Array, unit: Array) -> "PairError":
        """The error in some differences, each as a multiple of its `unit`."""
        slopes = self.gradient[pairs.rows, pairs.first] - self.gradient[pairs.rows, pairs.second]
        by_input = [slopes[:, part] / unit[:, None] for part in self.parts]
        return PairError(pairs, by_input, self.input_cov, pairs.pick(weights))


@dataclass(frozen=True, eq=False)
class PairError:
    """The input error of some `pairs`, whose slopes g_s (pairs, d_s) are in `slopes`."""

    pairs: Pairs
    slopes: Sequence[Array]
    input_cov: Sequence[Array]
    weights: Array

    def variance(self, s: int) -> Array:
        """Input s's part of each pair's variance: weight × gᵀ Σ g."""
        g, cov = self.slopes[s], self.pairs.pick(self.input_cov[s])
        return self.weights[:, s] * np.einsum("pa,pab,pb->p", g, cov, g)

    def third_cumulant(self, input_cumulants: Sequence[Array]) -> Array:
        """Each pair's third cumulant, from those of the inputs' features."""
        total = np.zeros(len(self.pairs.rows))
        for s, g in enumerate(self.slopes):
            third = self.pairs.pick(input_cumulants[s])
            total += self.weights[:, s] ** 2 * np.einsum("pa,pb,pc,pabc->p", g, g, g, third)
        return total

    def second_derivative(self, curvature: Array) -> Array:
        """Each difference's second derivative along weight × Σ g, the likeliest error in θ̂.

        `curvature` (pairs, q) is the upper triangle of Σ H Σ, with H the difference's Hessian.
        """
        pull = np.concatenate([g * self.weights[:, s, None] for s, g in enumerate(self.slopes)], 1)
        a, b, times = upper_triangle(pull.shape[1])
        return (curvature * pull[:, a] * pull[:, b]) @ times
