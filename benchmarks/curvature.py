"""Remedies for curvature: the loss on the tied queue, and the stages that each costs elsewhere."""

import numpy as np
from scipy import stats

import rsstats as rs
from rsstats.theory import skewed_quantile


class Quantile(rs.AnytimeBand):
    """The second-order Cornish-Fisher term for a curved function of a mean."""

    def _corrected(self, z: np.ndarray, skewness: np.ndarray, bend: np.ndarray) -> np.ndarray:
        return skewed_quantile(z, skewness) + np.maximum(bend, 0) * z**2 / 2


class Waiting(rs.AnytimeBand):
    """A pair has no look while one standard error changes its standard error by over a tenth."""

    def _corrected(self, z: np.ndarray, skewness: np.ndarray, bend: np.ndarray) -> np.ndarray:
        return np.where(bend > 0.1, np.inf, skewed_quantile(z, skewness))


BANDS = {
    "none": rs.AnytimeBand(alpha=0.1, curvature=False),
    "curvature term in the quantile": Quantile(alpha=0.1),
    "warm-up that adapts to curvature": Waiting(alpha=0.1),
    "variance at the unfavourable end": rs.AnytimeBand(alpha=0.1),
}

if __name__ == "__main__":
    inventory = rs.problems.production_inventory
    problems = [rs.problems.quadratic(), inventory((1, 2)), inventory((1, 2, 2, 2))]
    problems.append(rs.problems.queue())
    tied = rs.problems.queue((1.3, 1.0), price="tie")
    options = {"data": 10, "runs": 10, "replications": 10_000, "seed": 0, "workers": -1}
    options["block_size"] = 2500
    for name, band in BANDS.items():
        procedure = rs.Procedure(band)
        lost = rs.study(tied, procedure, max_stages=300, **options).best_eliminated
        stages = [rs.study(problem, procedure, **options).stages for problem in problems]
        cells = [f"{each.mean():.1f} ± {stats.sem(each):.1f}" for each in stages]
        print(
            f"{name:<34}lost {lost.mean():.1%} ± {stats.sem(lost * 1):.1%}  stages",
            *cells,
            sep="  ",
        )
