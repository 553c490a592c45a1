"""The Lindeberg sum and the Feller ratio of an estimator's first-order terms.

The terms are one for each observation and one for each run. Those of the observations are
integrated over the true input distributions, and those of the runs are sampled at the true θ. An
empirical input's observation has a spanned and an unspanned effect, which may weigh differently.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.estimators._recentered import Recentered
from rsstats.inputs._empirical import Empirical
from rsstats.problems._effects import ObservationEffects, observation_effects
from rsstats.problems._problem import Problem, true_samplers
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._habits import Habits
from rsstats.simulation._seen_draws import summed_scores
from rsstats.simulation._streams import Streams
from rsstats.validation.harness._verdicts import Measured

EPSILON = 0.1
_GROUPS = 24


class TailMoments(NamedTuple):
    """The law of |Y|: its sorted values, and E[Y²; |Y| ≥ value] at each and beyond the last."""

    sizes: Array
    beyond: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "TailMoments":
        return cls.of_centred(values - weights @ values, weights)

    @classmethod
    def of_centred(cls, values: Array, weights: Array) -> "TailMoments":
        sizes = np.abs(values)
        order = np.argsort(sizes)
        return cls(sizes[order], np.append((weights * sizes**2)[order][::-1].cumsum()[::-1], 0))

    def above(self, threshold: Array) -> Array:
        """E[Y²; |Y| > threshold]."""
        return self.beyond[np.searchsorted(self.sizes, threshold, side="right")]


class Terms(NamedTuple):
    """For one pair: the law of each input's whole effect, and samples of a run's error.

    `parts` splits the effect of each empirical input, by its number.
    """

    inputs: list[TailMoments]
    parts: dict[int, ObservationEffects]
    noise: Array
    residual: Array


def terms_of(problem: Problem, pair: Sequence[int], seed: int) -> Terms:
    """The terms of the difference between the two designs of `pair`."""
    gradient = problem.true_values.gradient
    slopes, laws, parts = gradient[pair[0]] - gradient[pair[1]], [], {}
    for s, each in enumerate(problem.true_inputs):
        if isinstance(each.family, Empirical):
            weights, spanned, unspanned = parts[s] = observation_effects(problem, s, pair)
            laws.append(TailMoments.of(spanned + unspanned, weights))
        else:
            _, weights, statistic = each.statistic_on_grid()
            laws.append(TailMoments.of(statistic @ slopes[problem.model.theta_slices[s]], weights))
    return Terms(laws, parts, *_run_errors(problem, pair, seed))


def _run_errors(problem: Problem, pair: Sequence[int], seed: int) -> tuple[Array, Array]:
    """A sample of the error of one run, and what regression on its draws leaves of that."""
    model = problem.model
    runs = 50_000 if model.vectorized else 2000
    variates = Variates(model, true_samplers(problem), (runs, 1), Streams(seed), 1)
    needed = np.ones((runs, 2, 1), dtype=bool)
    outputs, counts = call_simulator(variates, np.array(pair), needed, Habits(), strict=False)
    noise = outputs[:, 0, 0] - outputs[:, 1, 0]
    noise -= noise.mean()  # all NaN if any run failed
    if not model.regressors or np.isnan(noise).any():
        return noise, noise
    draws = summed_scores(variates, counts, [each.scores for each in problem.true_inputs])[:, :, 0]
    draws -= draws.mean(axis=0)
    return noise, noise - draws @ np.linalg.lstsq(draws, noise)[0]


def has_known_weights(estimator: Estimator) -> bool:
    """Whether the estimator's weights on observations and runs are known."""
    if type(estimator) is MovingAverage:
        return not isinstance(estimator.drop_rate, str)
    return type(estimator) is Recentered


def _all_observations(
    effects: ObservationEffects, sizes: Array, spanned: float, unspanned: Array
) -> TailMoments:
    """The tail moments, summed over an input's observations, when its two parts weigh differently.

    `unspanned` is the weight at each stage. It falls with the stage, fastest at the start, so the
    stages are taken in geometric groups, each at its root mean square.
    """
    starts = np.unique(np.geomspace(1, len(sizes), _GROUPS).round().astype(int)) - 1
    counts = np.add.reduceat(sizes, starts)
    weights = np.sqrt(np.add.reduceat(sizes * unspanned**2, starts) / counts)
    values = spanned * effects.spanned + np.outer(weights, effects.unspanned)
    return TailMoments.of_centred(values.ravel(), np.outer(counts, effects.probabilities).ravel())


def conditions(
    terms: Terms, estimator: Estimator, data: Array, runs: Array
) -> tuple[Measured, Measured]:
    """The Lindeberg sum and the Feller ratio after sizes of shapes (t, S) and (t,)."""
    if isinstance(estimator, MovingAverage):
        rate = estimator.fixed_rate()
        weights, noise = theory.observation_weights(data, runs, rate), terms.noise
        count = runs[theory.dropped_stages(rate, len(runs)) :].sum()
    else:
        weights, noise, count = np.ones_like(data) / data.sum(axis=0), terms.residual, runs.sum()
    variances = weights**2 * [law.beyond[0] for law in terms.inputs]
    pooled = {}
    if isinstance(estimator, Recentered):  # which weighs an unspanned part as the mean of all runs
        plain = theory.observation_weights(data, runs, 0)
        for s, part in terms.parts.items():
            pooled[s] = _all_observations(part, data[:, s], weights[0, s], plain[:, s])
            spanned, unspanned = np.square([part.spanned, part.unspanned]) @ part.probabilities
            variances[:, s] = weights[:, s] ** 2 * spanned + plain[:, s] ** 2 * unspanned

    def both(sample: Array) -> tuple[float, float]:
        squares = (sample / count) ** 2
        total = (data * variances).sum() + count * squares.mean()
        threshold = EPSILON * np.sqrt(total)
        large = count * (squares * (squares > threshold**2)).mean()
        for s, law in enumerate(terms.inputs):
            if s in pooled:
                large += pooled[s].above(threshold)
            else:
                large += data[:, s] * weights[:, s] ** 2 @ law.above(threshold / weights[:, s])
        return large / total, max(variances.max(initial=0), squares.mean()) / total

    groups = np.array([both(part) for part in noise.reshape(20, -1)])
    lindeberg, feller = (
        Measured(value, Measured.mean(spread).se, len(noise))
        for value, spread in zip(both(noise), groups.T, strict=True)
    )
    return lindeberg, feller
