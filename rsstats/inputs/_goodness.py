"""How well a family fits a sample, and which other would fit better."""

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._beta import Beta
from rsstats.inputs._continuous import Exponential, Gamma, LogNormal, Normal
from rsstats.inputs._discrete import Bernoulli, Categorical, NegativeBinomial, Poisson
from rsstats.inputs._family import Family, is_discrete
from rsstats.inputs._resampling import resampled_p_values
from rsstats.inputs._rounding import grid_step, unrounded
from rsstats.inputs._weibull import Weibull

_LARGEST_RESAMPLE = 1000
_CLEARLY_BETTER = 4  # in Akaike's criterion


def _discrepancies(samples: Array, family: Family) -> Array:
    """For samples (n, count): how far each one's variance, and its shape, are from its own fit."""
    from scipy import stats

    size = len(samples)
    fitted = family.distribution(family.parameters(_fitted_theta(samples, family)))
    # Anderson and Darling's distance, as a sum over the sample: that form suits counts as well.
    levels = fitted.cdf(samples)
    gaps = stats.rankdata(samples, "max", axis=0) / size - levels
    distance = (gaps**2 / (levels * (1 - levels) + 1 / size)).sum(axis=0)
    spread = np.abs(np.log(samples.var(axis=0) / fitted.var())).round(6)
    return np.array([np.sqrt(size) * spread, distance])


def _fitted_theta(samples: Array, family: Family) -> Array:
    return family.project(family.statistic(samples).mean(axis=0))


def fit_p_values(
    values: Array, family: Family, level: float, inflation: float = 1.0
) -> list[float]:
    """Parametric-bootstrap p-values. There are none for a family that fits any sample.

    Both statistics have limits that are free of n, so resamples need not be as long as the data.
    Dependent data count as n/`inflation` values, and rounding to a fine grid is no misfit.
    """
    if isinstance(family, Bernoulli | Categorical) or values.min() == values.max():
        return []
    if isinstance(family, Normal):
        values = values - values.mean()
    parameters = family.parameters(_fitted_theta(values[:, None], family))
    size, scale = min(len(values), _LARGEST_RESAMPLE), np.array([np.sqrt(inflation), inflation])
    thin_tails = len(np.unique(values[:size])) >= 10  # with fewer, one rare value moves a statistic

    def resample(rng: np.random.Generator, count: int) -> Array:
        return _discrepancies(family.sample(rng, parameters, (size, count)), family)

    def tested(sample: Array) -> list[float]:
        observed = _discrepancies(sample[:, None], family)[:, 0]
        return resampled_p_values(observed / scale, resample, level, thin_tails)

    with np.errstate(all="ignore"):  # a resample can be constant; it then counts as extreme
        found = tested(values)
        if min(found) > level or is_discrete(family.distribution(parameters)):
            return found
        for sample in unrounded(values, family, step) if (step := grid_step(values)) else ():
            if min(found := max(found, tested(sample), key=min)) > level:
                break
    return found


def built_in_families(values: Array) -> list[Family]:
    """Those whose support holds all the values."""
    families: list[Family] = [Bernoulli(), Poisson(), NegativeBinomial()]
    families += [Exponential(), Gamma(), LogNormal(), Normal(), Weibull(), Beta()]
    return [family for family in families if family.contains(values).all()]


def akaike(values: Array, family: Family) -> float:
    """Akaike's criterion at the family's own fit. Smaller is better."""
    with np.errstate(all="ignore"):
        fitted = family.distribution(family.fit(values))
        likelihood = (fitted.logpmf if is_discrete(fitted) else fitted.logpdf)(values).sum()
    return float(2 * family.dimension - 2 * likelihood) if np.isfinite(likelihood) else np.inf


def is_for_counts(family: Family, values: Array) -> bool:
    return is_discrete(family.distribution(family.fit(values)))


def better_family(values: Array, family: Family) -> str | None:
    """The built-in family with the best Akaike criterion, if it clearly beats `family`."""
    counts = is_for_counts(family, values)
    candidates = [f for f in built_in_families(values) if is_for_counts(f, values) == counts]
    scores = {repr(candidate): akaike(values, candidate) for candidate in candidates}
    distinct, times = np.unique(values, return_counts=True)
    if counts and len(distinct) <= 12:
        name = f"Categorical({distinct.astype(int).tolist()})"
        scores[name] = 2 * len(distinct) - 2 - 2 * float(times @ np.log(times / len(values)))
    clearly_better = akaike(values, family) - _CLEARLY_BETTER
    best = min(scores, key=lambda name: scores[name], default=None)
    return best if best and scores[best] < clearly_better else None
