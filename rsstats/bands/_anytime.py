"""The anytime band. It is this project's own, not the paper's."""

import numpy as np

from rsstats import theory
from rsstats._arrays import Array, ratio
from rsstats._errors import SettingError
from rsstats.bands._band import RefinedBand, in_chunks
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._recentered import Recentered


class AnytimeBand(RefinedBand):
    """DOC"""

    guarantee = "asymptotic"
    skewness = True

    def __init__(
        self, estimator: Recentered | None = None, *, alpha: float = 0.05, warm_up: int = 30
    ) -> None:
        estimator = estimator or Recentered()
        if not isinstance(estimator, Recentered):
            raise SettingError(
                f"the anytime band needs rs.Recentered(), whose error is a Brownian motion, "
                f"not {estimator!r}"
            )
        super().__init__(estimator, alpha=alpha, warm_up=warm_up)

    def _level(self, evidence: Evidence) -> float:
        return self.alpha / max(len(evidence.model.designs) - 1, 1)

    @staticmethod
    def _growth(evidence: Evidence) -> tuple[Array, Array]:
        """N_s and M, each as a multiple of its value at the first look."""
        data = np.maximum(ratio(evidence.observations, evidence.first_observations), 1)
        return data, np.maximum(ratio(evidence.runs, evidence.first_runs), 1)

    def _bounds(self, estimate: Estimate) -> tuple[Array, None]:
        data, runs = self._growth(estimate.evidence)
        least = np.minimum(data.min(axis=1, initial=np.inf), runs)
        most = np.maximum(data.max(axis=1, initial=1), runs)
        z = theory.mixture_boundary(least, self._level(estimate.evidence))
        z *= np.sqrt((1 + 1 / most) / (1 + 1 / least))
        return z[:, None, None] * estimate.sd, None

    def _refine(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        cost = len(estimate.evidence.columns) * (1 + estimate.evidence.model._dimension)
        parts = in_chunks(len(rows), cost)
        return np.concatenate([self._some(estimate, rows[p], designs[p]) for p in parts])

    def _some(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        evidence = estimate.evidence

        def of_rows(array: Array) -> Array:
            return array if len(array) == 1 else array[rows]

        sd = estimate.sd[rows, designs]
        gradient = evidence.gradient
        slopes = gradient[rows, designs][:, None, :] - gradient[rows]
        data_growth, run_growth = map(of_rows, self._growth(evidence))
        weights = of_rows(estimate.input_weights)
        first, cumulant = sd**2 * run_growth[:, None], np.zeros_like(sd)
        for s, part in enumerate(evidence.model._slices):
            g, weight = slopes[:, :, part], weights[:, s, None]
            variance = np.einsum("cja,cab,cjb->cj", g, evidence.input_cov[s][rows], g) * weight
            first += variance * (data_growth[:, s] - run_growth)[:, None]
            third = evidence.input_cumulants[s][rows]
            cumulant += np.einsum("cja,cjb,cje,cabe->cj", g, g, g, third) * weight**2
        wanted = evidence.alive[rows] & (sd > 0)
        dof = np.broadcast_to(of_rows(evidence.dof)[:, None], sd.shape)[wanted]
        scale = sd[wanted]
        z = theory.mixture_boundary(np.maximum(first[wanted] / scale**2, 1), self._level(evidence))
        z = theory.student_quantile(z, dof)
        sd[wanted] *= theory.skewed_quantile(z, cumulant[wanted] / scale**3)
        return sd
