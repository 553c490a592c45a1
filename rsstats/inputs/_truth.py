"""The true distribution of an input: where a study's data come from."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rsstats._core.arguments import real, suggestion
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.inputs._family import Family, is_discrete, normal_grid
from rsstats.inputs._family_fit import FamilySampler
from rsstats.inputs._input_model import InputModel

_GRID_POINTS = 8001
_HERMITE_TERMS = 40


@dataclass(frozen=True)
class Autocorrelated:
    """A true input whose observations are stationary but serially dependent.

    A Gaussian AR(1) series is mapped to the marginal distribution. Only the data are dependent:
    the simulator's draws stay independent.

    Parameters
    ----------
    marginal
        Any truth that `Problem` takes.
    rho : float
        The lag-one correlation of the Gaussian series, strictly between −1 and 1.

    Examples
    --------
    >>> model = rs.problems.quadratic().model
    >>> problem = rs.Problem(model, {"xi": rs.Autocorrelated({"mean": 2}, rho=0.5)})
    >>> float(problem.input_cov.squeeze().round(1))  # the long-run variance; 2 if independent
    5.7
    """

    marginal: Any
    rho: float

    def __post_init__(self) -> None:
        if not -1 < real("rho", self.rho) < 1:
            raise SettingError(f"rho must lie strictly between -1 and 1, not {self.rho!r}")


class TrueInput:
    """A truth, in any of the forms that `Problem` takes, beside the family that is fitted to it."""

    def __init__(self, name: str, family: InputModel, truth: Any) -> None:
        if not isinstance(family, Family):
            raise SettingError(f"a problem's inputs must be families, and {name!r} is {family!r}")
        self.name, self.family = name, family
        self.rho = truth.rho if isinstance(truth, Autocorrelated) else 0.0
        truth = truth.marginal if isinstance(truth, Autocorrelated) else truth
        if isinstance(truth, numbers.Real) and family.dimension == 1:
            truth = family.parameters(np.array([[real(f"the truth of {name!r}", truth)]]))
        self.parameters: dict[str, Array] | None = None
        if isinstance(truth, Mapping):
            self.parameters = {key: np.asarray(v, float).reshape(1) for key, v in truth.items()}
            try:
                truth = family.distribution({k: v[0] for k, v in self.parameters.items()})
            except (KeyError, ValueError) as error:
                raise SettingError(
                    f"the truth of {name!r} does not define a {family!r}: missing or bad {error}"
                ) from error
        if not (hasattr(truth, "ppf") and hasattr(truth, "rvs")):
            raise SettingError(
                f"the truth of {name!r} must be a frozen scipy.stats distribution or a mapping of "
                f"the parameters of {family!r}, not {truth!r}"
            )
        self.distribution = truth
        self._check()

    def _check(self) -> None:
        values = self.distribution.ppf(np.array([1e-9, 0.1, 0.5, 0.9, 1 - 1e-9]))
        if not (np.isfinite(values).all() and self.family.contains(values).all()):
            raise SettingError(
                f"the truth of {self.name!r} is not a distribution on the support of "
                f"{self.family!r} ({self.family.support})"
            )
        if self.parameters is not None:
            known = self.family.parameters(self.theta[None])
            for key in self.parameters.keys() - known.keys():
                raise SettingError(
                    f"the truth of {self.name!r} has no parameter {key!r}; {suggestion(key, known)}"
                )

    def description(self) -> dict[str, Any]:
        """Enough of the distribution for a stored study to recognise it."""
        levels = np.array([0.01, 0.25, 0.5, 0.75, 0.99])
        quantiles, theta = (
            [float(f"{v:.9g}") for v in a] for a in (self.quantile(levels), self.theta)
        )
        return {"theta": theta, "quantiles": quantiles, "rho": self.rho}

    def sampler_at(self, theta: Array) -> FamilySampler:
        """The member of the family that is fitted to it, with this θ (1, d)."""
        return FamilySampler(self.family, self.family.parameters(theta))

    def scores(self, variates: Array) -> Array:
        """As `Fit.scores`, in the limit of the fit."""
        return self.family.influence(variates, self.theta[None])

    def quantile(self, levels: Array) -> Array:
        if self.parameters is None:
            return self.distribution.ppf(levels)
        return self.family.quantile(levels, self.parameters)

    def sample(self, rng: np.random.Generator, sizes: Array, latent: Array) -> tuple[Array, Array]:
        """A batch (R, largest size), and the Gaussian series' last value in each replication.

        `latent` is that value before the batch, or NaN at the start.
        """
        shape = (int(sizes.max()), len(latent))
        if self.rho:
            series = rng.standard_normal(shape)
            for k, row in enumerate(series):
                moved = self.rho * latent + np.sqrt(1 - self.rho**2) * row
                row[:] = np.where(np.isnan(latent), row, moved)
                latent = np.where(k < sizes, row, latent)
            return self.quantile(special.ndtr(series)).T, latent
        if self.parameters is None:
            return np.asarray(self.distribution.rvs(size=shape, random_state=rng), float).T, latent
        return self.family.sample(rng, self.parameters, shape).T, latent

    def statistic_on_grid(self) -> tuple[Array, Array, Array]:
        """Normal nodes z, their quadrature weights, and D at the quantile Φ(z) of the truth."""
        z, weights = normal_grid(_GRID_POINTS)
        return z, weights, self.family.statistic(self.quantile(special.ndtr(z)))

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        """E D, Cov D and D's third cumulant: a sum over a lattice, or else by quadrature."""
        low, high = self.distribution.ppf([1e-15, 1 - 1e-15])
        if is_discrete(self.distribution) and high - low < 1e6:
            values = np.arange(low, high + 1)
            weights, terms = self.distribution.pmf(values), self.family.statistic(values)
            if abs(weights.sum() - 1) > 1e-9:  # its values are not evenly spaced
                _, weights, terms = self.statistic_on_grid()
        else:
            _, weights, terms = self.statistic_on_grid()
        mean = weights @ terms / weights.sum()
        terms = terms - mean
        weighted = weights[:, None] * terms
        return mean, weighted.T @ terms, np.einsum("na,nb,nc->abc", weighted, terms, terms)

    @property
    def theta(self) -> Array:
        """The limit of θ̂."""
        return self.family.project(self._moments[0][None])[0]

    @property
    def third_cumulant(self) -> Array:
        return self._moments[2]

    @cached_property
    def cov(self) -> Array:
        """Σ_s. For dependent data it is the long-run covariance, by Mehler's expansion."""
        cov = self._moments[1]
        if self.rho:
            z, weights, terms = self.statistic_on_grid()
            before, polynomial = np.ones_like(z), z  # Hermite's, normalised, of degrees n − 1 and n
            for n in range(1, _HERMITE_TERMS):
                coefficient = (weights * polynomial) @ (terms - self._moments[0])
                cov = cov + 2 * self.rho**n / (1 - self.rho**n) * np.outer(coefficient, coefficient)
                before, polynomial = polynomial, (z * polynomial - n**0.5 * before) / (n + 1) ** 0.5
        return cov
