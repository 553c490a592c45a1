"""Evidence that is estimated from running moments."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsstats._core.arrays import Array, block_diagonal, ratio, solve_semidefinite, zeros
from rsstats.estimators._counts import Counts, Looks, earlier
from rsstats.estimators._evidence import Evidence
from rsstats.estimators._moments import RunMoments
from rsstats.estimators._regression import Regression
from rsstats.inputs._fit import InputFit, joint_theta
from rsstats.simulation._gradients import analytic_gradient
from rsstats.simulation._model import Model


class RunningEvidence(Evidence):
    def __init__(
        self,
        model: Model,
        counts: Counts,
        looks: Looks,
        columns: Array,
        alive: Array,
        fits: Sequence[InputFit],
        moments: RunMoments,
    ) -> None:
        super().__init__(model, counts, looks, columns, alive)
        self._fits, self._moments = fits, moments
        self.long_run = any(fit.batch_means for fit in fits)
        k, d = len(columns), model.theta_size
        self._x, self._z, self._theta = slice(k), slice(k, k + d), slice(-d, None)
        self._regresses = model.gradient_method.regresses and moments.mean.shape[1] > k
        self.regression = Regression(moments, fits, self.runs)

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
    def input_dof(self) -> Array:  # type: ignore[override]
        return np.min(np.broadcast_arrays(np.array([np.inf]), *(f.dof for f in self._fits)), axis=0)

    @cached_property
    def input_cumulants(self) -> Sequence[Array]:  # type: ignore[override]
        return [fit.third_cumulant for fit in self._fits]

    @cached_property
    def drift(self) -> Array:  # type: ignore[override]
        if not self._fits:
            return zeros(1, 0)
        if self._regresses:
            return self.regression.drift
        return joint_theta(self._fits) - self._moments.mean[:, self._theta]

    @cached_property
    def gradient(self) -> Array:  # type: ignore[override]
        model, moments = self.model, self._moments
        if not self._fits or not self.runs.any():
            return zeros(*self.alive.shape, model.theta_size)
        if moments.mean.shape[1] == len(self.columns):
            raise AttributeError("no gradient is kept for a band that sets `gradients = False`")
        if model.gradient_method.regresses:
            return self.regression.fitted.slopes
        if model.gradient_method.name == "analytic":
            return analytic_gradient(model, self._fits, self.columns, self.stage)
        if model.gradient_method.nudges_inputs:
            matrix, right = moments.step_by_step, moments.rise_by_step
        else:  # the likelihood ratio: Cov(X, Z) I
            matrix = block_diagonal([f.family.inverse_information(f.theta) for f in self._fits])
            right = moments.comoment[:, self._x, self._z]
            right = right / np.maximum(self.runs - 1, 1)[:, None, None]
        return solve_semidefinite(matrix, right.transpose(0, 2, 1)).transpose(0, 2, 1)

    @cached_property
    def residual_cov(self) -> Array:  # type: ignore[override]
        if not self._regresses:
            return self.output_cov
        dof = np.maximum(self.runs - 1 - self.model.theta_size, 1)
        return self.regression.fitted.scatter * (1 / dof)[:, None, None]

    @cached_property
    def leverage(self) -> Array:  # type: ignore[override]
        return self.regression.fitted.leverage if self._regresses else np.zeros(1)

    def _curvature(self, rows: Array) -> Array | None:
        return self.regression.curvature(rows, self.gradient)
