"""The exact tail bounds (Proposition 1, Lemma 1) and the SEIU band that inverts them."""

import numpy as np
from numpy.typing import ArrayLike

from rsstats._core.arrays import Array, ratio


def spent_alpha(alpha: float, look: ArrayLike) -> Array:
    """The level of the k-th look, α_k = 6α/(π²k²). The levels add up to α.

    Examples
    --------
    >>> rs.theory.spent_alpha(0.1, [1, 2]).round(4)
    array([0.0608, 0.0152])
    """
    return 6 * alpha / (np.pi * np.asarray(look, dtype=float)) ** 2


def _sub_gaussian_tail(deviation: ArrayLike, scale: ArrayLike) -> Array:
    """2 exp(−deviation²/(2 scale²)), and 0 for a variable that does not vary."""
    scales = np.asarray(scale, dtype=float)
    return np.where(scales > 0, 2 * np.exp(-(ratio(np.asarray(deviation), scales) ** 2) / 2), 0.0)


def simulation_tail(x: ArrayLike, *, sigma: ArrayLike, window_runs: float) -> Array:
    """Proposition 1's simulation term, A(x) = 2 exp(−W x²/(2σ²)).

    Examples
    --------
    >>> round(float(rs.theory.simulation_tail(0.8, sigma=1.5, window_runs=30)), 4)
    0.0281
    """
    return _sub_gaussian_tail(x, np.asarray(sigma) / np.sqrt(window_runs))


def input_tail(
    y: ArrayLike,
    *,
    lipschitz: ArrayLike,
    nu: ArrayLike,
    gamma: ArrayLike,
    dimensions: ArrayLike,
    window_runs: float,
    window_stages: int,
) -> Array:
    """Proposition 1's input terms, B_s(y) = 2(t − t_η) d_s exp(−W²y²/(2d²L²ν_s²γ_s²)).

    `nu`, `gamma` and `dimensions` (d_s) hold one value an input, and so does the last axis of the
    result. `window_stages` is t − t_η.

    Examples
    --------
    >>> rs.theory.input_tail(1.6, lipschitz=2, nu=[1], gamma=[6.25], dimensions=[1],
    ...                      window_runs=30, window_stages=6).round(4)
    array([0.0075])
    """
    sizes = np.asarray(dimensions)
    scale = sizes.sum() * np.asarray(lipschitz)[..., None] * np.multiply(nu, gamma) / window_runs
    return window_stages * sizes * _sub_gaussian_tail(np.asarray(y)[..., None], scale)


def pair_tail_bound(simulation: ArrayLike, inputs: ArrayLike) -> Array:
    """Proposition 1: P(|δ̂ − δ| > x + y) ≤ A(x) + Σ_s B_s(y). The bound may exceed 1.

    The arguments come from `simulation_tail` and `input_tail`.

    Examples
    --------
    >>> float(rs.theory.pair_tail_bound(0.25, [0.125, 0.125]))
    0.5
    """
    return np.asarray(simulation) + np.asarray(inputs).sum(axis=-1)


def joint_tail_bound(simulation: ArrayLike, inputs: ArrayLike) -> Array:
    """Lemma 1: P(some pair has |δ̂ − δ| > x + y) ≤ Σ_{i<j} A_ij + Σ_s max_{i<j} B_ij,s.

    The arguments come from `simulation_tail`, of shape (..., K, K), and from `input_tail`, of
    shape (..., K, K, inputs). The bound may exceed 1.

    Examples
    --------
    >>> float(rs.theory.joint_tail_bound(np.full((3, 3), 0.125), np.full((3, 3, 1), 0.25)))
    0.625
    """
    simulation_terms = np.asarray(simulation)
    i, j = np.triu_indices(simulation_terms.shape[-1], 1)
    worst = np.asarray(inputs)[..., i, j, :].max(axis=-2, initial=0.0)
    return simulation_terms[..., i, j].sum(axis=-1) + worst.sum(axis=-1)


def exact_band_factors(
    *,
    alpha: float,
    stage: ArrayLike,
    designs: int,
    parameters: int,
    nu: ArrayLike,
    gamma: ArrayLike,
    window_runs: ArrayLike,
    window_stages: ArrayLike,
) -> tuple[Array, Array]:
    """The factors U and V of SEIU's band c_ij = u_ij + v_ij = σ_ij U + L_ij V.

    U = √(2 ln(K(K−1)π²t²/(3α))/W) and V = (d max_s(ν_s γ_s)/W) √(2 ln(2dπ²t²(t − t_η)/(3α))),
    with K `designs` and d `parameters`. The last axis of `nu` and `gamma` runs over inputs. Both
    factors are 0 for an empty window, where there is no estimate.

    Examples
    --------
    >>> u, v = rs.theory.exact_band_factors(alpha=0.1, stage=8, designs=3, parameters=1, nu=[1],
    ...                                     gamma=[6.2543], window_runs=30, window_stages=6)
    >>> round(float(1.5 * u), 3), round(float(2 * v), 3)
    (1.19, 1.877)
    """
    half_level = spent_alpha(alpha, stage) / 2
    runs = np.asarray(window_runs, dtype=float)
    u = np.sqrt(ratio(2 * np.log(max(designs * (designs - 1), 1) / half_level), runs))
    spread = np.max(np.multiply(nu, gamma), axis=-1, initial=0.0)
    events = 2 * max(parameters, 1) * np.asarray(window_stages)
    return u, ratio(parameters * spread, runs) * np.sqrt(2 * np.log(events / half_level))
