"""The choice's shortfall from the best design: its interval, and the verdict that follows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from rsstats._core.arrays import Array, ratio
from rsstats.bands._mcb import OneLookBand
from rsstats.bands._youth import is_young
from rsstats.estimators._evidence import Estimate
from rsstats.theory import pair_variances

_MOST_EXACT = 40  # with more designs, Bonferroni's quantile stands in for the joint one
_ROUNDING = 1e-14  # of the largest output


@dataclass(frozen=True)
class RunDifferences:
    """Each design's output less the choice's, run by run, where larger is better.

    `powers` (4, K) sums the powers 0 to 3 of the differences, less the `first` of them.
    `farthest` (K,) is the most that any has strayed from that, and `rounding` (K,) the most that
    arithmetic explains.
    """

    first: Array
    powers: Array
    farthest: Array
    rounding: Array

    @classmethod
    def of(cls, outputs: Array, choice: int, earlier: Self | None = None) -> Self:
        """From `outputs` (K, runs), and any `earlier` runs."""
        own = outputs[choice]
        first = outputs[:, 0] - own[0] if earlier is None else earlier.first
        strayed = outputs - own - first[:, None]
        squares = strayed * strayed
        sums = [strayed.sum(axis=1), squares.sum(axis=1), (squares * strayed).sum(axis=1)]
        powers = np.array([np.full(len(first), outputs.shape[1]), *sums])
        farthest, largest = np.abs(strayed).max(axis=1), np.abs(outputs).max(axis=1)
        rounding = _ROUNDING * np.maximum(largest, largest[choice])
        if earlier is not None:
            powers += earlier.powers
            farthest = np.maximum(farthest, earlier.farthest)
            rounding = np.maximum(rounding, earlier.rounding)
        return cls(first, powers, farthest, rounding)

    @property
    def constant(self) -> Array:
        return self.farthest <= self.rounding

    @property
    def variance(self) -> Array:
        mean, square, _ = self.powers[1:] / self.powers[0]
        return np.maximum(square - mean**2, 0) * ~self.constant

    def skewness(self, sd: Array) -> Array:
        """That of an estimate with this `sd`, taken as a mean of variance/sd² differences.

        It is at most 1 in size, as for an event that was seen once.
        """
        mean, square, cube = self.powers[1:] / self.powers[0]
        third = cube - 3 * mean * square + 2 * mean**3
        return np.clip(ratio(ratio(third, self.variance) * sd, self.variance), -1, 1)


class Expected(NamedTuple):
    """The runs on all the data, and the standard errors (K,) that they imply for another check.

    A third of the record, or a few trials, can miss a rare event that the whole record holds, and
    would then seem surer than they are.
    """

    differences: RunDifferences
    sd: Array


def _quantiles(estimate: Estimate, level: float) -> Array:
    """z_i (K,): the standard errors within which design i's differences from all the others lie."""
    designs, sd = np.arange(estimate.mean.shape[1]), estimate.sd[0]
    bonferroni = -special.stdtrit(estimate.evidence.dof[0], level / (len(designs) - 1))
    if len(designs) > _MOST_EXACT:
        return np.full(len(designs), bonferroni)
    widths = OneLookBand(level).design_widths(estimate, np.zeros_like(designs), designs)
    return np.where(sd.any(axis=1), ratio(widths.max(axis=1), sd.max(axis=1)), bonferroni)


def _reach(z: Array, sd: Array, skewness: Array) -> Array:
    """How far above its estimate a mean may be: z standard errors, as they would be there.

    A difference that rests on a few rare events has a standard error that is smallest just when
    too few were seen. So, as in Wilson's interval, solve x² = z²(sd² + skewness × sd × x).
    """
    half = z * np.maximum(skewness, 0) / 2
    return z * sd * (half + np.sqrt(1 + half**2))


@dataclass(frozen=True)
class Shortfall:
    """How far each design is `ahead` of the choice (K,), with its limits `low` and `high`.

    Each limit on the shortfall, which is the largest lead, holds at the level that it was made for.
    `sd` (K,) is each lead's standard error, and
    `noise` (K,) is the simulation's share of each lead's variance. A `constant` lead was the same
    in every run. `means` and `errors` are each design's own, where larger is better.
    """

    tolerance: float
    ahead: Array
    low: Array
    high: Array
    sd: Array
    noise: Array
    constant: Array
    means: Array
    errors: Array

    @classmethod
    def of(
        cls,
        estimate: Estimate,
        level: float,
        choice: int,
        tolerance: float,
        seen: RunDifferences,
        expected: Expected | None = None,
    ) -> Self:
        """From an estimate and the runs `seen` behind it. No limit is nearer than `expected`."""
        means, sd, constant = estimate.mean[0], estimate.sd[0, choice], seen.constant
        z = _quantiles(estimate, level)
        sources = [(seen, sd * ~constant), *([expected] if expected else [])]
        # The lower limit must hold against every rival of the choice; the upper, of the best.
        down = np.max([_reach(z[choice], e, -runs.skewness(e)) for runs, e in sources], axis=0)
        up = np.max([_reach(z, e, runs.skewness(e)) for runs, e in sources], axis=0)
        ahead = np.where(constant, seen.first, means - means[choice])
        for boundary in (0.0, tolerance):
            ahead[np.abs(ahead - boundary) <= seen.rounding] = boundary
        # A choice that guards against a rare event trails by a constant until one is seen.
        low = np.where(constant, np.minimum(ahead, 0), ahead - down)
        high = ahead + up
        if is_young(level, estimate.evidence.observations, seen.powers[0, :1])[0]:
            high[constant & (np.arange(len(high)) != choice)] = np.inf  # and so may a rival
        noise = ratio(pair_variances(estimate.su[0])[choice], sd**2)
        errors = np.sqrt(np.maximum(np.diag(estimate.cov[0]), 0))
        return cls(tolerance, ahead, low, high, sd, noise, constant, means, errors)

    @cached_property
    def verdict(self) -> str:
        if self.low.max() > self.tolerance:
            return "refuted"
        return "confirmed" if self.high.max() <= self.tolerance else "open"

    @property
    def threats(self) -> Array:
        """The designs that may be ahead by more than the tolerance."""
        return self.high > self.tolerance

    @property
    def unproved(self) -> Array:
        """The designs that were ahead by more than the tolerance, and by the same in every run."""
        return self.constant & (self.ahead > self.tolerance)

    @property
    def runs_could_settle(self) -> bool:
        """Whether the verdict would be settled if the estimates had no simulation error."""
        left = np.sqrt(np.clip(1 - self.noise, 0, 1))
        low, high = (self.ahead + left * (limit - self.ahead) for limit in (self.low, self.high))
        return bool(high.max() <= self.tolerance or (low[~self.constant] > self.tolerance).any())
