"""The weights of Theorem 3 and the drop rate that balances them (Proposition 2)."""

import numpy as np
from numpy.typing import ArrayLike

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError

# The coefficients of ω_IU as a power series in 1 − η.
_OMEGA_IU_SERIES = 2 / ((np.arange(24) + 1.0) * (np.arange(24) + 2.0))


def _checked_drop_rates(eta: ArrayLike) -> Array:
    rates = np.asarray(eta, dtype=float)
    if not np.all((rates >= 0) & (rates < 1)):
        raise SettingError(f"the drop rate must be at least 0 and below 1, not {eta!r}")
    return rates


def omega_iu(eta: ArrayLike) -> Array:
    """The weight of input uncertainty, ω_IU(η) = 2/(1−η) + 2η ln η/(1−η)².

    It falls from 2 at η = 0 to 1 as η → 1, where a series replaces the cancelling formula.

    Examples
    --------
    >>> rs.theory.omega_iu([0, 0.5]).round(4)
    array([2.    , 1.2274])
    """
    rates = _checked_drop_rates(eta)
    kept = 1 - rates
    direct = 2 / kept + 2 * rates * np.log(np.where(rates > 0, rates, 1.0)) / kept**2
    return np.where(kept < 0.2, np.polynomial.polynomial.polyval(kept, _OMEGA_IU_SERIES), direct)[
        ()
    ]


def omega_su(eta: ArrayLike) -> Array:
    """The weight of simulation uncertainty, ω_SU(η) = 1/(1−η).

    Examples
    --------
    >>> float(rs.theory.omega_su(0.5))
    2.0
    """
    return 1 / (1 - _checked_drop_rates(eta))


def variance_factor(eta: ArrayLike, input_share: ArrayLike) -> Array:
    """Proposition 2's objective ψ(η) = λ ω_IU + (1−λ) ω_SU, for the input share λ.

    Examples
    --------
    >>> float(rs.theory.variance_factor(0, 0.5))
    1.5
    """
    share = np.asarray(input_share, dtype=float)
    return share * omega_iu(eta) + (1 - share) * omega_su(eta)


def optimal_drop_rate(iu: ArrayLike, su: ArrayLike) -> Array:
    """The drop rate η* that minimises `iu` ω_IU + `su` ω_SU (Proposition 2).

    With x = −ln(η)/2 the stationarity condition is x coth x = 1 + su/(4 iu), which Newton's
    method solves without underflow.

    Parameters
    ----------
    iu, su : array_like
        The unweighted input and simulation terms of Theorem 3. Only their ratio matters.

    Returns
    -------
    ndarray
        η*: 0 where `iu` is 0, and the largest number below 1 where `su` alone is 0.

    Examples
    --------
    >>> round(float(rs.theory.optimal_drop_rate(1, 1)), 4)
    0.1693
    """
    inputs, noise = np.asarray(iu, dtype=float), np.asarray(su, dtype=float)
    if not np.all((inputs >= 0) & (noise >= 0) & np.isfinite(inputs + noise)):
        raise SettingError(f"iu and su must be finite and not negative, not {iu!r} and {su!r}")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        excess = np.where(inputs > 0, np.minimum(noise / (4 * inputs), 1e3), 1e3)
    safe = np.maximum(excess, 1e-6)
    x = np.sqrt(safe * (safe + 3))
    for _ in range(4):
        coth = 1 / np.tanh(x)
        x = x - (x * coth - 1 - safe) / (coth - x * (coth**2 - 1))
    x = np.where(excess < 1e-6, np.sqrt(3 * excess * (1 + excess / 5)), x)
    return np.minimum(np.exp(-2 * x), np.nextafter(1, 0))[()]


def dropped_stages(eta: ArrayLike, stage: ArrayLike) -> Array:
    """The number of early stages that the moving average drops, t_η = ⌊ηt⌋.

    Examples
    --------
    >>> int(rs.theory.dropped_stages(0.29, 100))  # 0.29 * 100 is 28.999... in floating point
    29
    """
    stages = np.asarray(stage)
    dropped = np.floor(_checked_drop_rates(eta) * stages * (1 + 1e-14)).astype(np.int64)
    return np.minimum(dropped, np.maximum(stages - 1, 0))
