"""What a finished result keeps of its estimate, for covariances, shares and forecasts."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.estimators._covariance import Covariance
from rsstats.estimators._truth import Truth
from rsstats.theory import pair_variances


class Outlook(NamedTuple):
    """The survivors' estimates, taken as a truth, and the standard errors of their differences."""

    truth: Truth
    sd: Array


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The estimates of the k designs that entered the last stage of one replication.

    Attributes
    ----------
    means : ndarray, shape (k,)
    covariance : Covariance
        That of the means.
    output_cov : ndarray, shape (k, k)
        That of one run's outputs.
    counts_inputs : bool
        Whether the method's decisions allow for the input part of the covariance.
    outlook : Outlook or None
        None before the first look, and once one design is left.
    """

    means: Array
    covariance: Covariance
    output_cov: Array
    counts_inputs: bool
    outlook: Outlook | None

    def _column(self, design: int) -> int:
        return int(np.searchsorted(self.covariance.columns, design))

    def closest_rival(self, leader: int) -> int:
        """The design that is hardest to tell from the leader. Both are positions in the model."""
        columns, own = self.covariance.columns, self._column(leader)
        sd = np.sqrt(pair_variances(self.covariance.total())[0, own])
        ease = (self.means[own] - self.means) / np.maximum(sd, 1e-150)
        return int(columns[np.where(columns == leader, np.inf, ease).argmin()])

    def variance_by_source(self, first: int, second: int) -> Array:
        """The variance of two designs' difference from each input, and then from the simulation."""
        pair = self._column(first), self._column(second)
        covs = itertools.chain(self.covariance.by_input(), [self.covariance.su])
        return np.array([pair_variances(cov[0])[pair] for cov in covs])

    def twins(self, design: int) -> Array:
        """The designs whose outputs have differed from this one's by a constant, and itself."""
        return self.covariance.columns[pair_variances(self.output_cov)[self._column(design)] == 0]
