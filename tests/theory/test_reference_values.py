"""Closed forms, quadrature values from an independent implementation, and published figures."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import rsstats as rs
from rsstats import theory

DATA, RUNS = [3, 7, 2, 9, 4, 6, 5, 8], [5, 1, 8, 2, 6, 3, 7, 4]


def equicorrelated(size, rho=0.5):
    return rho + (1 - rho) * np.eye(size)


@pytest.mark.parametrize(
    ("eta", "value"),
    [
        (0, 2.0),
        (0.1, 1.6536826930878898),
        (0.25, 1.434405012337875),
        (0.5, 1.2274112777602189),
        (0.9, 1.0351071815912658),
        (0.999999999, 1.0000000003333334),
    ],
)
def test_omega_iu(eta, value):
    assert theory.omega_iu(eta) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize("eta", [-0.1, 1, 2, np.nan])
def test_a_drop_rate_out_of_range_is_refused(eta):
    with pytest.raises(rs.SettingError, match="drop rate"):
        theory.omega_su(eta)


@pytest.mark.parametrize(
    ("share", "eta"),
    [
        (0.05, 1.0132454632229821e-05),
        (0.25, 0.039364830286270164),
        (0.5, 0.1693090630617628),
        (0.75, 0.3648103695086976),
        (0.95, 0.6717406230922377),
    ],
)
def test_optimal_drop_rate(share, eta):
    assert theory.optimal_drop_rate(share, 1 - share) == pytest.approx(eta, rel=1e-9)


@pytest.mark.parametrize("share", [0.3, 0.99, 0.99999, 1 - 1e-7])
def test_the_optimal_drop_rate_minimises_the_variance(share):
    found = optimize.minimize_scalar(
        lambda kept: theory.variance_factor(1 - np.exp(kept), share),
        bounds=(-15, -1e-9),
        options={"xatol": 1e-10},
    )
    kept = 1 - theory.optimal_drop_rate(share, 1 - share)
    assert kept == pytest.approx(np.exp(found.x), rel=1e-4)


def test_the_optimal_drop_rate_at_its_limits():
    assert theory.optimal_drop_rate([0, 1e-9, 0], [1, 1, 0]).tolist() == [0, 0, 0]
    assert 1 - 1e-12 < theory.optimal_drop_rate(1, 0) < 1


def test_dropped_stages_are_not_fooled_by_floating_point():
    stages = np.arange(1, 3000)
    for percent in range(100):
        assert (theory.dropped_stages(percent / 100, stages) == percent * stages // 100).all()
    assert theory.dropped_stages(np.nextafter(1, 0), 10) == 9


def test_the_irregular_schedule():
    runs, a, gamma = (each[-1] for each in theory.window_weights(DATA, RUNS, 0.3))
    assert (runs, *a, *gamma) == pytest.approx((30, 0.03390624990302409, 6.254342119133007))
    shared = {"nu": [1.0], "gamma": gamma, "window_runs": runs, "window_stages": 6}
    u, v = theory.exact_band_factors(alpha=0.1, stage=8, designs=3, parameters=1, **shared)
    assert (1.5 * u, 2 * v) == pytest.approx((1.1902147996441101, 1.8774347757062904))
    bound = theory.pair_tail_bound(
        theory.simulation_tail(0.8, sigma=1.5, window_runs=runs),
        theory.input_tail(1.6, lipschitz=2, dimensions=[1], **shared),
    )
    assert bound == pytest.approx(0.03567174807558278)
    exact = 2 * stats.norm.sf(2.4 / np.sqrt(4 * a[0] + 1.5**2 / runs))
    assert exact == pytest.approx(1.700121059230686e-07)


def test_the_lindeberg_weights_add_up_to_the_covariance():
    weights = theory.observation_weights(DATA, RUNS, 0.3)[:, 0]
    assert weights @ DATA == pytest.approx(1)
    assert weights**2 @ DATA == pytest.approx(0.03390624990302409)


@pytest.mark.parametrize("eta", [0, 0.5, 0.9])
def test_the_finite_weights_tend_to_omega_iu(eta):
    a = theory.window_weights([7] * 20_000, [3] * 20_000, eta).input_weights[-1, 0]
    assert 7 * 20_000 * a == pytest.approx(theory.omega_iu(eta), rel=1e-3)


@pytest.mark.parametrize(
    ("size", "tail", "z"),
    [
        (2, 0.05, 1.9163319446873517),
        (2, 1e-4, 3.8883739781622935),
        (2, 1e-8, 5.73066992167637),
        (9, 0.05, 2.417017524596048),
        (9, 1e-4, 4.232827459319171),
        (9, 1e-8, 5.980408585776476),
        (49, 0.05, 2.8769880908961376),
        (49, 1e-4, 4.587338790348445),
        (49, 1e-8, 6.250103291386609),
    ],
)
def test_the_quantile_of_the_maximum(size, tail, z):
    # 1% of the tail probability is 0.01/z in z.
    allowed = 1e-9 if size == 2 else 0.01 / z
    assert theory.max_normal_quantile(equicorrelated(size), tail) == pytest.approx(z, abs=allowed)


@pytest.mark.parametrize(("size", "z"), [(2, 1.92), (3, 2.06), (5, 2.23), (9, 2.42)])
def test_dunnett_1955(size, z):
    found = theory.max_normal_quantile(equicorrelated(size), 0.05)
    assert found == pytest.approx(z, abs=0.005 + 0.01 / z)  # his rounding, and our 1%


@pytest.mark.parametrize("tail", [0.05, 1e-8])
def test_the_quantile_with_singular_correlation(tail):
    signs = np.array([1, 1, 1, -1, -1, -1])
    assert theory.max_normal_quantile(np.ones((6, 6)), tail) == pytest.approx(stats.norm.isf(tail))
    two_sided = theory.max_normal_quantile(np.outer(signs, signs), tail)
    assert two_sided == pytest.approx(stats.norm.isf(tail / 2), abs=1e-4)


def test_the_quantile_with_strong_correlation():
    z = theory.max_normal_quantile(equicorrelated(30, 0.95), 1e-6)

    def above(common):
        below = stats.norm.logcdf((z - 0.95**0.5 * common) / 0.05**0.5)
        return stats.norm.pdf(common) * -np.expm1(30 * below)

    assert integrate.quad(above, 0, 10, epsabs=0)[0] == pytest.approx(1e-6, rel=0.03)


def test_the_quantile_refuses_what_is_not_a_correlation():
    with pytest.raises(rs.SettingError, match="semi-definite"):
        theory.max_normal_quantile(equicorrelated(4, -0.5), 0.05)


def test_hsu_intervals_in_the_minitab_paint_example():
    lower, upper = theory.mcb_intervals([14.733, 8.567, 12.983, 18.067], 4.9997)
    assert lower[1:3] == pytest.approx([-14.500, -10.083], abs=1e-3)
    assert upper[1:3].tolist() == [0, 0]


def test_mcb_intervals_use_each_width_in_its_own_direction():
    lower, upper = theory.mcb_intervals([1, 0], [[0, 0.5], [3, 0]])
    assert (lower.tolist(), upper.tolist()) == ([-2, -1.5], [1.5, 2])
    assert theory.mcb_intervals([5, 0], 1)[0][0] == 0


def test_spent_levels_add_up_to_alpha():
    assert theory.spent_alpha(0.1, np.arange(1, 10**6)).sum() == pytest.approx(0.1, rel=1e-5)


def test_the_mixture_boundary_holds_for_brownian_motion():
    rng, steps = np.random.default_rng(0), np.arange(1, 2001)
    paths = rng.standard_normal((2000, len(steps))).cumsum(axis=1) / np.sqrt(steps)
    crossed = (paths > theory.mixture_boundary(steps / 10, 0.1)).any(axis=1)
    assert 0.03 < crossed.mean() < 0.1  # the standard error is 0.006


def test_the_floor_is_the_mean_length_of_walds_test():
    assert theory.stage_floor(0.36, 0.288, 0.1) == pytest.approx(7.8, abs=0.05)
