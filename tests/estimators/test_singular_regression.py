"""Runs that have not varied in every direction in which the data have."""

import numpy as np
import pytest
from scipy import stats

import rsstats as rs

CHANCES = np.array([0.3, 0.25, 0.2, 0.1, 0.06, 0.04, 0.02, 0.015, 0.01, 0.005])


def loss(prepaid, visits):
    return 30 * prepaid + 100 * np.maximum(visits - prepaid, 0)


def prepaying(designs, values, **options):
    inputs = {"visits": rs.Categorical(values)}
    simulator = lambda prepaid, draw: loss(prepaid, draw("visits"))  # noqa: E731
    return rs.Model(simulator, designs, inputs, goal="min", vectorized=True, **options)


@pytest.mark.parametrize("procedure", [rs.Anytime, rs.SEIUMCB])
@pytest.mark.parametrize(
    ("designs", "chances"),
    [(range(10), CHANCES), (range(20, 50, 5), np.full(50, 0.02))],
    ids=["ten values", "fifty values"],
)
@pytest.mark.slow
def test_a_categorical_input_is_selected_rightly(designs, chances, procedure):
    values, trials = np.arange(len(chances)), 60
    model, wrong = prepaying(designs, values), 0
    true = {prepaid: chances @ loss(prepaid, values) for prepaid in designs}
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        batches = ({"visits": rng.choice(values, 500, p=chances)} for _ in range(300))
        result = rs.select(model, batches, procedure(tolerance=1), seed=seed)
        assert result.status != "undecided"
        wrong += true[result.best] - min(true.values()) > 1
    assert wrong <= stats.binom.isf(0.001, trials, 0.05)


@pytest.mark.parametrize(("size", "runs"), [(50, 300), (200, 400)])
@pytest.mark.slow
def test_compare_covers_although_many_values_are_never_drawn(size, runs):
    """The fit is exact on the values drawn, so its residuals show none of this error."""
    effect = np.random.default_rng(0).exponential(1, size) ** 2
    effect -= effect.mean()
    inputs = {"x": rs.Categorical(range(size))}
    model = rs.Model(lambda k, draw: k * effect[draw("x")], [0, 1], inputs, vectorized=True)
    data, trials = {"x": np.tile(np.arange(size), 10_000 // size)}, 40
    lost = 0
    for seed in range(trials):
        result = rs.compare(model, data, runs=runs, seed=seed)
        assert result.epsilon < np.inf
        lost += len(result.survivors) == 1
    assert lost <= stats.binom.isf(0.001, trials, 0.1)


@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio"])
def test_a_young_selection_waits_and_says_for_what(gradient):
    model = prepaying([0, 1], range(3), gradient=gradient)
    selection = rs.Selection(model, rs.Anytime(alpha=0.05), runs=100, seed=0)
    rng = np.random.default_rng(0)
    batches = [{"visits": rng.permutation([0, 1] * 50_000 + [2])} for _ in range(3)]
    selection.update(batches[0])
    selection.update(batches[1])
    assert selection.result.epsilon == np.inf
    (warning,) = selection.result.warnings
    assert "'visits': the data hold values that the runs have not yet drawn" in warning
    assert "looks wait until they are drawn, or for 300 runs" in warning  # 100 ln 20
    selection.update(batches[2])
    assert selection.result.survivors == [1]
    assert "taken as average" in selection.result.warnings[0]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
@pytest.mark.slow
def test_a_value_never_drawn_counts_as_an_average_one_wherever_it_is_listed(order):
    data = {"visits": [0] * 3000 + [1] * 1000 + [2]}
    result = rs.compare(prepaying([0, 1], order), data, runs=300, seed=1)
    assert any("not yet drawn" in warning for warning in result.warnings)
    assert result.to_dataset().estimate[-1].values == pytest.approx([25, 30], abs=1e-9)


def test_a_varying_number_of_draws_is_no_evidence_of_a_slope():
    """T varies with the number of draws, also for a value that is never drawn."""

    def faults(k, draw):
        return k * sum(1 + draw("fault") for _ in range(1 + draw.rng.poisson(2)))

    model = rs.Model(faults, [0, 1], {"fault": rs.Bernoulli()})
    data = {"fault": [0] * 100_000 + [1]}
    assert rs.compare(model, data, runs=100, seed=0).epsilon == np.inf
    estimate = rs.compare(model, data, runs=1000, seed=0).to_dataset().estimate[-1, 1]
    assert float(estimate) == pytest.approx(3, abs=4 * np.sqrt(2 / 1000))


def test_data_that_are_all_0_or_1_leave_larger_counts_uncertain():
    def pairs(k, draw):
        count = draw("n")
        return k * count * (count - 1)

    model = rs.Model(pairs, [0, 1], {"n": rs.NegativeBinomial()}, vectorized=True)
    variance = rs.compare(model, {"n": [0, 1] * 20}, seed=0).cov(reference=0).iu.item()
    assert variance == pytest.approx((4 * 0.5**3 + 2 * 0.5**2) / 40)  # Var ξ(ξ − 1), if Poisson


FAMILIES = [
    (rs.Bernoulli(), stats.bernoulli(0.02)),
    (rs.Poisson(), stats.poisson(0.03)),
    (rs.NegativeBinomial(), stats.nbinom(0.5, 0.85)),
    (rs.Categorical(range(4)), stats.binom(3, 0.1)),
    (rs.Categorical(range(40)), stats.binom(39, 0.5)),
    (rs.Categorical(range(30, -1, -1)), stats.randint(0, 31)),
    (rs.Exponential(), stats.expon(scale=1e-6)),
    (rs.Normal(), stats.norm(1e3, 1)),
    (rs.Normal(), stats.bernoulli(0.5)),
    (rs.Normal(sd=1), stats.norm()),
    (rs.Gamma(), stats.gamma(0.2)),
    (rs.LogNormal(), stats.bernoulli(0.3, loc=1)),
]


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.slow
def test_every_covariance_is_one_and_no_width_is_wrongly_zero(seed):
    rng = np.random.default_rng(seed)
    chosen = [FAMILIES[k] for k in rng.choice(len(FAMILIES), rng.integers(1, 4))]
    inputs = {f"x{s}": family for s, (family, _) in enumerate(chosen)}
    noise, draws, outputs = rng.choice([0, 0, 0.1]), rng.choice(["one", "three", "some"]), {}

    def simulator(design, draw):
        count = {"one": 1, "three": 3, "some": draw.rng.poisson(1)}[draws]
        total = noise * design * draw.rng.normal()
        for name, (_, truth) in zip(inputs, chosen, strict=True):
            for _ in range(count):
                value = (draw(name) - truth.mean()) / truth.std()
                total += (value, value, value**2, value > 1)[design]
        outputs.setdefault(design, []).append(total)
        return total

    gradient = "regression" if seed % 4 else "likelihood_ratio"
    model = rs.Model(simulator, range(4), inputs, gradient=gradient)
    kind = (rs.Anytime, rs.Anytime, rs.SEIUMCB)[seed % 3]
    procedure = kind(alpha=0.3, warm_up=2, long_run=seed % 5 == 0)
    selection = rs.Selection(model, procedure, runs=rng.choice([2, 15, 70]), seed=seed)
    size = rng.choice([3, 40, 400])
    while not selection.done and selection.result.stages < 4:
        batch = [truth.rvs(size, random_state=rng) for _, truth in chosen]
        selection.update(dict(zip(inputs, batch, strict=True)))
        result = selection.result
        cov = result.cov()
        for matrix in (cov.total.values, cov.su.values, *cov.iu_by_input.values):
            assert np.isfinite(matrix).all()
            values = np.linalg.eigvalsh(matrix)
            assert values[0] >= -1e-12 * values[-1]
        if result.to_dataset().looked[-1]:
            runs = np.array([outputs[design] for design in cov.design.values])
            varies = np.ptp(runs[:, None] - runs, axis=2) > 1e-6
            state = selection._state.with_survivors(np.ones((1, len(runs)), dtype=bool))
            estimate = procedure.estimator.estimate(state.own.evidence(state.standing))
            assert (procedure.band.widths(estimate)[0][varies] > 0).all()
