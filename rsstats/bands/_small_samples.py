"""From a normal point z to a width, where variances are estimated from small samples.

These steps are this project's own. They are heuristics, they only widen a band, and they vanish as
the samples grow. docs/theory.md gives the reason for each.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.bands._shortcuts import in_chunks
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._input_error import PairError, Pairs
from rsstats.theory._boundaries import student_bounds

_UNSEEN_SKEWNESS = 2.0  # a sample that misses a long tail shows little of its skewness
_SKEWNESS_ERRORS = 2 * 6**0.5  # two standard errors of a sample skewness, times √n
_UNEXPLAINED_RUNS = 2.0  # the large runs, still to come, that the regression may fail to explain


class Sampling(NamedTuple):
    """How some pairs' estimates fall short of being normal with a known variance v.

    `skewness` is that of the estimate, `dof` the degrees of freedom of v, and `inflation` what v
    is multiplied by.
    """

    skewness: Array
    dof: Array
    inflation: Array | float = 1.0


def small_sample_widths(
    estimate: Estimate,
    pairs: Pairs,
    point: Callable[[Array, PairError], Array],
    *,
    guards: bool,
    one_look: bool = False,
    enough: Array | None = None,
) -> Array:
    """The widths of the `pairs`. One that is plainly above or below `enough` is only bounded.

    `point` gives z for some of them, from their positions and from their input error, which is in
    standard errors.
    """
    evidence, weights, widths = estimate.evidence, estimate.both_weights, estimate.sd[pairs]
    varied = np.flatnonzero(widths > 0)
    for part in in_chunks(len(varied), _numbers_a_pair(evidence.model.theta_size)):
        at = varied[part]
        error = evidence.input_error.of_pairs(pairs.take(at), weights, unit=widths[at])
        skewness, dof, inflation = sampling(estimate, error, guards=guards, one_look=one_look)
        z, dof, sd = np.broadcast_arrays(point(at, error), dof, widths[at] * np.sqrt(inflation))
        if enough is not None:  # most pairs are already too wide without the costly steps
            widths[at] = sd * theory.skewed_quantile(student_bounds(z, dof)[0], skewness)
            near = np.flatnonzero(widths[at] <= enough[at])
            at, z, dof, sd, skewness = (each[near] for each in (at, z, dof, sd, skewness))
        bend, exact = _bend(estimate, pairs.take(at)), np.ones(len(at), dtype=bool)
        if enough is not None:
            low, high = sd * _bent_quantile(student_bounds(z, dof), skewness, bend)
            widths[at], exact = high, (low <= enough[at]) & (enough[at] <= high)
        student = theory.student_quantile(z[exact], dof[exact])
        widths[at[exact]] = sd[exact] * _bent_quantile(student, skewness[exact], bend[exact])
    return widths


def _numbers_a_pair(d: int) -> int:
    """About how many are read for one pair: the third moments of θ's d coordinates are most."""
    return (1 + d) ** 2 * min(1 + d, 16)


def sampling(
    estimate: Estimate, error: PairError, *, guards: bool, one_look: bool = False
) -> Sampling:
    """That of the `error`'s pairs. Without `guards`, only the skewness of the data counts.

    A band for `one_look` has no slack left from later looks, and may have very few data. So it
    doubts their skewness too.
    """
    evidence, pairs = estimate.evidence, error.pairs
    thirds = list(error.third_cumulants(evidence.input_cumulants))
    skewness, dof = np.zeros(len(pairs.rows)), pairs.pick(evidence.dof)
    for weight, third in zip(error.weights.T, thirds, strict=True):
        skewness += weight**2 * third
    # A user's band that calls ours may go on from a file that lacks the guards' sums.
    if not (guards and evidence.keeps_shapes):
        return Sampling(skewness, dof)

    sources = list(_data_sources(estimate, error, thirds))
    of_data = sum(source.share for source in sources)
    runs, run_skewness, inflation = _run_source(estimate, error, np.clip(1 - of_data, 0, 1))
    # The runs' luck also moves a noisy gradient, and the data's share is quadratic in that.
    exposed = runs.share + 2 * of_data * evidence.noisy_gradient
    if one_look:
        skewness = _with_unseen_tail(skewness)
        skewness += sum(_SKEWNESS_ERRORS * each.share**1.5 / each.size for each in (*sources, runs))
    skewness += _with_unseen_tail(run_skewness) * exposed * np.sqrt(runs.share / runs.size)
    sources.append(runs._replace(share=exposed))
    doubt = sum(each.share**2 * (each.kurtosis - 1) / each.size for each in sources)
    satterthwaite = 2 * inflation**2 / np.maximum(doubt, 1e-100)
    skewness /= inflation * np.sqrt(inflation)
    return Sampling(skewness, np.clip(satterthwaite, 1, dof), inflation)


class _Source(NamedTuple):
    """The `share` of v that is estimated from a sample of this `size` and `kurtosis`."""

    share: Array
    size: Array
    kurtosis: Array


def _data_sources(estimate: Estimate, error: PairError, thirds: list[Array]) -> Iterator[_Source]:
    observations = error.pairs.pick(estimate.evidence.observations.clip(1))
    for s, tails in enumerate(estimate.evidence.input_tails):
        kurtosis = tails.kurtosis(error.pairs.rows, error.slopes[s], thirds[s])
        size = observations[:, s]
        yield _Source(error.spanned_variance(s), size, np.clip(kurtosis, 1, size))


def _run_source(
    estimate: Estimate, error: PairError, share: Array
) -> tuple[_Source, Array, Array | float]:
    """The runs as a source, their skewness, and how much v grows by what they may yet show."""
    evidence, pairs = estimate.evidence, error.pairs
    shape, size = evidence.pair_shape(pairs), pairs.pick(evidence.runs.clip(1))
    unexplained: Array | float = 0.0
    if evidence.model.regressors:
        explained = evidence.explained_variance(pairs) / error.unit**2
        unexplained = _UNEXPLAINED_RUNS * shape.kurtosis * explained / size**2
    for s in error.rest:  # runs on an empirical input show no more than its data hold
        size = np.minimum(size, pairs.pick(evidence.observations[:, s].clip(1)))
    return _Source(share + unexplained, size, shape.kurtosis), shape.skewness, 1 + unexplained


def _with_unseen_tail(skewness: Array) -> Array:
    return np.maximum(skewness, _UNSEEN_SKEWNESS * skewness)


def _bend(estimate: Estimate, pairs: Pairs) -> Array:
    """Each difference's second derivative along the likeliest error in θ̂, in standard errors."""
    evidence, sd = estimate.evidence, estimate.sd[pairs]
    if (curvature := evidence.pair_curvature(pairs)) is None:
        return np.zeros(len(sd))
    error = evidence.input_error.of_pairs(pairs, estimate.both_weights, unit=sd)
    return error.second_derivative(curvature) / sd


def _bent_quantile(z: Array, skewness: Array, bend: Array) -> Array:
    """`skewed_quantile`, widened where the standard error grows as θ moves against this design.

    For each standard error that θ moves, the standard error grows by the fraction bend + κ/2, with
    κ the skewness. So the factor is 1 + z max(bend + κ/2, 0). A positive κ is left out here, since
    `skewed_quantile` has allowed for it.
    """
    growth = np.maximum(bend + np.minimum(skewness, 0) / 2, 0)
    return theory.skewed_quantile(z, skewness) * (1 + z * growth)
