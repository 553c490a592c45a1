"""The recentered estimator. It is this project's own, not the paper's."""

from rsstats._core.arrays import ratio
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._evidence import Estimate, Evidence


class Recentered(Estimator):
    """The mean of all runs, moved along the gradient to the newest input estimate.

    μ̃ = X̄ + Ĝᵀ(θ̂ − T̄), where T is the input estimate that a run's own draws point to. It is a
    control-variate estimator: no run is dropped, none is stale, and with regression gradients only
    the residual variance of a run is left. So ω_IU = ω_SU = 1. It is not in the paper.

    Examples
    --------
    >>> cov = rs.Recentered().asymptotic_cov(rs.problems.quadratic(), 10, 10, reference=2.0)
    >>> round(float(cov.total.sel(design=2.6, other=2.6)), 3)  # 0.929 for MovingAverage(0.5)
    0.288
    """

    @property
    def omega_iu(self) -> float:
        """1: as if all the data had been there from the start."""
        return 1.0

    @property
    def omega_su(self) -> float:
        """1: every run counts."""
        return 1.0

    def oldest_stage(self, stage: int) -> None:
        return None

    def estimate(self, evidence: Evidence) -> Estimate:
        return Estimate(
            evidence,
            mean=evidence.output_mean
            + (evidence.gradient * evidence.drift[:, None, :]).sum(axis=2),
            input_weights=ratio(1.0, evidence.observations),
            noise_weight=ratio(1.0, evidence.runs) + evidence.leverage,
            noise_cov=evidence.residual_cov,
        )
