"""How the means respond to θ, estimated from the running moments: one class a gradient method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rsstats._core.arrays import Array, block_diagonal, solve_semidefinite, zeros
from rsstats.estimators._counts import Counts
from rsstats.estimators._moments import RunMoments
from rsstats.estimators._regression import Regression, Unexplored
from rsstats.inputs._input_model import Fit, joint_theta
from rsstats.simulation import _gradient_methods as methods
from rsstats.simulation._gradients import analytic_gradient
from rsstats.simulation._model import Model


class Slopes(ABC):
    """The parts of `Evidence` that depend on the gradient method, under the same names.

    The defaults suit a method that does not see the draws.
    """

    def __init__(
        self, model: Model, moments: RunMoments, fits: Sequence[Fit], counts: Counts, columns: Array
    ) -> None:
        self._model, self._moments, self._fits, self._columns = model, moments, fits, columns
        self._runs, self._stage = counts.runs, counts.stage

    @abstractmethod
    def gradient(self) -> Array: ...

    def drift(self) -> Array:
        return joint_theta(self._fits) - self._moments.mean[:, -self._model.theta_size :]

    def residual_cov(self) -> Array | None:
        """None if the method takes nothing out of the outputs."""
        return None

    def leverage(self) -> Array:
        return np.zeros(1)

    def curvature(self, rows: Array, gradient: Array) -> Array | None:
        """How the means bend in θ, (rows, k, q), if it is measured; see `_curvature`."""
        return None

    def unexplored(self) -> Unexplored | None:
        """Where the runs leave a slope unknown. None if that cannot happen with this method."""
        return None


class _NoInputs(Slopes):
    def gradient(self) -> Array:
        return zeros(len(self._moments.mean), len(self._columns), 0)

    def drift(self) -> Array:
        return zeros(1, 0)


class _NotKept(Slopes):
    """For a band that asked for no gradients."""

    def gradient(self) -> Array:
        raise AttributeError("no gradient is kept for a band that sets `gradients = False`")


class _Analytic(Slopes):
    def gradient(self) -> Array:
        return analytic_gradient(self._model, self._fits, self._columns, self._stage)


class _CentralDifferences(Slopes):
    """Least squares of the rises in the outputs on the steps in θ, over all stages."""

    def gradient(self) -> Array:
        return _times_inverse(self._moments.rise_by_step, self._moments.step_by_step)


class _FromDraws(Slopes):
    """What the two methods that see the draws share."""

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self._moments, self._fits, self._runs)

    def curvature(self, rows: Array, gradient: Array) -> Array | None:
        return self._regression.curvature(rows, gradient)

    def unexplored(self) -> Unexplored:
        return self._regression.unexplored


class _LikelihoodRatio(_FromDraws):
    """Cov(X, Z) I, with Z a run's summed scores and I the information of one draw."""

    def gradient(self) -> Array:
        k, d = len(self._columns), self._model.theta_size
        divisor = np.maximum(self._runs - 1, 1)[:, None, None]
        cov = self._moments.comoment[:, :k, k : k + d] / divisor
        return _times_inverse(cov, block_diagonal([fit.score_cov() for fit in self._fits]))


class _Regression(_FromDraws):
    def gradient(self) -> Array:
        return self._regression.fitted.slopes

    def drift(self) -> Array:
        return self._regression.drift

    def residual_cov(self) -> Array:
        dof = np.maximum(self._runs - 1 - self._model.theta_size, 1)
        return self._regression.fitted.scatter * (1 / dof)[:, None, None]

    def leverage(self) -> Array:
        return self._regression.fitted.leverage


def _times_inverse(left: Array, matrix: Array) -> Array:
    """left (R, k, d) times the inverse of a covariance (R, d, d), which may be singular."""
    return solve_semidefinite(matrix, left.transpose(0, 2, 1)).transpose(0, 2, 1)


_BY_METHOD: dict[methods.GradientMethod, type[Slopes]] = {
    methods.REGRESSION: _Regression,
    methods.LIKELIHOOD_RATIO: _LikelihoodRatio,
    methods.CENTRAL_DIFFERENCES: _CentralDifferences,
    methods.ANALYTIC: _Analytic,
}


def slopes_of(
    model: Model, moments: RunMoments, fits: Sequence[Fit], counts: Counts, columns: Array
) -> Slopes:
    """The `Slopes` of the model's gradient method."""
    kind = _BY_METHOD[model.gradient_method] if moments.keeps_gradients else _NotKept
    return (kind if fits else _NoInputs)(model, moments, fits, counts, columns)
