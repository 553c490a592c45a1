"""The exact band on trials whose differences are bounded."""

from dataclasses import replace

import numpy as np
from scipy import special

from rsstats._core.arrays import Array, ratio
from rsstats.bands._band import Band
from rsstats.bands._requirements import Requirements
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._recentered import Recentered
from rsstats.simulation._model import Model
from rsstats.theory import pair_variances
from rsstats.theory._bernstein import bernstein_boundary


def interval_lengths(model: Model) -> Array | None:
    """c_ij (K, K): the length of the bounds on X_i − X_j, once they are stretched to hold 0."""
    if (bounds := model.bounds_by_pair) is None:
        return None
    return np.maximum(bounds[1], 0) - np.minimum(bounds[0], 0)


class BernsteinBand(Band):
    """w_ij = c_ij u/n after n trials, with u the boundary at V = `errors`_ij/c_ij².

    The `errors` (R, k, k) are from `added_errors`. Without them, their expectation is used.
    """

    guarantee, gradients = "exact", False

    def __init__(self, alpha: float, lengths: Array, errors: Array | None = None) -> None:
        super().__init__(Recentered(), alpha=alpha, warm_up=1)
        self._lengths, self._errors = lengths, errors

    def at(self, errors: Array | None) -> "BernsteinBand":
        return BernsteinBand(self.alpha, self._lengths, errors)

    def requirements(self) -> Requirements:
        return replace(super().requirements(), varied_data=False, estimates_noise=False)

    def widths(self, estimate: Estimate) -> Array:
        evidence = estimate.evidence
        lengths = self._lengths[np.ix_(evidence.columns, evidence.columns)]
        errors = _expected_errors(evidence) if self._errors is None else self._errors
        level = self.alpha / max(len(self._lengths) - 1, 1)
        widths = bernstein_boundary(errors * ratio(1.0, lengths) ** 2, level)
        return widths * lengths / np.where(evidence.runs > 0, evidence.runs, 1)[:, None, None]


def added_errors(outputs: Array, added: Array, means: Array, trials: Array) -> Array:
    """Σ_r (Y_r − Ȳ_{r−1})² over one stage, for each difference Y: of shape (R, k, k).

    Each replication has `added` (R,) of the `outputs` (R, k, n). Before them came `trials` (R,),
    with these `means` (R, k). Ȳ_0 is 0.
    """
    rows, designs, count = outputs.shape
    errors = outputs.T - (means * (trials > 0)[:, None]).T
    place = np.arange(count)[:, None]
    errors[1:] -= errors.cumsum(axis=0)[:-1] / (trials + place[1:])[:, None]
    errors *= (place < added)[:, None]
    total = np.zeros((designs, designs, rows))
    for i in range(1, designs):  # pair by pair, since a Gram matrix would lose close pairs' digits
        differences = errors[:, :i] - errors[:, i, None]
        total[i, :i] = total[:i, i] = np.einsum("njr,njr->jr", differences, differences)
    return total.T


def _expected_errors(evidence: Evidence) -> Array:
    """δ² + σ² (n + 1 + 1/2 + ... + 1/(n − 1)), for independent trials."""
    means, trials = evidence.output_mean, np.maximum(evidence.runs, 1)
    weight = trials + special.digamma(trials) + np.euler_gamma
    spread = pair_variances(evidence.output_cov) * weight[:, None, None]
    return (means[:, :, None] - means[:, None, :]) ** 2 + spread
