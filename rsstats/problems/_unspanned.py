"""The true effects of one observation that an empirical input's features do not span."""

from collections.abc import Iterable

import numpy as np

from rsstats._core.arrays import Array, ratio, semidefinite, solve_semidefinite
from rsstats.inputs._empirical_truth import EmpiricalTruth

_WARM_UPS = 400
_MOST_TERMS = 20_000_000


class UnspannedEffects:
    """Sums of the runs' residuals, by the bin of each value that they drew.

    They are kept in two independent halves, whose product has no bias from the sums' own noise.
    """

    def __init__(self, truth: EmpiricalTruth, designs: int) -> None:
        self._truth, self._runs, self._draws = truth, np.zeros(2), 0
        self._sums = np.zeros((2, len(truth.bin_masses), designs))

    def add(self, half: int, residuals: Array, draws: Iterable[Array], counts: Array) -> None:
        """Add runs with these `residuals` (n, K). Each consumed its first `counts` (n,) `draws`."""
        for k, values in enumerate(draws):
            used = k < counts
            np.add.at(self._sums[half], self._truth.bin_of(values[used]), residuals[used])
        self._runs[half] += len(residuals)
        self._draws += int(counts.sum())

    @property
    def draws_per_run(self) -> float:
        return float(self._draws / self._runs.sum())

    @property
    def _halves(self) -> Array:
        masses = self._truth.bin_masses[:, None]
        means = self._sums / self._runs[:, None, None]
        return ratio(means, masses) - means.sum(axis=1, keepdims=True)

    def at(self, values: Array) -> Array:
        """The effect of each value on each design's mean, on a new last axis."""
        return self._halves.mean(axis=0)[self._truth.bin_of(values)]

    def cov(self) -> Array:
        """Their covariance (K, K); long-run if the data are dependent."""
        first, second = self._halves
        cov = (self._truth.bin_masses[:, None] * first).T @ second
        return self._truth.long_run_cov(semidefinite((cov + cov.T) / 2), self.at)

    def missed_by_knots(self, gradient: Array, observations: int) -> Array:
        """How much less (K, K) is spanned, on average, if so many `observations` set the knots.

        `gradient` (K, d) is the spanned effect at the true knots.
        """
        truth = self._truth
        values, weights = truth.atoms()
        effects = truth.scores(values) @ gradient.T + self.at(values)
        effects = weights[:, None] * (effects - weights @ effects)

        def spanned(features: Array) -> Array:
            centred = features - weights @ features
            cross, cov = centred.T @ effects, (weights[:, None] * centred).T @ centred
            return cross.T @ solve_semidefinite(cov[None], cross[None])[0]

        count = int(np.clip(_MOST_TERMS // max(len(values), observations), 10, _WARM_UPS))
        rng = np.random.default_rng(0)
        sampled = sum(
            spanned(truth.sampled_features(rng, observations, values)) for _ in range(count)
        )
        return spanned(truth.statistic(values)) - sampled / count
