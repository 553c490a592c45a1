"""Tests of what the guarantees assume of an input's data: independence, stability, the family."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arguments import probability
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.inputs._continuous import Normal
from rsstats.inputs._discrete import Categorical, is_nominal
from rsstats.inputs._family import Family
from rsstats.inputs._goodness import better_family, fit_p_values
from rsstats.inputs._input_model import InputModel
from rsstats.inputs._resampling import resampled_p_values

FEWEST_TESTED = 20
_MOST_LAGS = 14
_MOST_PERMUTED = 5000
_SORTED_SHARE = 0.95  # of the steps between values: several sorted files may have been joined


class Finding(NamedTuple):
    """An assumption that the data contradict.

    Attributes
    ----------
    kind : {"dependence", "drift", "sorted", "fit"}
        "sorted" takes the place of the first two, which data in order of size cannot show.
    p_value : float
        Corrected for the number of tests.
    message : str
        What was seen, and what to do.
    """

    kind: str
    p_value: float
    message: str


def diagnose(
    values: Any, family: Family, *, level: float = 0.01, long_run: bool = False
) -> tuple[Finding, ...]:
    """Test one input's data, in their order of arrival, for dependence, drift and poor fit.

    Dependence is a Ljung-Box test, and drift a CUSUM test, both on ranks and confirmed by
    permutation. Fit is a parametric bootstrap of the variance and of the Anderson-Darling
    distance; it allows for values rounded to at most half a standard deviation. Bonferroni's
    correction keeps the chance of any false alarm to about `level` or less.
    Fewer than 20 values are not tested, and no finding is no proof.

    Parameters
    ----------
    values : array_like
    family : Family
    level : float
        The false-alarm rate of one call.
    long_run : bool
        The procedure allows for stationary dependence, so test only for drift and for fit, each
        against a long-run variance.

    Examples
    --------
    >>> counts = np.random.default_rng(0).negative_binomial(5, 0.2, size=200)
    >>> [finding.kind for finding in rs.diagnose(counts, rs.Poisson())]
    ['fit']
    >>> rs.diagnose(counts, rs.NegativeBinomial())
    ()
    """
    if not isinstance(family, Family):
        raise SettingError(f"family must be one such as rs.Poisson(), not {family!r}")
    coded = family.checked_values(values, "the data")
    return diagnose_coded(coded, family, probability("level", level), long_run)


def diagnose_coded(
    values: Array, family: InputModel, level: float, long_run: bool
) -> tuple[Finding, ...]:
    """`diagnose`, for values that `checked_values` has already turned into floats."""
    if not isinstance(family, Family):  # the tests read the values through the family
        return ()
    if len(values) < FEWEST_TESTED or values.min() == values.max() or _is_one_value(values, family):
        return ()

    from scipy import stats
    from statsmodels.stats.multitest import multipletests

    ranks = stats.rankdata(_numbers(values, family))
    scores = (ranks - ranks.mean()) / ranks.std()
    inflation = fit_inflation = 1.0
    if _is_sorted(ranks, family):
        orders = _drift_p_value(scores, 1.0, level), _dependence_p_value(scores, level)
        tests = [("sorted", p) for p in orders]
    else:
        if long_run:
            inflation = max(_variance_inflation(scores), 1.0)
            lag_one = _autocorrelations(scores)[0]  # Newey and West fall short if this is near 1
            fit_inflation = max(inflation, (1 + lag_one) / (1 - lag_one))
        tests = [("drift", _drift_p_value(scores, inflation, level))]
        tests += [] if long_run else [("dependence", _dependence_p_value(scores, level))]
    tests += [("fit", p) for p in fit_p_values(values, family, level, fit_inflation)]
    corrected = multipletests([p for _, p in tests], method="bonferroni")[1]
    explain = {
        "sorted": _sorted_message,
        "dependence": _dependence_message,
        "drift": _drift_message,
        "fit": _poor_fit_message,
    }
    findings = []
    for kind, message in explain.items():
        p = min((p for (of, _), p in zip(tests, corrected, strict=True) if of == kind), default=1)
        if p <= level:
            findings.append(Finding(kind, float(p), message(values, scores, family)))
    return tuple(findings)


def _is_one_value(values: Array, family: Family) -> bool:
    """Whether the data, and the distribution fitted to them, are constant but for rounding error.

    Only a normal fit can be narrower than a few parts in ten million.
    """
    least = (1e-13 if isinstance(family, Normal) else 1e-7) * abs(values.mean())
    return values.std() <= least and not family.distribution(family.fit(values)).std() > least


def _numbers(values: Array, family: Family) -> Array:
    """The user's own numbers. Categories that are not numbers keep their codes."""
    decode = isinstance(family, Categorical) and not is_nominal(family)
    return family._decode(values).astype(float) if decode else values


def _is_sorted(ranks: Array, family: Family) -> bool:
    """Whether nearly all steps go one way, or each category comes in one block."""
    steps = np.diff(ranks)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    grouped = is_nominal(family) and rises + falls < len(np.unique(ranks))
    return bool(grouped or max(rises, falls) >= _SORTED_SHARE * (rises + falls))


def _variance_inflation(scores: Array) -> float:
    """The long-run variance of unit-variance scores, by Newey and West's estimator."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    lags = min(int(np.sqrt(len(scores))), 200)
    return float(np.squeeze(S_hac_simple(scores, nlags=lags)) / len(scores))


def _autocorrelations(scores: Array) -> Array:
    """Along the first axis, at lags 1 to 14 or fewer."""
    lags = range(1, min(_MOST_LAGS, len(scores) // 4) + 1)
    return np.array([(scores[k:] * scores[:-k]).sum(axis=0) for k in lags]) / len(scores)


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


def _dependence_p_value(scores: Array, level: float) -> float:
    from statsmodels.tsa.stattools import q_stat  # acorr_ljungbox is quadratic in the length

    p = q_stat(_autocorrelations(scores), len(scores))[1][-1]
    return _confirmed_by_permutation(
        p, scores, lambda each: (_autocorrelations(each) ** 2).sum(axis=0), level
    )


def _drift_p_value(scores: Array, inflation: float, level: float) -> float:
    from scipy import stats

    p = float(stats.kstwobign.sf(_cusum(scores) / np.sqrt(inflation)))
    return p if inflation > 1 else _confirmed_by_permutation(p, scores, _cusum, level)


def _sorted_message(values: Array, scores: Array, family: Family) -> str:
    return (
        "the data are sorted by value, so the first batches are not a fair sample and the "
        "guarantee does not apply; give them in their order of arrival (--by), or all at once, to "
        "rs.compare or as one batch. If they did arrive in this order, they drift"
    )


def _dependence_message(values: Array, scores: Array, family: Family) -> str:
    correlations = _autocorrelations(scores)
    sizes = np.abs(correlations)
    lag = int((sizes >= 0.9 * sizes.max()).argmax())  # a period, rather than a multiple of it
    return (
        f"the data show serial dependence (rank autocorrelation {correlations[lag]:.2f} at lag "
        f"{lag + 1}), and the guarantee assumes none; model any weekly or seasonal pattern as "
        "separate inputs, or use long_run=True (--long-run)"
    )


def _drift_message(values: Array, scores: Array, family: Family) -> str:
    cut = int(np.abs(scores.cumsum()).argmax()) + 1
    if isinstance(family, Categorical) and is_nominal(family):
        parts = np.split(values.astype(int), [cut])
        early, late = (np.bincount(p, minlength=len(family.values)) / len(p) for p in parts)
        k = np.abs(late - early).argmax()
        before, after = f"{family.values[k]!r} is {early[k]:.1%} of them", f"{late[k]:.1%}"
    else:
        first, second = (part.mean() for part in np.split(_numbers(values, family), [cut]))
        digits = next((n for n in range(4, 17) if f"{first:.{n - 1}g}" != f"{second:.{n - 1}g}"), 4)
        before, after = f"mean {first:.{digits}g}", f"{second:.{digits}g}"
    return (
        f"the data drift ({before} up to observation {cut}, then {after}), so no one distribution "
        "describes them and the guarantee does not apply; use a period that is stable"
    )


def _poor_fit_message(values: Array, scores: Array, family: Family) -> str:
    seen, fitted = values.var(), float(family.distribution(family.fit(values)).var())
    how = f"the data's variance is {seen:.4g}, the fitted one {fitted:.4g}"
    better = better_family(values, family)
    return (
        f"{family!r} is a poor fit ({'in shape' if abs(fitted / seen - 1) < 0.05 else how}), so "
        "the simulated input is not the real one; "
        + (f"{better} fits better" if better else "no other built-in family fits much better")
    )
