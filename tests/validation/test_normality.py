import numpy as np
import pytest
from scipy import special, stats
from statsmodels.stats.diagnostic import normal_ad

import rsstats as rs
from rsstats.validation import check_normality, verdicts
from rsstats.validation.normality import _lindeberg as lindeberg_terms
from rsstats.validation.normality import _measures as measures


@pytest.fixture(scope="module")
def checked():
    normal = rs.problems.linear([1, 0.5, 0], [1, 0, -1], noise=[0, 0, 0])
    skewed = rs.problems.linear([1, 0], [1, 0], noise=0, family="exponential")
    return check_normality(
        [normal, skewed], stages=[1, 2, 4, 8, 16], data=1, runs=20, replications=6000
    )


@pytest.mark.slow
def test_infinite_variance_is_caught(checked):
    table = verdicts(checked)
    assert table[table.role == "control"].verdict.tolist() == ["fails"] * 8


@pytest.mark.slow
def test_normal_errors_are_seen_as_normal_in_their_rank(checked):
    own = checked.sel(problem="linear (normal)", schedule="equal")
    assert (own["rank"] == 1).all()
    assert (own.trusted_from == 1).all()
    assert own.kolmogorov.max() < stats.kstwo.isf(1e-4, 6000)
    assert own.joint_kolmogorov.max() < stats.kstwo.isf(1e-4, 6000)


@pytest.mark.slow
def test_a_mean_of_exponentials_has_the_gamma_law(checked):
    own = checked.sel(problem="linear (exponential)", schedule="equal", estimator="Recentered()")
    assert (abs(own.skewness - 2 / np.sqrt(own.stage)) < 4 * own.skewness_se).all()
    z = np.linspace(-4, 4, 4001)
    exact = [
        abs(stats.gamma(n).cdf(n + z * n**0.5) - special.ndtr(z)).max() for n in own.stage.values
    ]
    assert (abs(own.kolmogorov - exact) < 4 * own.kolmogorov_se).all()
    slope = np.polyfit(np.log(own.stage), np.log(exact), 1)[0]
    assert abs(own.rate - slope) < 4 * own.rate_se
    assert (own.anderson_darling_p < 1e-6).all()


def test_lindeberg_sum_and_feller_ratio_match_their_closed_forms():
    problem, stages, n, m = rs.problems.linear([1, 0], [2, 0], noise=[1, 0]), 40, 3, 5
    terms = lindeberg_terms.terms_of(problem, [0, 1], seed=0)
    window = np.arange(21, stages + 1)
    shares = [np.sum(1 / (n * window[window >= k])) / 20 for k in range(1, stages + 1)]
    sds = {
        rs.MovingAverage(0.5): [*np.repeat(shares, n) * 2, *[5**0.5 / (20 * m)] * (20 * m)],
        rs.Recentered(): [*[2 / (n * stages)] * (n * stages), *[1 / (m * stages)] * (m * stages)],
    }
    for estimator, sd in sds.items():
        share = np.square(sd) / np.square(sd).sum()
        expected = share @ stats.chi2.sf(0.01 / share, 3)  # E[Z²; Z² > x] is χ²₃'s tail
        found = lindeberg_terms.conditions(
            terms, estimator, np.full((stages, 1), n), np.full(stages, m)
        )
        assert abs(found[0].estimate - expected) < 4 * found[0].se + 1e-3  # the quadrature's grid
        assert abs(found[1].estimate - share.max()) < 4 * found[1].se


def test_statistics_agree_with_the_libraries():
    values = np.random.default_rng(0).gamma(30, size=500)
    z = (values - 30) / 30**0.5
    distance = measures.kolmogorov(special.ndtr(z)).estimate
    assert distance == pytest.approx(stats.kstest(z, "norm").statistic)
    assert measures.skewness(values).estimate == pytest.approx(stats.skew(values))


@pytest.mark.parametrize("shape", [5, 10, 20, 40, 80, 1000])
def test_anderson_darling_agrees_with_statsmodels_on_every_branch(shape):
    values = stats.gamma(shape).ppf((np.arange(500) + 0.5) / 500)
    assert measures.anderson_darling(values) == pytest.approx(normal_ad(values))


def test_one_far_value_among_many_does_not_make_the_p_value_zero():
    bulk = special.ndtri((np.arange(30_000) + 0.5) / 30_000)
    nearer = normal_ad(np.append(bulk, 7.9))[1]  # statsmodels overflows further out
    assert measures.anderson_darling(np.append(bulk, 8.5))[1] == pytest.approx(nearer, abs=1e-3)


def test_the_envelope_is_simultaneous():
    samples = np.sort(np.random.default_rng(1).random((4000, 300)))[:, measures.ranks(300) - 1]
    lower, upper = measures.envelope(300)
    inside = ((lower <= samples) & (samples <= upper)).all(axis=1).mean()
    assert abs(inside - 0.95) < 4 * np.sqrt(
        2 * 0.95 * 0.05 / 4000
    )  # its own calibration is sampled


def test_mahalanobis_distance_in_a_singular_covariance():
    root = np.array([[1, 0], [2, 1], [3e4, 1e4]])
    z = np.random.default_rng(0).standard_normal((50, 2))
    levels, rank = measures.mahalanobis_levels(z @ root.T, root @ root.T)
    assert rank == 2
    np.testing.assert_allclose(levels, 1 - np.exp(-(z**2).sum(axis=1) / 2))
