"""Evidence that is estimated from running moments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsstats._arrays import Array, inner, ratio, solve_semidefinite, take_rows, zeros
from rsstats.estimators._evidence import Evidence
from rsstats.estimators._ledger import Ledger, Looks, earlier
from rsstats.estimators._moments import RunMoments
from rsstats.inputs._fit import InputFit
from rsstats.simulation._gradients import analytic_gradient
from rsstats.simulation._model import Model


def joint_theta(fits: Sequence[InputFit]) -> Array:
    """θ̂ of all inputs side by side, of shape (R, d)."""
    return np.concatenate([fit.theta.T for fit in fits]).T if fits else zeros(1, 0)


class RunningEvidence(Evidence):
    def __init__(
        self,
        model: Model,
        ledger: Ledger,
        looks: Looks,
        columns: Array,
        alive: Array,
        fits: Sequence[InputFit],
        moments: RunMoments,
    ) -> None:
        super().__init__(model, ledger, looks, columns, alive)
        self._fits, self._moments = fits, moments
        self.long_run = any(fit.batch_means for fit in fits)
        k, d = len(columns), model._dimension
        self._x, self._z, self._theta = slice(k), slice(k, k + d), slice(-d, None)
        self._regresses = model._method == "regression" and moments.mean.shape[1] > k

    @cached_property
    def output_mean(self) -> Array:  # type: ignore[override]
        return self._moments.offset + self._moments.mean[:, self._x]

    def _window_mean(self, dropped: Array, runs: Array) -> Array:
        if not dropped.any():
            return self.output_mean
        sums = self._moments.mean[:, self._x] * self.runs[:, None]
        sums -= earlier(self._moments.history, dropped, sums)
        return self._moments.offset + ratio(sums, runs[:, None])

    @property
    def _scatter(self) -> tuple[Array, Array]:
        return self._moments.comoment[:, self._x, self._x], np.maximum(self.runs - 1, 1)

    @cached_property
    def output_cov(self) -> Array:  # type: ignore[override]
        scatter, divisor = self._scatter
        return scatter * (1 / divisor)[:, None, None]

    @cached_property
    def input_cov(self) -> Sequence[Array]:  # type: ignore[override]
        return [fit.cov for fit in self._fits]

    @cached_property
    def input_dof(self) -> Array:  # type: ignore[override]
        return np.min(np.broadcast_arrays(np.array([np.inf]), *(f.dof for f in self._fits)), axis=0)

    @cached_property
    def input_cumulants(self) -> Sequence[Array]:  # type: ignore[override]
        return [fit.third_cumulant for fit in self._fits]

    @cached_property
    def _per_draw(self) -> Array:
        """1/k̄ for each coordinate of θ, and 0 for an input that is never drawn."""
        dimensions = [fit.family.dimension for fit in self._fits]
        inverse = ratio(self.runs[:, None], self._moments.draws)
        return np.repeat(inverse.T, dimensions, axis=0).T

    def _by_t(self, moments: Array) -> Array:
        """Along the last axis, moments of (X, Z, θ̂) become those of T = θ̂ + Z/k̄."""
        per_draw = self._per_draw[:, None, :]
        of_theta = moments[:, :, self._theta]
        if not per_draw.all():  # θ̂ alone would be a regressor with next to no spread
            of_theta = of_theta * (per_draw > 0)
        return of_theta + moments[:, :, self._z] * per_draw

    @cached_property
    def drift(self) -> Array:  # type: ignore[override]
        if not self._fits:
            return zeros(1, 0)
        mean = self._moments.mean
        drift = joint_theta(self._fits) - mean[:, self._theta]
        return drift - mean[:, self._z] * self._per_draw if self._regresses else drift

    @cached_property
    def _regression(self) -> tuple[Array, Array, Array]:
        """S_XT, the slopes, and S_TT⁻¹(θ̂ − T̄)."""
        by_t = self._by_t(self._moments.comoment)
        cross, gram = by_t[:, self._x], self._by_t(by_t.transpose(0, 2, 1))
        right = np.concatenate([cross.T, self.drift.T[:, None]], axis=1).T.transpose(0, 2, 1)
        solved = solve_semidefinite(gram, right)
        return cross, solved[:, :, :-1].transpose(0, 2, 1), solved[:, :, -1]

    @cached_property
    def gradient(self) -> Array:  # type: ignore[override]
        model, moments = self.model, self._moments
        if not self._fits or not self.runs.any():
            return zeros(*self.alive.shape, model._dimension)
        if moments.mean.shape[1] == len(self.columns):
            raise AttributeError("no gradient is kept for a band that sets `gradients = False`")
        if model._method == "regression":
            return self._regression[1]
        if model._method == "analytic":
            return analytic_gradient(model, self._fits, self.columns, self.stage)
        if model._method == "central_differences":
            matrix, right = moments.step_by_step, moments.rise_by_step
        else:  # the likelihood ratio: Cov(X, Z) I
            matrix = zeros(len(self.alive), model._dimension, model._dimension)
            for fit, part in zip(self._fits, model._slices, strict=True):
                matrix[:, part, part] = fit.family.inverse_information(fit.theta)
            right = moments.comoment[:, self._x, self._z]
            right = right / np.maximum(self.runs - 1, 1)[:, None, None]
        return solve_semidefinite(matrix, right.transpose(0, 2, 1)).transpose(0, 2, 1)

    @cached_property
    def residual_cov(self) -> Array:  # type: ignore[override]
        if not self._regresses:
            return self.output_cov
        cross, slopes, _ = self._regression
        residual = self._moments.comoment[:, self._x, self._x] - inner(slopes, cross)
        residual *= 1 / np.maximum(self.runs - 1 - self.model._dimension, 1)[:, None, None]
        return residual

    @cached_property
    def leverage(self) -> Array:  # type: ignore[override]
        if not self._regresses:
            return np.zeros(1)
        return np.maximum((self.drift * self._regression[2]).sum(axis=1), 0)

    def _curvature(self, rows: Array) -> Array | None:
        third = self._moments.third
        if third is None:
            return None
        mean, products = take_rows(self._moments.mean, rows), take_rows(third.products, rows)
        centred = take_rows(third.weighted, rows) - mean[:, :, None] * products[:, None, :]
        per_draw = take_rows(self._per_draw, rows)[:, :, None]
        of_t = centred[:, self._theta] + centred[:, self._z] * per_draw
        explained = inner(take_rows(self.gradient, rows), of_t.transpose(0, 2, 1))
        runs = np.maximum(take_rows(self.runs, rows), 1)
        return (centred[:, self._x] - explained) / runs[:, None, None]
