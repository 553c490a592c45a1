"""What the rest of the code knows of an input. A `Family` is one kind, and `Empirical` another.

An `InputModel` starts a `Fit`, the fit takes in each stage's data, and its `Sampler` makes the
simulator's draws. Every input sums up its data by features D(ξ), whose mean is θ; the draws need
not depend on the data through θ alone. Arrays have a leading axis of R replications, except
variates, which end in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.errors import SettingError
from rsstats.inputs._kurtosis import Tails

Parameters = Mapping[str, Any]


class Arrivals(NamedTuple):
    """One input's batch: `values` (R, n), of which each replication has the first `sizes` (R,)."""

    values: Array
    sizes: Array


class Sampler(ABC):
    """The distribution that one stage's runs draw an input from.

    A variate is whatever marks a draw: its value, a category's code, or an observation's place.
    `parameters` are the ordinary ones, if the distribution has any, each of shape (R,).
    """

    parameters: Parameters

    @abstractmethod
    def variates(self, rng: np.random.Generator, shape: tuple[int, int], in_step: bool) -> Array:
        """One draw for each run, (runs, R). If `in_step`, a nearby θ must give nearby draws."""

    @abstractmethod
    def values(self, variates: Array) -> Array:
        """What a vectorized simulator sees of variates (runs, R): a fresh, flat array."""

    @abstractmethod
    def value(self, variates: Array, run: int, row: int) -> Any:
        """What a simulator sees of one of them."""


class Fit(ABC):
    """All that is remembered of one input's data. It is a state: see `state_field`.

    Attributes
    ----------
    count : ndarray, shape (R,)
        N, the observations so far.
    theta : ndarray, shape (R, d)
        θ̂.
    varied : ndarray, shape (R,)
        Whether two different values have been seen. Until then the variance is unknown.
    sample_cov, cov : ndarray, shape (R, d, d)
        The sample covariance of D, and the estimate Σ̂ such that θ̂ has the covariance Σ̂/N.
    dof : ndarray, shape (R,)
        The degrees of freedom of `cov`.
    third_cumulant : ndarray, shape (R, d, d, d)
        That of D, if the fit keeps three `powers`.
    tails : Tails
        What gives the kurtosis of any combination of D.
    long_run : bool
        Whether `cov` allows for serial dependence.
    ready : ndarray, shape (R,)
        Whether it can be drawn from. No run is made until every input can.
    """

    count: Array

    @property
    @abstractmethod
    def theta(self) -> Array: ...

    @property
    @abstractmethod
    def varied(self) -> Array: ...

    @property
    @abstractmethod
    def sample_cov(self) -> Array: ...

    @property
    def cov(self) -> Array:
        return self.sample_cov

    @property
    def dof(self) -> Array:
        return self.count - 1

    @property
    @abstractmethod
    def third_cumulant(self) -> Array: ...

    @property
    def tails(self) -> Tails:
        return Tails(self.count, self.theta, self.sample_cov, None)

    @property
    def long_run(self) -> bool:
        return False

    @property
    def ready(self) -> Array:
        return self.count > 0

    @abstractmethod
    def add(self, arrivals: Arrivals) -> Self:
        """The fit after one more batch."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """The fitted distribution."""

    @abstractmethod
    def features(self, variates: Array) -> Array:
        """D of each variate, on a new last axis, less a constant that is the same at all stages."""

    @abstractmethod
    def scores(self, variates: Array) -> Array:
        """How far each variate pulls θ from θ̂, on a new last axis: I⁻¹ × its score."""

    def observed(self, variates: Array) -> Array:
        """Variates (..., R) in the form of checked values."""
        return variates

    @property
    def unused(self) -> Array:
        """The coordinates of D (R, d) that will always be 0."""
        return zeros(1, self.theta.shape[1], dtype=bool)

    @property
    def dependence_factor(self) -> Array:
        """How much serial dependence raises the variance (R,) of an effect that D does not span."""
        return np.ones(1)

    def score_cov(self) -> Array:
        """The covariance of `scores` under the fitted distribution, (R, d, d)."""
        return self.sample_cov

    def project(self, theta: Array) -> Array:
        """The nearest θ that `sampler_at` takes."""
        return theta

    def sampler_at(self, theta: Array) -> Sampler:
        """The distribution at another θ, for central differences."""
        raise SettingError("central differences need inputs whose distribution θ determines")

    def reported_theta(self) -> Array:
        """θ̂ as the user defines it, if `theta` is kept on another scale."""
        return self.theta

    def kept_gradient(self, gradient: Array) -> Array:
        """A gradient (R, d) in `reported_theta`, as one in `theta`."""
        return gradient

    def caution(self) -> str | None:
        """A sentence if the first replication's fit deserves a warning."""
        return None


class InputModel(ABC):
    """How one input is estimated from data. θ has `dimension` coordinates."""

    dimension: int
    # False where D is known not to be sub-Gaussian, so that no constants make SEIU exact.
    light_tailed: bool = True
    # The names of an observation's parts, if it has several.
    fields: tuple[str, ...] | None = None

    @abstractmethod
    def checked_values(self, values: Any, place: str) -> Array:
        """Internal. One batch as a 1-D array, or a `DataError` that names `place` and the position.

        A family's holds floats, with a category as its code.
        """

    @property
    def curved_coordinates(self) -> Array:
        """Internal. The coordinates of θ along which the means' curvature is measured."""
        return np.arange(self.dimension)

    def check_sequel(self, earlier: Array, values: Array, place: str) -> None:  # noqa: B027
        """Internal. Refuse checked values that are not of the kind of the `earlier` ones."""

    def decoded(self, values: Array) -> Array:
        """Internal. Checked values as the user's own again, in a fresh array."""
        return values.copy()

    @abstractmethod
    def empty_fit(self, rows: int, *, powers: int, long_run: bool, warm_up: int = 1) -> Fit:
        """Internal. The fit before any data, in this many replications.

        It keeps the features' moments up to the order `powers`, which is 2, 3 or 4. `warm_up` is
        the number of observations before which the method decides nothing.
        """


def joined(batches: Iterable[Array]) -> Array:
    """One input's checked values, from several batches, in one array."""
    filled = [values for values in batches if len(values)]
    return np.concatenate(filled) if filled else np.empty(0)


def joint_theta(fits: Sequence[Fit]) -> Array:
    """θ̂ of all inputs side by side, of shape (R, d)."""
    return np.concatenate([fit.theta.T for fit in fits]).T if fits else zeros(1, 0)
