"""The skewness and kurtosis of the difference between two designs' outputs in one run."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rsstats._core.arrays import Array, inner, ratio, safe_exponent, zeros
from rsstats._core.state import state_field
from rsstats.estimators._input_error import Pairs

_FEW = 0.2  # below this share of the replications, picking them out saves time
_TERMS_AT_ONCE = 50_000  # which stay in the cache


class PairShape(NamedTuple):
    """For each of some pairs. A constant difference has the skewness 0 and the kurtosis 1."""

    skewness: Array
    kurtosis: Array


@dataclass(frozen=True)
class PairPowers:
    """The `sums` (R, k, k, 2) of the third and fourth powers of X_i − X_j, for i < j.

    They are summed pair by pair: common random numbers make a difference so much smaller than its
    terms that expanding the power would lose it. Each is scaled to suit its two designs' `largest`
    (R, k) sum of squares of any stage, or a fourth power could overflow or underflow.
    """

    sums: Array = state_field("replication", "design", "design", "power", key="sums")
    largest: Array = state_field("replication", "design", key="largest")

    @classmethod
    def start(cls, rows: int, designs: int) -> Self:
        return cls(zeros(rows, designs, designs, 2), zeros(rows, designs))

    def add(self, outputs: Array, alive: Array) -> Self:
        """Add `outputs` (R, k, runs), 0 where a run does not count, of those `alive` (R, k)."""
        largest = np.maximum(self.largest, np.einsum("rin,rin->ri", outputs, outputs))
        sums, exponents = self.sums, None
        if safe_exponent(largest).any() or safe_exponent(self.largest).any():
            exponents = _pair_exponents(largest)
            change = _pair_exponents(self.largest) - exponents
            sums = np.ldexp(sums, change[..., None] * np.array([3, 4]))
        total = zeros(*sums.shape)
        for j in range(1, outputs.shape[1]):
            kept = np.flatnonzero(alive[:, j])
            rows = kept if len(kept) < _FEW * len(alive) else slice(None)
            exponent = None if exponents is None else exponents[rows, :j, j]
            total[:, :j, j] = sums[:, :j, j]
            total[rows, :j, j] += _power_sums(outputs[rows, :j], outputs[rows, j], exponent)
        return type(self)(total, largest)


def _pair_exponents(largest: Array) -> Array:
    """The power of 2 (R, k, k) by which each difference is divided."""
    return safe_exponent(np.maximum(largest[:, :, None], largest[:, None, :]))


def _power_sums(earlier: Array, later: Array, exponent: Array | None) -> Array:
    """Sums (R, j, 2) of the third and fourth powers of `earlier` (R, j, n) less `later` (R, n)."""
    sums, step = zeros(*earlier.shape[:2], 2), max(_TERMS_AT_ONCE // max(later.size, 1), 1)
    for start in range(0, earlier.shape[1], step):
        part = slice(start, start + step)
        differences = earlier[:, part] - later[:, None]
        if exponent is not None:
            np.ldexp(differences, -exponent[:, part, None], out=differences)
        squares = differences * differences
        np.einsum("rin,rin->ri", squares, differences, out=sums[:, part, 0])
        np.einsum("rin,rin->ri", squares, squares, out=sums[:, part, 1])
    return sums


class RunShapes(NamedTuple):
    """The `powers` of some `runs` (R,), with the outputs' `mean` (R, k) and centred `scatter`."""

    runs: Array
    mean: Array
    scatter: Array
    powers: PairPowers

    @classmethod
    def of_sample(cls, outputs: Array) -> Self:
        """Of one replication's `outputs` (k, runs)."""
        (designs, runs), centred = outputs.shape, (outputs.T - outputs.mean(axis=1)).T[None]
        powers = PairPowers.start(1, designs).add(centred, np.ones((1, designs), dtype=bool))
        return cls(np.array([runs]), zeros(1, designs), inner(centred, centred), powers)

    def of(self, pairs: Pairs) -> PairShape:
        (rows, i, j), runs = pairs, np.maximum(pairs.pick(self.runs), 1)
        stored = rows, np.minimum(i, j), np.maximum(i, j)
        cubes, fourths = (self.powers.sums[..., power][stored] / runs for power in (0, 1))
        inverse_sd = ratio(1.0, np.sqrt(pairs.variances(self.scatter) / runs))
        largest = np.maximum(self.powers.largest[rows, i], self.powers.largest[rows, j])
        scale = np.ldexp(inverse_sd, safe_exponent(largest))
        mean = (self.mean[rows, i] - self.mean[rows, j]) * inverse_sd
        square = scale * scale
        skewness = np.sign(j - i) * cubes * square * scale - mean * (3 + mean**2)
        kurtosis = fourths * square**2 - mean * (4 * skewness + mean * (6 + mean**2))
        return PairShape(skewness, np.maximum(kurtosis, 1))
