"""Monte Carlo p-values from a fixed private stream."""

import math
from collections.abc import Callable

import numpy as np

from rsstats._core.arrays import Array

_STREAM = 20_222_375
_RESAMPLES_AT_ONCE = 100


def resampled_p_values(
    observed: Array, resample: Callable[[np.random.Generator, int], Array], level: float
) -> list[float]:
    """Upper-tail p-values of some statistics; `resample` gives more of shape (statistics, count).

    It stops early once no p-value can end at `level` or below.
    """
    rng = np.random.default_rng(_STREAM)
    most = min(math.ceil(20 / level / _RESAMPLES_AT_ONCE) * _RESAMPLES_AT_ONCE, 100_000)
    hits, made = np.ones(len(observed)), 0
    while made < most and hits.min() <= level * (most + 1):
        hits += (~(resample(rng, _RESAMPLES_AT_ONCE) < observed[:, None] - 1e-9)).sum(axis=1)
        made += _RESAMPLES_AT_ONCE
    return (hits / (made + 1)).tolist()
