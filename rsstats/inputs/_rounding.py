"""Continuous data that were recorded on a grid, such as whole minutes."""

from collections.abc import Iterator

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._family import Family

_STREAM = 20_222_376
_COARSEST = 0.5  # in standard deviations: past that, a continuous input is unlike the data
_REFITS = 4
_REFIT_SIZE = 5000


def grid_step(values: Array) -> float | None:
    """The step of a fine grid on which the values lie, if there is one."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > 1e-9 * np.ptp(values)]
    step = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    steps = gaps / step
    regular = np.all(np.abs(steps - steps.round()) < 0.05 * steps)
    return step if regular and step <= _COARSEST * values.std() else None


def unrounded(values: Array, family: Family, step: float) -> Iterator[Array]:
    """What the values could have been if rounded down, to the nearest step, or up.

    Each is drawn from the fitted distribution within its own cell, and the fit is made again.
    """
    rng = np.random.default_rng(_STREAM)
    subsample = rng.permutation(len(values))[:_REFIT_SIZE]
    for below in (0, step / 2, step):
        low, high = values - below, values - below + step
        # A value that would have been rounded out of the support is usually given the least step.
        if below == step / 2:
            low[(values == values.min()) & ~family.contains(values - step * (1 + 1e-9))] = -np.inf
        sample = values
        for chosen in [subsample] * _REFITS + [np.arange(len(values))]:
            theta = family.project(family.statistic(sample).mean(axis=0, keepdims=True))
            fitted = family.distribution(family.parameters(theta))
            ends = fitted.cdf([low[chosen], high[chosen]])
            drawn = fitted.ppf(ends[0] + (ends[1] - ends[0]) * rng.random(ends.shape[1]))
            inside = (low[chosen] < drawn) & (drawn < high[chosen])  # the far tails lack the digits
            sample = np.where(inside, drawn, values[chosen])
        yield sample
