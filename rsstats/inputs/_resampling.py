"""Monte Carlo p-values from a fixed private stream."""

import math
from collections.abc import Callable

import numpy as np

from rsstats._core.arrays import Array

_STREAM = 20_222_375
_RESAMPLES_AT_ONCE = 100
_FAR = 3  # an exponential tail passes 3 times the largest of 100 with a chance of 6 in a million


def resampled_p_values(
    observed: Array,
    resample: Callable[[np.random.Generator, int], Array],
    level: float,
    thin_tails: bool = False,
) -> list[float]:
    """Upper-tail p-values of some statistics; `resample` gives more of shape (statistics, count).

    It stops early once no p-value can end at `level` or below. With `thin_tails`, a statistic
    that is several times the largest of its first resamples is taken to be beyond all the others.
    """
    rng = np.random.default_rng(_STREAM)
    most = min(math.ceil(20 / level / _RESAMPLES_AT_ONCE) * _RESAMPLES_AT_ONCE, 100_000)
    hits, made = np.ones(len(observed)), 0
    while made < most and hits.min() <= level * (most + 1):
        resampled = resample(rng, _RESAMPLES_AT_ONCE)
        hits += (~(resampled < observed[:, None] - 1e-9)).sum(axis=1)
        far = observed > _FAR * resampled.max(axis=1)
        if thin_tails and not made and far.any():
            return np.where(far, 1 / (most + 1), hits / (_RESAMPLES_AT_ONCE + 1)).tolist()
        made += _RESAMPLES_AT_ONCE
    return (hits / (made + 1)).tolist()
