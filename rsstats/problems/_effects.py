"""What one observation of an empirical input does to the difference of two designs' means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array, ratio
from rsstats.problems._problem import Problem


class ObservationEffects(NamedTuple):
    """For values that stand for the truth: their probabilities, and each effect's two parts."""

    probabilities: Array
    spanned: Array
    unspanned: Array


def observation_effects(problem: Problem, s: int, pair: Sequence[int]) -> ObservationEffects:
    """Those of input `s`, with knots at the true quartiles, and signed for maximisation.

    The unspanned effects are sampled. They are scaled to the variance that theory uses, which is
    free of their own noise.
    """
    truth, sign, designs = problem.true_inputs[s], np.array([1, -1]), list(pair)
    values, weights = truth.atoms()
    slopes = sign @ problem.true_values.gradient[designs, problem.model.theta_slices[s]]
    effects = problem._sampled.unspanned[s]
    rest = problem.model.goal_sign * effects.at(values)[:, designs] @ sign
    rest -= weights @ rest
    variance = max(sign @ effects.cov()[np.ix_(designs, designs)] @ sign, 0)
    scale = np.sqrt(ratio(variance, weights @ rest**2))
    return ObservationEffects(weights, truth.scores(values) @ slopes, scale * rest)
