import numpy as np
import pytest
from scipy import stats

import rsstats as rs

CASES = [
    (rs.Bernoulli(), {"p": 0.3}, stats.bernoulli(0.3)),
    (rs.Poisson(), {"mean": 3.0}, stats.poisson(3)),
    (rs.Exponential(), {"mean": 2.0}, stats.expon(scale=2)),
    (rs.Normal(sd=2), {"mean": 1.0}, stats.norm(1, 2)),
    (rs.Normal(), {"mean": 1.0, "sd": 2.0}, stats.norm(1, 2)),
    (rs.LogNormal(), {"mu": 0.5, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(0.5))),
    (rs.Gamma(), {"shape": 0.7, "scale": 2.0}, stats.gamma(0.7, scale=2)),
    (rs.NegativeBinomial(), {"mean": 20.0, "variance": 100.0}, stats.nbinom(5, 0.2)),
    (rs.NegativeBinomial(), {"mean": 2.0, "variance": 20.0}, stats.nbinom(2 / 9, 0.1)),
    (rs.Categorical([0, 1, 2]), {"p0": 0.25, "p1": 0.5, "p2": 0.25}, stats.binom(2, 0.5)),
]
each_family = pytest.mark.parametrize(
    ("family", "parameters", "reference"),
    CASES,
    ids=lambda value: str(value).split(" object at ")[0],
)
SIZE = 100_000


def theta_of(family, reference):
    def coordinate(k):
        return reference.expect(lambda x: family.statistic(np.asarray(x, float))[..., k])

    return np.array([[coordinate(k) for k in range(family.dimension)]])


@each_family
def test_parameters_invert_the_mean_of_the_statistic(family, parameters, reference):
    found = family.parameters(theta_of(family, reference))
    assert {name: value[0] for name, value in found.items()} == pytest.approx(parameters, rel=1e-6)


@each_family
def test_quantiles_and_samples_are_scipys(family, parameters, reference):
    arrays = {name: np.array([value]) for name, value in parameters.items()}
    levels = np.array([0.03, 0.4, 0.77, 0.99])
    points = reference.ppf(levels)
    assert family.quantile(levels[:, None], arrays)[:, 0] == pytest.approx(points)
    assert family.distribution(parameters).cdf(points) == pytest.approx(reference.cdf(points))
    sample = family.sample(np.random.default_rng(0), arrays, (SIZE, 1))
    assert (sample <= points).mean(axis=0) == pytest.approx(
        reference.cdf(points), abs=4 * 0.5 / SIZE**0.5
    )


@each_family
def test_the_influence_is_the_inverse_information_times_the_score(family, parameters, reference):
    theta, values = theta_of(family, reference), reference.ppf([0.2, 0.5, 0.9]).astype(float)

    def log_density(at):
        fitted = family.distribution({k: v[0] for k, v in family.parameters(at).items()})
        return (fitted.logpmf if hasattr(fitted.dist, "pmf") else fitted.logpdf)(values)

    steps = 1e-5 * np.eye(family.dimension)
    score = np.array([log_density(theta + h) - log_density(theta - h) for h in steps]).T / 2e-5
    inverse = family.inverse_information(theta)[0]
    assert family.influence(values[:, None], theta)[:, 0] == pytest.approx(
        score @ inverse, rel=1e-4, abs=1e-5
    )
    terms = family.influence(reference.rvs((SIZE, 1), random_state=1).astype(float), theta)[:, 0]
    products = terms[:, :, None] * terms[:, None, :]
    assert (np.abs(products.mean(axis=0) - inverse) < 4 * stats.sem(products)).all()


@pytest.mark.parametrize(
    ("family", "bad"),
    [
        (rs.Bernoulli(), 2),
        (rs.Poisson(), 1.5),
        (rs.Poisson(), -1),
        (rs.Exponential(), -0.1),
        (rs.LogNormal(), 0),
        (rs.Gamma(), 0),
        (rs.Normal(), np.nan),
        (rs.Normal(), np.inf),
        (rs.Normal(), None),
        (rs.Normal(), "many"),
        (rs.Categorical([1, "b"]), "c"),
    ],
    ids=lambda value: str(value).split(" object at ")[0],
)
def test_data_outside_the_support_are_placed(family, bad):
    model = rs.Model(lambda design, draw: design, [0, 1], {"size": family})
    with pytest.raises(rs.DataError, match=r"stage 2, input 'size', position 2: .* support"):
        rs.select(model, [{"size": [1]}, {"size": [1, 1, bad]}])


def test_a_masked_value_is_not_read_as_data():
    with pytest.raises(rs.DataError, match="position 1"):
        rs.Normal().fit(np.ma.array([1.0, 2.0, 3.0], mask=[0, 1, 0]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio", "central_differences"])
@pytest.mark.parametrize(
    ("family", "value"),
    [(family, 1) for family, _, _ in CASES]
    + [(rs.Poisson(), 0), (rs.Exponential(), 0), (rs.NegativeBinomial(), 0)],
    ids=lambda value: str(value).split(" object at ")[0],
)
def test_constant_data_wait_and_say_so(family, value, gradient):
    model = rs.Model(
        lambda design, draw: design * draw("x"),
        [1, 2],
        {"x": family},
        vectorized=True,
        gradient=gradient,
    )
    result = rs.select(model, [{"x": [value] * 20}] * 3, runs=20, seed=0)
    assert (result.status, result.survivors) == ("undecided", [1, 2])
    assert any("no variance yet" in warning for warning in result.warnings)


def test_counts_that_are_not_over_dispersed_take_the_poisson_limit():
    counts = np.random.default_rng(0).binomial(10, 0.5, (20, 10))
    model = rs.Model(
        lambda x, draw: -((x - draw("n")) ** 2),
        [2, 5, 8],
        {"n": rs.NegativeBinomial()},
        vectorized=True,
    )
    result = rs.select(model, [{"n": row} for row in counts], seed=0)
    assert (result.best, result.status) == (5, "selected")
    assert result.parameters["n"]["variance"] == pytest.approx(result.parameters["n"]["mean"])
    assert any("Poisson limit" in warning for warning in result.warnings)


def test_a_categorical_input_gives_the_simulator_its_own_values():
    price = {"small": 1.0, "large": 4.0, "never": 9.0}
    model = rs.Model(
        lambda flat, draw: 2.0 if flat else price[draw("size")],
        [False, True],
        {"size": rs.Categorical(price)},
    )
    result = rs.select(model, [{"size": ["large", "small", "large"] * 5}] * 20, runs=30, seed=0)
    assert (result.best, result.status) == (False, "selected")
    assert any("'never' not seen yet" in warning for warning in result.warnings)


def test_normal_data_far_from_zero_keep_their_variance():
    def run(centre):
        model = rs.Model(
            lambda width, draw: (np.abs(draw("x") - centre) < width) - 0.3 * width,
            [0.5, 1.5, 3.0],
            {"x": rs.Normal()},
            vectorized=True,
        )
        values = centre + np.random.default_rng(0).standard_normal((50, 10))
        return rs.select(model, [{"x": row} for row in values], seed=0)

    near, far = run(0.0), run(1e9)
    assert (far.best, far.stages) == (near.best, near.stages)
    assert far.conf_int().to_numpy() == pytest.approx(near.conf_int().to_numpy(), abs=1e-5)
    assert far.parameters["x"]["mean"] - 1e9 == pytest.approx(
        near.parameters["x"]["mean"], abs=1e-5
    )


class Rayleigh(rs.Family):
    def statistic(self, values):
        return values[..., None] ** 2

    def parameters(self, theta):
        return {"scale": np.sqrt(theta[..., 0] / 2)}

    def distribution(self, parameters):
        return stats.rayleigh(scale=parameters["scale"])


@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio", "central_differences"])
def test_a_users_own_family(gradient):
    model = rs.Model(
        lambda x, draw: x * draw("wind") ** 2 - x**2,
        [0, 1, 2],
        {"wind": Rayleigh()},
        vectorized=True,
        gradient=gradient,
    )
    problem = rs.Problem(model, {"wind": {"scale": 1}}, points=2**14)
    assert problem.means.values == pytest.approx([0, 1, 0], abs=0.01)
    assert problem.gradients.values[:, 0] == pytest.approx([0, 1, 2], abs=0.01)
    results = rs.study(problem, data=10, runs=10, replications=100, seed=0)
    assert results.correct.mean() >= 0.95
