"""The anytime band. It is this project's own, not the paper's."""

from dataclasses import replace

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array, ratio
from rsstats._core.errors import SettingError
from rsstats.bands._requirements import Requirements
from rsstats.bands._shortcuts import BoundedBand, WidthBounds, in_chunks
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._input_error import Pairs
from rsstats.estimators._recentered import Recentered


class AnytimeBand(BoundedBand):
    """A band that holds at all stages together, without spending α look by look.

    The recentered estimator's error is, to first order, a Brownian motion in the information 1/v.
    So w_ij = z √v_ij, with z from Robbins' mixture boundary at level α/(K−1). For small samples z
    is then moved to Student's distribution and corrected for the data's skewness, and √v is taken
    at the unfavourable end of the inputs' confidence region. The guarantee is asymptotic, and the
    small-sample steps are heuristics that only widen the band. It is not in the paper.

    Parameters
    ----------
    estimator : Recentered, optional
    alpha, warm_up
        See `Band`.
    curvature : bool
        Take that last step, which matters where the means are strongly curved in θ. It measures
        the curvature from the draws, so it does nothing with central differences or an analytic
        gradient, and `half_width` leaves it out.

    Examples
    --------
    >>> widths = rs.AnytimeBand(alpha=0.1).half_width(rs.problems.quadratic(), 10, 10, stage=50)
    >>> round(float(widths.sel(design=2.6, other=2.0)), 2)
    0.25
    """

    guarantee = "asymptotic"
    skewness = True

    def __init__(
        self,
        estimator: Recentered | None = None,
        *,
        alpha: float = 0.05,
        warm_up: int = 30,
        curvature: bool = True,
    ) -> None:
        estimator = estimator or Recentered()
        if not isinstance(estimator, Recentered):
            raise SettingError(
                f"the anytime band needs rs.Recentered(), whose error is a Brownian motion, "
                f"not {estimator!r}"
            )
        super().__init__(estimator, alpha=alpha, warm_up=warm_up)
        self.curvature = bool(curvature)

    def requirements(self) -> Requirements:
        return replace(super().requirements(), curvature=self.curvature)

    def _alpha_per_rival(self, evidence: Evidence) -> float:
        return self.alpha / max(len(evidence.model.designs) - 1, 1)

    @staticmethod
    def _growth_since_first_look(evidence: Evidence) -> tuple[Array, Array]:
        """N_s and M, each as a multiple of its value at the first look."""
        data = np.maximum(ratio(evidence.observations, evidence.first_observations), 1)
        return data, np.maximum(ratio(evidence.runs, evidence.first_runs), 1)

    def cheap_bounds(self, estimate: Estimate) -> WidthBounds:
        """Internal. A lower bound on the widths, without the steps for skewness and curvature.

        Every pair's information lies between the `least` and the `most` growth of any sample size,
        so each factor of the boundary is taken at the end where it is smaller.
        """
        data, runs = self._growth_since_first_look(estimate.evidence)
        least = np.minimum(data.min(axis=1, initial=np.inf), runs)
        most = np.maximum(data.max(axis=1, initial=1), runs)
        z = theory.mixture_boundary(least, self._alpha_per_rival(estimate.evidence))
        z *= np.sqrt((1 + 1 / most) / (1 + 1 / least))
        z = z + (z**3 + z) / (4 * estimate.evidence.dof)  # the first term of Student's expansion
        return WidthBounds(z[:, None, None] * estimate.sd, None)

    def design_widths(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        cost = len(estimate.evidence.columns) * (1 + estimate.evidence.model.theta_size) ** 2
        parts = in_chunks(len(rows), cost)
        return np.concatenate([self._pair_widths(estimate, rows[p], designs[p]) for p in parts])

    def _pair_widths(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        """The widths of design `designs[c]` in replication `rows[c]`, one pair at a time."""
        evidence, widths = estimate.evidence, estimate.sd[rows, designs]
        case, j = np.nonzero(evidence.alive[rows] & (widths > 0))
        pairs, sd = Pairs(rows[case], designs[case], j), widths[case, j]
        error = evidence.input_error.of_pairs(pairs, estimate.both_weights, unit=sd)

        # How much the information has grown: each source's growth, by its share of the variance.
        data_growth, run_growth = map(pairs.pick, self._growth_since_first_look(evidence))
        information = run_growth
        for s, growth in enumerate(data_growth.T):
            if (excess := growth - run_growth).any():  # else one z serves all pairs
                information = information + error.variance(s) * excess
        z = theory.mixture_boundary(np.maximum(information, 1), self._alpha_per_rival(evidence))
        z = theory.student_quantile(z, pairs.pick(evidence.dof))

        skewness = error.third_cumulant(evidence.input_cumulants)
        curvature = evidence.pair_curvature(pairs)
        bend = 0.0 if curvature is None else error.second_derivative(curvature) / sd
        widths[case, j] *= theory.skewed_quantile(z, skewness) * _curvature_factor(
            z, skewness, bend
        )
        return widths


def _curvature_factor(z: Array, skewness: Array, bend: Array | float) -> Array:
    """Widen the band where the standard error itself grows as θ moves against this design.

    For each standard error that θ moves, the standard error grows by the fraction bend + κ/2, with
    κ the skewness. So the factor is 1 + z max(bend + κ/2, 0). A positive κ is left out here, since
    `skewed_quantile` has allowed for it.

    `bend` is the difference's second derivative along the likeliest error in θ̂, in standard
    errors.
    """
    return 1 + z * np.maximum(bend + np.minimum(skewness, 0) / 2, 0)
