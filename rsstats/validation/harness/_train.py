"""A problem in which an empirical input's features span almost nothing of its effect."""

import numpy as np
from scipy import stats

from rsstats._core.arrays import Array
from rsstats.inputs._empirical import Empirical
from rsstats.problems._problem import Problem
from rsstats.simulation._draws import Draw
from rsstats.simulation._model import Model

_HEADWAY, _DAYS = 10.0, 5
_OFFSETS = (0.0, 2.5, 5.0, 7.5)
_SHAPE, _SCALE = 3.0, 4.0  # of the journey's gamma distribution
_JITTER = 0.5


def _mean_wait(offset: float, draw: Draw) -> Array:
    arrivals = (draw("journey") + draw.rng.normal(0, _JITTER, draw.size) for _ in range(_DAYS))
    return np.asarray(sum((offset - arrival) % _HEADWAY for arrival in arrivals) / _DAYS)


def _true_wait(offset: float) -> float:
    """From the sawtooth's Fourier series, and the characteristic function of the arrival time."""
    w = 2 * np.pi / _HEADWAY * np.arange(1, 50)
    waves = np.exp(1j * w * offset - (_JITTER * w) ** 2 / 2) * (1 + 1j * _SCALE * w) ** -_SHAPE
    return float(_HEADWAY / 2 - 2 * (waves.imag / w).sum())


def train() -> Problem:
    """Time a train that leaves every ten minutes, to minimise a commuter's wait over five days.

    Each day she reaches the platform after a `journey`, give or take some noise of the simulator's.
    The wait is a sawtooth in the journey's length, which a spline with three knots cannot follow.
    """
    model = Model(_mean_wait, _OFFSETS, {"journey": Empirical()}, goal="min", vectorized=True)
    truth = {"journey": stats.gamma(_SHAPE, scale=_SCALE)}
    means = [_true_wait(offset) for offset in _OFFSETS]
    return Problem(model, truth, means=means, points=2**17, name="empirical train")
