"""The band for one comparison on a fixed data set."""

from dataclasses import replace

import numpy as np

from rsstats._core.arrays import Array, ratio
from rsstats.bands._mcb import OneLookBand
from rsstats.bands._requirements import Requirements
from rsstats.bands._shortcuts import WidthBounds
from rsstats.bands._small_samples import small_sample_widths
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._input_error import Pairs


class GuardedLookBand(OneLookBand):
    """That of `compare`: Theorem 2's quantile, and then the anytime band's small-sample steps."""

    skewness = True

    def requirements(self) -> Requirements:
        return replace(super().requirements(), curvature=True)

    def _dof(self, evidence: Evidence) -> None:  # type: ignore[override]
        """None, since Student's point is one of those steps."""

    def cheap_bounds(self, estimate: Estimate) -> WidthBounds:
        (low, bonferroni), alive = super().cheap_bounds(estimate), estimate.evidence.alive
        assert bonferroni is not None
        high = np.zeros_like(bonferroni)
        high[alive] = _widened(bonferroni[alive], estimate, *np.nonzero(alive))
        return WidthBounds(low, high)

    def design_widths(self, estimate: Estimate, rows: Array, designs: Array) -> Array:
        return _widened(super().design_widths(estimate, rows, designs), estimate, rows, designs)


def _widened(normal: Array, estimate: Estimate, rows: Array, designs: Array) -> Array:
    """From the widths (cases, k) for normal estimates, which have one z for each case."""
    z = ratio(normal.max(axis=1), estimate.sd[rows, designs].max(axis=1))
    case, rival = np.nonzero(estimate.evidence.alive[rows])
    pairs, widths = Pairs(rows[case], designs[case], rival), np.zeros_like(normal)
    widths[case, rival] = small_sample_widths(
        estimate, pairs, lambda at, _: z[case[at]], guards=True, one_look=True
    )
    return widths
