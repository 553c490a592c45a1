"""The base class of estimators."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.described import Described
from rsstats._core.errors import SettingError
from rsstats.estimators._counts import Counts
from rsstats.estimators._covariance import Covariance, covariance_dataset
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._truth import (
    HasTruth,
    TrueEvidence,
    runs_made,
    scheduled_truth,
    size_table,
)
from rsstats.simulation._schedules import DataSizes, Sizes

if TYPE_CHECKING:
    import xarray as xr


class Estimator(Described, ABC):
    """An estimator of the designs' means, which also gives its theoretical covariance.

    To add one, subclass this, state `omega_iu` and `omega_su`, and write `estimate`. The
    theoretical covariances then follow, and every band and check can use it.

    Attributes
    ----------
    omega_iu, omega_su : float
        The weights of input and of simulation uncertainty in the asymptotic covariance.
    omega_unspanned : float
        The weight of the part of an empirical input's uncertainty that its features do not span.

    Examples
    --------
    >>> class PlainMean(rs.Estimator):
    ...     omega_iu, omega_su = 2.0, 1.0
    ...     def estimate(self, evidence):
    ...         window = evidence.window(0)
    ...         return rs.Estimate(evidence, window.mean, window.input_weights,
    ...                            1 / evidence.runs.clip(1), evidence.output_cov)
    >>> cov = PlainMean().asymptotic_cov(rs.problems.quadratic(), data=10, runs=10, reference=2.0)
    >>> round(float(cov.total.sel(design=2.6, other=2.6)), 3)
    0.864
    """

    @property
    @abstractmethod
    def omega_iu(self) -> float:
        """ω_IU."""

    @property
    @abstractmethod
    def omega_su(self) -> float:
        """ω_SU."""

    @property
    def omega_unspanned(self) -> float:
        """2, the ω_IU of the mean of all runs: no regression can correct for this part."""
        return 2.0

    @abstractmethod
    def estimate(self, evidence: Evidence) -> Estimate:
        """The means and the weights of their covariance. It is also called before any run."""

    def oldest_stage(self, stage: int) -> int | None:
        """Internal. The earliest start of any window from `stage` on; None if none drops a run."""
        return 0

    def _limit_weights(self, evidence: Evidence) -> tuple[Array | float, Array | float]:
        """ω_IU and ω_SU, for an estimator whose weights may depend on the evidence."""
        return self.omega_iu, self.omega_su

    def _unspanned_limit(self, evidence: Evidence) -> Array | float:
        return self.omega_unspanned

    def asymptotic_cov(
        self, problem: HasTruth, data: DataSizes | None = None, runs: Sizes = 1, *,
        reference: Any = None, warm_up: int = 30,
    ) -> "xr.Dataset":  # fmt: skip
        """The limit of t × the covariance of the estimates (Theorem 3).

        Parameters
        ----------
        problem : Problem
        data, runs : int, sequence, RandomSizes, or (for `data`) a mapping of those by input
            The schedule. Only its mean sizes matter here.
        reference : label, optional
            Give the covariance of the other designs' differences from this one.
        warm_up : int
            The observations that an empirical input needs before any run. They set its knots, and
            the result is the mean over a fixed sample of such warm-ups.

        Returns
        -------
        xarray.Dataset
            `iu`, `su`, `total` and `iu_by_input`, over `design` and `other`. With an empirical
            input, `iu` is also split into `iu_spanned` and `iu_unspanned`, and `spanned_weight` and
            `unspanned_weight` give each input's two multipliers.
        """
        truth, schedule = scheduled_truth(problem, data, runs, warm_up)
        sizes = np.array([[[rule.mean for rule in schedule.data.values()]]])
        evidence = TrueEvidence(truth, Counts.of(sizes, np.array([[schedule.runs.mean]])))
        estimate = self.in_the_limit(self.estimate(evidence))
        return covariance_dataset(Covariance.of(estimate), reference)

    def in_the_limit(self, estimate: Estimate) -> Estimate:
        """Internal. The estimate with ω_IU/N_s and ω_SU/M in place of its finite-stage weights."""
        evidence = estimate.evidence
        iu, su = self._limit_weights(evidence)
        observations = np.where(evidence.observations > 0, evidence.observations, 1)
        return replace(
            estimate,
            input_weights=np.reshape(iu, (-1, 1)) / observations,
            unspanned_weights=np.reshape(self._unspanned_limit(evidence), (-1, 1)) / observations,
            noise_weight=su / np.where(evidence.runs > 0, evidence.runs, 1),
        )

    def stage_cov(
        self, problem: HasTruth, data: DataSizes | None = None, runs: Sizes = 1, *, stage: int,
        reference: Any = None, warm_up: int = 30,
    ) -> "xr.Dataset":  # fmt: skip
        """The covariance of the estimates at a finite stage, to first order and not scaled by t.

        The other arguments and the result are those of `asymptotic_cov`. For `RandomSizes` it is
        the mean over a fixed sample of schedules, whose standard error is `total_se`.
        """
        truth, schedule = scheduled_truth(problem, data, runs, warm_up)
        sizes, offered = size_table(schedule, stage)
        counts = Counts.of(sizes, runs_made(truth.model, sizes, offered, warm_up))
        if not counts.runs.all():
            raise SettingError(f"there is no estimate at stage {stage}: no run has been made yet")
        estimate = self.estimate(TrueEvidence(truth, counts))
        return covariance_dataset(Covariance.of(estimate), reference)
