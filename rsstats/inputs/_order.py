"""Tests of the order of one series, for serial dependence and for drift.

Each takes *scores*: ranks with mean 0 and variance 1.
"""

from collections.abc import Callable

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._resampling import resampled_p_values

_MOST_LAGS = 14
_MOST_PERMUTED = 5000
_FEWEST_COINCIDENCES = 20  # expected at a lag, for an autocorrelation to be nearly normal


def variance_inflation(scores: Array) -> float:
    """The long-run variance of a series with mean 0, by Newey and West's estimator."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    lags = min(int(np.sqrt(len(scores))), 200)
    return float(np.squeeze(S_hac_simple(scores, nlags=lags)) / len(scores))


def autocorrelations(scores: Array) -> Array:
    """Along the first axis, at lags 1 to 14 or fewer."""
    lags = range(1, min(_MOST_LAGS, len(scores) // 4) + 1)
    return np.array([(scores[k:] * scores[:-k]).sum(axis=0) for k in lags]) / len(scores)


def dependence_p_value(scores: Array, level: float) -> float:
    """Ljung and Box's test."""
    from statsmodels.tsa.stattools import q_stat  # acorr_ljungbox is quadratic in the length

    correlations = autocorrelations(scores)
    p = float(q_stat(correlations, len(scores))[1][-1])
    if len(scores) > _MOST_PERMUTED:
        return max(p, _rare_values_bound(scores, correlations))
    return _confirmed_by_permutation(
        p, scores, lambda each: (autocorrelations(each) ** 2).sum(axis=0), level
    )


def _rare_values_bound(scores: Array, correlations: Array) -> float:
    """A p-value for a series that is one value but for a few, and 0 for any other.

    Two rare values that fall close together by chance make a large autocorrelation. Bennett's
    inequality bounds that chance, where the normal limit does not.
    """
    largest = (scores**2).max()
    coincidences = len(scores) / largest**2
    if coincidences >= _FEWEST_COINCIDENCES:
        return 0.0
    excess = largest * np.abs(correlations).max()
    tail = np.exp(-coincidences * ((1 + excess) * np.log1p(excess) - excess))
    return min(float(len(correlations) * tail), 1.0)


def drift_p_value(scores: Array, inflation: float, level: float) -> float:
    """The CUSUM test, for scores whose long-run variance is `inflation`."""
    from scipy import stats

    p = float(stats.kstwobign.sf(_cusum(scores) / np.sqrt(inflation)))
    return p if inflation > 1 else _confirmed_by_permutation(p, scores, _cusum, level)


def _cusum(scores: Array) -> Array:
    """The CUSUM statistic: the largest running sum along the first axis, in size, over √n."""
    return np.abs(scores.cumsum(axis=0)).max(axis=0) / np.sqrt(len(scores))


def _confirmed_by_permutation(
    p: float, scores: Array, statistic: Callable[[Array], Array], level: float
) -> float:
    """The larger of an asymptotic p-value and a permutation one, which is exact with ties too."""
    if p > level or len(scores) > _MOST_PERMUTED:
        return p

    def shuffled(rng: np.random.Generator, count: int) -> Array:
        return statistic(rng.permuted(np.tile(scores, (count, 1)), axis=1).T)[None]

    return max(p, resampled_p_values(statistic(scores[:, None]), shuffled, level)[0])
