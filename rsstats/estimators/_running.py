"""Evidence that is estimated from running moments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsstats._core.arrays import Array, entries, ratio, zeros
from rsstats.estimators._counts import Counts, Looks, sums_at_stage
from rsstats.estimators._evidence import Evidence
from rsstats.estimators._input_error import Pairs
from rsstats.estimators._moments import RunMoments
from rsstats.estimators._pair_shapes import PairShape, RunShapes
from rsstats.estimators._slopes import slopes_of
from rsstats.inputs._input_model import Fit
from rsstats.inputs._kurtosis import Tails
from rsstats.simulation._model import Model


class RunningEvidence(Evidence):
    """The evidence in a selection: estimates from the inputs' fits and the runs' moments."""

    def __init__(
        self,
        model: Model,
        counts: Counts,
        looks: Looks,
        columns: Array,
        alive: Array,
        fits: Sequence[Fit],
        moments: RunMoments,
    ) -> None:
        super().__init__(model, counts, looks, columns, alive)
        self._fits, self._moments = fits, moments
        self.long_run, self._x = any(fit.long_run for fit in fits), slice(len(columns))
        self.slopes = slopes_of(model, moments, fits, counts, columns)

    @cached_property
    def output_mean(self) -> Array:  # type: ignore[override]
        return self._moments.offset + self._moments.mean[:, self._x]

    def _window_mean(self, dropped: Array, runs: Array) -> Array:
        if not dropped.any():
            return self.output_mean
        sums = self._moments.mean[:, self._x] * self.runs[:, None]
        sums -= sums_at_stage(self._moments.history, dropped, sums)
        return self._moments.offset + ratio(sums, runs[:, None])

    @property
    def output_scatter(self) -> tuple[Array, Array]:
        return self._moments.comoment[:, self._x, self._x], np.maximum(self.runs - 1, 1)

    @cached_property
    def output_cov(self) -> Array:  # type: ignore[override]
        scatter, divisor = self.output_scatter
        return scatter * (1 / divisor)[:, None, None]

    @cached_property
    def input_cov(self) -> Sequence[Array]:  # type: ignore[override]
        return [fit.cov for fit in self._fits]

    @cached_property
    def unspanned_cov(self) -> Sequence[Array | None]:  # type: ignore[override]
        if (overlaps := self._moments.overlaps) is None:
            return [None] * len(self._fits)
        features = [each.dimension for each in self.model.inputs.values()]
        found = overlaps.unspanned_cov(
            self.gradient, self.residual_cov, self._moments.draws, features
        )
        return [
            cov * fit.dependence_factor[:, None, None] if cov is not None and fit.long_run else cov
            for cov, fit in zip(found, self._fits, strict=True)
        ]

    @cached_property
    def input_dof(self) -> Array:  # type: ignore[override]
        return np.min(np.broadcast_arrays(np.array([np.inf]), *(f.dof for f in self._fits)), axis=0)

    @cached_property
    def input_cumulants(self) -> Sequence[Array]:  # type: ignore[override]
        return [fit.third_cumulant for fit in self._fits]

    @cached_property
    def input_tails(self) -> Sequence[Tails]:  # type: ignore[override]
        return [fit.tails for fit in self._fits]

    @cached_property
    def drift(self) -> Array:  # type: ignore[override]
        return self.slopes.drift()

    @cached_property
    def gradient(self) -> Array:  # type: ignore[override]
        if not self.runs.any():
            return zeros(*self.alive.shape, self.model.theta_size)
        return self.slopes.gradient()

    @cached_property
    def residual_cov(self) -> Array:  # type: ignore[override]
        residual = self.slopes.residual_cov()
        return self.output_cov if residual is None else residual

    @cached_property
    def leverage(self) -> Array:  # type: ignore[override]
        return self.slopes.leverage()

    @property
    def keeps_shapes(self) -> bool:
        return self._moments.pair_powers is not None

    def pair_shape(self, pairs: Pairs) -> PairShape:
        moments = self._moments
        assert moments.pair_powers is not None
        return RunShapes(self.runs, moments.mean, moments.comoment, moments.pair_powers).of(pairs)

    def pair_curvature(self, pairs: Pairs) -> Array | None:
        has_pair = np.bincount(pairs.rows) > 0
        involved, position = np.flatnonzero(has_pair), (has_pair.cumsum() - 1)[pairs.rows]
        curvature = self.slopes.curvature(involved, self.gradient) if len(involved) else None
        if curvature is None:
            return None
        return entries(curvature, position, pairs.first) - entries(
            curvature, position, pairs.second
        )
