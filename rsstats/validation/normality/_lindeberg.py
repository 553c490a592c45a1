"""The Lindeberg sum and the Feller ratio of an estimator's first-order terms.

The terms are one for each observation and one for each run. Those of the observations are
integrated over the true input distributions, and those of the runs are sampled at the true θ.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.estimators._recentered import Recentered
from rsstats.problems._problem import Problem
from rsstats.simulation._habits import Habits
from rsstats.simulation._runs import RunPlan, simulate
from rsstats.simulation._streams import Streams
from rsstats.validation.harness._verdicts import Measured

EPSILON = 0.1


class TailMoments(NamedTuple):
    """The law of |Y|: its sorted values, and E[Y²; |Y| ≥ value] at each and beyond the last."""

    sizes: Array
    beyond: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "TailMoments":
        sizes = np.abs(values - weights @ values)
        order = np.argsort(sizes)
        return cls(sizes[order], np.append((weights * sizes**2)[order][::-1].cumsum()[::-1], 0))

    def above(self, threshold: Array) -> Array:
        """E[Y²; |Y| > threshold]."""
        return self.beyond[np.searchsorted(self.sizes, threshold, side="right")]


class Terms(NamedTuple):
    """For one pair: the law of each input's ∇δᵀ(D − θ), and samples of a run's error."""

    inputs: list[TailMoments]
    noise: Array
    residual: Array


def terms_of(problem: Problem, pair: Sequence[int], seed: int) -> Terms:
    """The terms of the difference between the two designs of `pair`."""
    model, truth = problem.model, problem.true_values
    slopes, laws, fits = truth.gradient[pair[0]] - truth.gradient[pair[1]], [], []
    for each, part in zip(problem.true_inputs, model.theta_slices, strict=True):
        _, weights, statistic = each.statistic_on_grid()
        laws.append(TailMoments.of(statistic @ slopes[part], weights))
        empty = each.family.empty_fit(1, skewness=False, long_run=False)
        fits.append(replace(empty, count=np.ones(1, dtype=int), anchor=each.theta[None]))
    runs, alive = np.array([50_000 if model.vectorized else 2000]), np.ones((1, 2), dtype=bool)
    plan = RunPlan(model, fits, 1, np.array(pair), alive, runs, gradients=False)
    made = simulate(plan, Streams(seed), Habits(), strict=False)
    table = made.outputs
    if model.regressors and made.draws:
        table = np.concatenate([table.T, made.draws.scores().T], axis=1).T
    table = table[0] - table[0].mean(axis=1, keepdims=True)
    noise, draws = table[0] - table[1], table[2:].T
    if made.failed.any():
        return Terms(laws, noise * np.nan, noise * np.nan)
    return Terms(laws, noise, noise - draws @ np.linalg.lstsq(draws, noise)[0])


def has_known_weights(estimator: Estimator) -> bool:
    """Whether the estimator's weights on observations and runs are known."""
    if type(estimator) is MovingAverage:
        return not isinstance(estimator.drop_rate, str)
    return type(estimator) is Recentered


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

    def both(sample: Array) -> tuple[float, float]:
        squares = (sample / count) ** 2
        total = (data * variances).sum() + count * squares.mean()
        threshold = EPSILON * np.sqrt(total)
        large = count * (squares * (squares > threshold**2)).mean()
        for s, law in enumerate(terms.inputs):
            large += data[:, s] * weights[:, s] ** 2 @ law.above(threshold / weights[:, s])
        return large / total, max(variances.max(initial=0), squares.mean()) / total

    groups = np.array([both(part) for part in noise.reshape(20, -1)])
    lindeberg, feller = (
        Measured(value, Measured.mean(spread).se, len(noise))
        for value, spread in zip(both(noise), groups.T, strict=True)
    )
    return lindeberg, feller
