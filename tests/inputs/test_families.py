import numpy as np
import pytest
from scipy import integrate, special, stats

import rsstats as rs
from rsstats.inputs._input_model import Arrivals
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

CASES = [
    (rs.Bernoulli(), {"p": 0.3}, stats.bernoulli(0.3)),
    (rs.Poisson(), {"mean": 3.0}, stats.poisson(3)),
    (rs.Exponential(), {"mean": 2.0}, stats.expon(scale=2)),
    (rs.Normal(sd=2), {"mean": 1.0}, stats.norm(1, 2)),
    (rs.Normal(), {"mean": 1.0, "sd": 2.0}, stats.norm(1, 2)),
    (rs.LogNormal(), {"mu": 0.5, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(0.5))),
    (rs.Gamma(), {"shape": 0.7, "scale": 2.0}, stats.gamma(0.7, scale=2)),
    (rs.Weibull(), {"shape": 1.7, "scale": 3.0}, stats.weibull_min(1.7, scale=3)),
    (rs.Weibull(), {"shape": 0.6, "scale": 0.2}, stats.weibull_min(0.6, scale=0.2)),
    (rs.Beta(high=2), {"a": 2.0, "b": 5.0}, stats.beta(2, 5, scale=2)),
    (rs.Beta(-1, 3), {"a": 0.8, "b": 0.7}, stats.beta(0.8, 0.7, -1, 4)),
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
        (rs.Weibull(), 0),
        (rs.Beta(high=2), 2),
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


@pytest.mark.parametrize(
    ("family", "values", "count", "resampled"),
    [
        (rs.Gamma(), [12, 0, 3, 0.0], "2 of 4 values are", True),
        (rs.Poisson(), np.array([1, 2.5]), "1 of 2 values is", True),
        (rs.Categorical(["a", "b"]), ["a", "c"], "1 of 2 values is", True),
        (rs.Gamma(), [0, np.nan, 1], "2 of 3 values are", False),
        (rs.Gamma(), [1, "many"], "1 of 2 values is", False),
        (rs.Categorical(["a", "b"]), ["a", " "], "1 of 2 values is", False),
    ],
)
def test_values_outside_the_support_are_counted_with_a_true_remedy(
    family, values, count, resampled
):
    with pytest.raises(rs.DataError, match=count) as caught:
        family.fit(values)
    assert ("Empirical() takes" in str(caught.value)) == resampled
    if resampled:
        assert rs.diagnose(values, rs.Empirical()) == ()
    else:
        with pytest.raises(rs.DataError):
            rs.diagnose(values, rs.Empirical())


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


@pytest.mark.parametrize(
    "shapes", [(0.002, 0.002), (0.01, 30), (0.5, 0.5), (1, 3), (300, 7), (2e4, 5e4)]
)
def test_beta_shapes_are_found_from_tiny_to_huge(shapes):
    theta = special.digamma([shapes]) - special.digamma(sum(shapes))
    assert np.ravel(list(rs.Beta().parameters(theta).values())) == pytest.approx(shapes, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1e-40, 1e-200])
def test_a_beta_of_tiny_shares_is_the_gamma_limit(scale):
    values = np.random.default_rng(0).gamma(2, size=200)
    shape, _, gamma_scale = stats.gamma.fit(values, floc=0)
    expected = {"a": shape, "b": 1 / (gamma_scale * scale)}
    assert rs.Beta().fit(scale * values) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("bounds", [(1, 1), (2, 1), (0, np.inf), (0, "1"), (np.nan, 1)])
def test_beta_needs_an_interval(bounds):
    with pytest.raises(rs.SettingError):
        rs.Beta(*bounds)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio", "central_differences"])
@pytest.mark.parametrize("family", [rs.Weibull(), rs.Beta()], ids=repr)
@pytest.mark.parametrize(
    "spread",
    [
        lambda u: 0.3 + 1e-15 * u,
        lambda u: 0.3 + 1e-7 * u,
        lambda u: 1 - 1e-14 * (1 + u),
        lambda u: 1e-200 * u,
        lambda u: 1e-305 * u,
        lambda u: 10 ** (-300 * u),
    ],
    ids=["rounding error", "nearly constant", "near 1", "tiny", "underflowing", "wide"],
)
def test_extreme_data_give_finite_draws(spread, family, gradient):
    def simulate(design, draw):
        return design * np.minimum(draw("x"), 1)

    model = rs.Model(simulate, [1, 2], {"x": family}, vectorized=True, gradient=gradient)
    values = spread(np.random.default_rng(0).random((2, 30)))
    result = rs.select(model, [{"x": row} for row in values], runs=30, seed=0)
    assert 2 in result.survivors
    assert np.isfinite(list(result.parameters["x"].values())).all()


def capped_mean(family, theta, cap):
    fitted = family.distribution({k: v[0] for k, v in family.parameters(theta).items()})
    return integrate.quad(fitted.sf, 0, cap)[0]


@pytest.mark.slow
@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio", "central_differences"])
@pytest.mark.parametrize(
    ("family", "truth"),
    [(rs.Weibull(), stats.weibull_min(1.5, scale=0.5)), (rs.Beta(), stats.beta(2, 3))],
    ids=["Weibull", "Beta"],
)
def test_gradients_agree_with_quadrature(family, truth, gradient):
    theta = theta_of(family, truth)
    expected = [
        (capped_mean(family, theta + h, 0.5) - capped_mean(family, theta - h, 0.5)) / 2e-5
        for h in 1e-5 * np.eye(2)
    ]
    model = rs.Model(
        lambda cap, draw: np.minimum(draw("x"), cap),
        [0.0, 0.5],
        {"x": family},
        vectorized=True,
        gradient=gradient,
    )
    schedule = Schedule.parse(model.inputs, 20_000, 5000)
    experiment = Experiment(rs.Problem(model, {"x": truth}), rs.Anytime(), schedule, 0)
    walk = Walk(experiment, Block(0, 30))
    walk.advance()
    found = walk.state.own.evidence(walk.state.standing).gradient[:, 1]
    assert (np.abs(found.mean(axis=0) - expected) < 4 * stats.sem(found)).all()


LIFETIMES = """
import numpy as np
import rsstats as rs

def use(age, draw):
    return np.minimum(draw("life"), age) - draw("wear") * age

inputs = {"life": rs.Weibull(), "wear": rs.Beta()}
model = rs.Model(use, [0.3, 0.8, 1.4], inputs, vectorized=True)
problem = rs.Problem(model, {"life": {"shape": 2, "scale": 1}, "wear": {"a": 3, "b": 3}})
"""


@pytest.mark.slow
def test_weibull_and_beta_in_a_study_file(tmp_path):
    (tmp_path / "parts.py").write_text(LIFETIMES)
    (tmp_path / "parts.toml").write_text(
        'format = 1\nreplications = 200\n[[problem]]\nuse = "parts.py:problem"\n'
        '[[procedure]]\nuse = "Anytime"\nalpha = 0.1\n[[schedule]]\ndata = 10\nruns = 10\n'
    )
    grid = rs.run_study_file(tmp_path / "parts.toml", out=tmp_path / "results")
    assert grid.correct.mean() >= 0.9


@pytest.mark.parametrize("categories", [10, 40])
def test_third_cumulants_of_many_categories_count_every_repeat(categories):
    family, rng = rs.Categorical(range(categories)), np.random.default_rng(0)
    codes = rng.choice(categories, 500, p=rng.dirichlet(np.ones(categories)))
    fit = family.empty_fit(1, powers=3, long_run=False)
    for batch in np.split(codes, [20, 300]):
        fit = fit.add(Arrivals(batch[None], np.array([len(batch)])))
    centred = family.statistic(codes) - family.statistic(codes).mean(axis=0)
    expected = np.einsum("na,nb,nc->abc", centred, centred, centred) / len(codes)
    np.testing.assert_allclose(fit.third_cumulant[0], expected, atol=1e-12)
