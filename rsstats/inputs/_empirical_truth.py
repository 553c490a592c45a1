"""The truth behind an empirical input, whose fit tends to the truth itself."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.inputs._empirical import Empirical, ResampledFamily
from rsstats.inputs._empirical_fit import features_of, sampled_spline
from rsstats.inputs._family import is_discrete
from rsstats.inputs._features import FieldFeatures, knot_levels
from rsstats.inputs._input_model import InputModel, Sampler
from rsstats.inputs._observations import field_values
from rsstats.inputs._pool import Pool
from rsstats.inputs._truth import TrueInput

_BIN_EDGES = special.ndtr(np.linspace(-4, 4, 257))  # fine in the tails, where effects are large


class EmpiricalTruth(TrueInput):
    """Its features have their knots at the true quartiles, as after a long warm-up."""

    family: Empirical

    def _read(self, truth: Any) -> None:
        self._of_family = None
        if isinstance(self.family, ResampledFamily):  # the family's own data, draw for draw
            self._of_family = TrueInput(self.name, self.family.family, truth)
            self.distribution = self._of_family.distribution
            return
        if isinstance(truth, Mapping) and not self.family.fields:
            raise SettingError(
                f"the truth of {self.name!r} cannot be parameters, since Empirical() has none; "
                "give a frozen scipy.stats distribution or an array of values to resample"
            )
        self.distribution = self._distribution(truth)
        if isinstance(self.distribution, Pool):
            return
        if self.family.fields:
            raise SettingError(
                f"the truth of {self.name!r} must be a table of rows to resample, with a column "
                f"for each of the fields {self.family.fields}"
            )
        if not np.isfinite(self.distribution.ppf(np.array([1e-9, 0.5, 1 - 1e-9]))).all():
            raise SettingError(f"the truth of {self.name!r} is not a valid distribution")

    @property
    def fitted_exactly(self) -> bool:
        return True

    def quantile(self, levels: Array) -> Array:
        if self._of_family:
            return self._of_family.quantile(levels)
        return self._typed(self.distribution.ppf(levels))

    def independent_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        if self._of_family:
            return self._of_family.independent_sample(rng, shape)
        return self._typed(self.distribution.rvs(size=shape, random_state=rng))

    def _typed(self, values: Array) -> Array:
        return values.astype(np.int64) if self._counts else values

    @cached_property
    def _counts(self) -> bool:
        """Whether the truth is on the integers, so that the simulator should see integers."""
        return is_discrete(self.distribution) and not (self.distribution.ppf(_BIN_EDGES) % 1).any()

    def sampler_at(self, theta: Array) -> Sampler:
        return _TruthSampler(self)

    def fitted_quantile(self, levels: Array, sampler: Sampler) -> Array:
        return self.quantile(levels)

    @cached_property
    def _spline(self) -> list[FieldFeatures]:
        values, weights = self.atoms()
        found, size = [], self.family.field_dimension
        for column in field_values(values[weights > 0]):
            distinct, codes = np.unique(column, return_inverse=True)
            shares = np.bincount(codes, weights[weights > 0])
            if self.family.is_nominal(column):
                found.append(FieldFeatures.of_categories(distinct, shares[None], size))
            else:
                marks = distinct[np.searchsorted(shares.cumsum(), knot_levels(size) - 1e-12)]
                found.append(FieldFeatures.of_numbers(marks[None], distinct[:1], distinct[-1:]))
        return found

    def statistic(self, values: Array) -> Array:
        return features_of(self.family, self._spline, values[..., None])[..., 0, :]

    def sampled_features(self, rng: np.random.Generator, observations: int, values: Array) -> Array:
        """D of these values (n,), with the knots that a fresh warm-up of `observations` sets."""
        model, data = self.family, self.independent_sample(rng, (1, observations))
        spline = sampled_spline(model, data, np.array([observations]))
        return features_of(model, spline, values[:, None])[:, 0]

    @property
    def theta(self) -> Array:
        return self._moments[0]

    def scores(self, variates: Array) -> Array:
        return self.statistic(variates) - self.theta

    @cached_property
    def _bins(self) -> tuple[Array, Array]:
        """The upper ends of bins so narrow that an effect is constant on each, and their masses."""
        if isinstance(self.distribution, Pool):
            return self.distribution.atoms()
        edges = np.unique(self.quantile(_BIN_EDGES))
        return edges, np.diff(self.distribution.cdf(edges), prepend=0, append=1)

    @property
    def bin_masses(self) -> Array:
        return self._bins[1]

    def bin_of(self, values: Array) -> Array:
        return np.searchsorted(self._bins[0], values)


class _TruthSampler(Sampler):
    """Draws from the truth. A variate is the checked value."""

    def __init__(self, truth: EmpiricalTruth) -> None:
        self._truth, self.parameters = truth, {}

    def variates(self, rng: np.random.Generator, shape: tuple[int, int], in_step: bool) -> Array:
        return self._truth.independent_sample(rng, shape)

    def values(self, variates: Array) -> Any:
        return self._truth.family.drawn(variates.ravel())

    def value(self, variates: Array, run: int, row: int) -> Any:
        return self._truth.family.drawn_once(variates[run, row : row + 1])


def true_input(name: str, fitted: InputModel, truth: Any) -> TrueInput:
    return (EmpiricalTruth if isinstance(fitted, Empirical) else TrueInput)(name, fitted, truth)
