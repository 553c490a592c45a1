"""The empirical Bernstein boundary, against a root finder and an exact crossing probability."""

import numpy as np
import pytest
from scipy import optimize, special

import rsstats as rs
from rsstats.theory import bernstein_boundary

RATES = np.array([0.9 * 2 ** (-g / 1.5) for g in range(12)])
PSI = -np.log1p(-RATES) - RATES


def root(errors, alpha):
    def excess(u):
        return special.logsumexp(RATES * u - PSI * errors) - np.log(12) + np.log(alpha)

    return optimize.brentq(excess, -1, 1e4 + 2 * errors, xtol=1e-14, rtol=1e-15)


@pytest.mark.parametrize("alpha", [1e-300, 1e-12, 0.05 / 4999, 0.1 / 9, 0.5, 0.99, 1 - 1e-12])
def test_it_is_just_above_the_root(alpha):
    errors = np.concatenate([[0, 1e-9, 1e12, 1e15], np.geomspace(1e-3, 1e10, 120)])
    roots = np.array([root(each, alpha) for each in errors])
    excess = (bernstein_boundary(errors, alpha) - roots) / (1 + roots)
    assert excess.min() > -1e-13
    assert excess.max() < 1e-5


def test_it_keeps_the_shape_and_passes_on_what_is_not_a_number():
    assert bernstein_boundary(np.ones((3, 2, 2)), 0.1).shape == (3, 2, 2)
    assert bernstein_boundary(np.ones((0, 2)), 0.1).shape == (0, 2)
    assert float(bernstein_boundary(2, 0.1)) == pytest.approx(root(2, 0.1), rel=1e-5)
    found = bernstein_boundary([np.nan, np.inf, -1e-17], 0.1)
    np.testing.assert_allclose(found, [np.nan, np.inf, root(0, 0.1)])


@pytest.mark.parametrize("alpha", [0, 1, -0.1, np.nan])
def test_a_level_outside_0_and_1_is_refused(alpha):
    with pytest.raises(rs.SettingError, match="alpha"):
        bernstein_boundary(1.0, alpha)


@pytest.mark.parametrize("chance", [0.02, 0.5, 0.98])
@pytest.mark.parametrize("alpha", [0.01, 0.3])
def test_a_coin_crosses_it_with_probability_at_most_alpha(chance, alpha):
    """Exactly, by following the law of the number of heads, each predicted by its mean."""
    alive = np.ones(1)
    for tosses in range(1, 1001):
        alive = np.convolve(alive, [1 - chance, chance])
        heads = np.arange(tosses + 1)
        errors = heads * (1 - chance) ** 2 + (tosses - heads) * chance**2
        alive[heads - tosses * chance >= bernstein_boundary(errors, alpha)] = 0
    assert 0 < 1 - alive.sum() <= alpha
