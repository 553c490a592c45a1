"""Fourth moments of an input's features, which tell how well their variance is known."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rsstats._core.arrays import (
    Array,
    add_gram,
    pair_products,
    pick,
    ratio,
    safe_exponent,
    upper_triangle,
    zeros,
)
from rsstats._core.state import state_field

MOST_FEATURES = 8  # the sums grow as the fourth power of the features


@dataclass(frozen=True)
class FourthPowers:
    """The `sums` (R, q, q) of u_a u_b u_c u_d, over the q pairs a ≤ b and c ≤ d of the features u.

    Each feature is divided by 2 to its `exponent` (R, d), or its fourth power could overflow.
    """

    sums: Array = state_field("replication", "pair", "pair", key="sums")
    exponent: Array = state_field("replication", "theta", key="exponent")

    @classmethod
    def start(cls, rows: int, d: int) -> Self | None:
        """None if there are too many features."""
        pairs = d * (d + 1) // 2
        return (
            cls(zeros(rows, pairs, pairs), zeros(rows, d, dtype=int))
            if d <= MOST_FEATURES
            else None
        )

    def add(self, terms: Array, squares: Array) -> Self:
        """Add `terms` (R, d, n). `squares` (R, d) sums their squares and those of all before."""
        exponent, sums = safe_exponent(squares), self.sums.copy(order="F")
        if (change := self.exponent - exponent).any():
            a, b, _ = upper_triangle(terms.shape[1])
            of_pair = change[:, a] + change[:, b]
            np.ldexp(sums, of_pair[:, :, None] + of_pair[:, None, :], out=sums)
        if exponent.any():
            terms = np.ldexp(terms, -exponent[:, :, None])
        add_gram(sums, pair_products(terms))
        return type(self)(sums, exponent)


class Tails(NamedTuple):
    """What gives the kurtosis of any combination gᵀu of one input's features.

    `powers` sums over these `observations` (R,) of u, which have this `mean` (R, d) and `cov`
    (R, d, d), with their number as its divisor.
    """

    observations: Array
    mean: Array
    cov: Array
    powers: FourthPowers | None

    @classmethod
    def of_distribution(cls, centred: Array, weights: Array) -> Self:
        """Of features (n, d) with mean 0, which have these probabilities (n,)."""
        cov, powers = (weights * centred.T) @ centred, FourthPowers.start(1, centred.shape[1])
        powers = powers and powers.add((centred.T * weights**0.25)[None], np.diag(cov)[None])
        return cls(np.ones(1), zeros(1, centred.shape[1]), cov[None], powers)

    def kurtosis(self, rows: Array, g: Array, third: Array) -> Array:
        """That of gᵀu in these replications, for `g` (rows, d) and its `third` cumulant (rows,).

        Without `powers` it is 3 plus the squared skewness, which is about right for a normal
        variable and for a rare event.
        """
        variance = np.einsum("pa,pab,pb->p", g, pick(self.cov, rows), g)
        inverse_sd = ratio(1.0, np.sqrt(np.maximum(variance, 0)))
        g, skewness = g * inverse_sd[:, None], third * inverse_sd * inverse_sd * inverse_sd
        if self.powers is None:
            return 3 + skewness**2
        a, b, times = upper_triangle(g.shape[1])
        scaled = np.ldexp(g, pick(self.powers.exponent, rows))
        products = scaled[:, a] * scaled[:, b] * times
        fourth = np.einsum("pa,pab,pb->p", products, pick(self.powers.sums, rows), products)
        mean = (g * pick(self.mean, rows)).sum(axis=1)
        return fourth / pick(self.observations, rows) - mean * (4 * skewness + mean * (6 + mean**2))
