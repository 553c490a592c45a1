import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

BATCHES = [{"x": row} for row in np.random.default_rng(0).exponential(1, (6, 20))]


def model_of(simulator, designs=(1, 2), **options):
    return rs.Model(simulator, designs, {"x": rs.Exponential()}, **options)


def test_each_input_and_the_generator_are_common_across_designs():
    seen = {}

    def simulator(extra, draw):
        for _ in range(extra):
            draw("other")
        draw("x").fill(-1)  # a simulator may write into what it is given
        seen[extra] = draw("x"), draw.rng.random(draw.size), draw.stream(extra).random(draw.size)
        return seen[extra][0]

    inputs = {"x": rs.Exponential(), "other": rs.Exponential()}
    model = rs.Model(simulator, [0, 3], inputs, vectorized=True)
    rs.select(model, [{"x": [1.0], "other": [1.0]}], runs=5)
    assert np.array_equal(seen[0][:2], seen[3][:2])
    assert not np.isin(seen[0][2], seen[3][2]).any()


def test_one_run_at_a_time_equals_arrays_of_runs():
    def simulator(design, draw):
        return np.minimum(design, draw("x") + draw("x")) - 0.5 * design

    one, many = (
        rs.select(model_of(simulator, vectorized=flag), BATCHES, runs=20, seed=3)
        for flag in (False, True)
    )
    assert one.to_dataset().equals(many.to_dataset())


def arrivals_before(limit, draw):
    """A Poisson count, with mean limit/θ, from a varying number of draws."""
    count, clock = 0, draw("x")
    while clock < limit:
        count, clock = count + 1, clock + draw("x")
    return count


def estimated_gradients(model, truth, runs, replications):
    schedule = Schedule.parse(model.inputs, 5000, runs)
    experiment = Experiment(rs.Problem(model, truth), rs.Anytime(), schedule, 0)
    walk = Walk(experiment, Block(0, replications))
    walk.advance()
    walk.advance()
    return walk.state.own.evidence(walk.state.standing).gradient


@pytest.mark.parametrize("method", ["regression", "likelihood_ratio", "central_differences"])
def test_gradients_with_a_varying_number_of_draws(method):
    model = model_of(arrivals_before, [2, 5], gradient=method)
    found = estimated_gradients(model, {"x": 1.0}, 100, 30)[:, :, 0]
    bias = 0.01 * 5 if method == "central_differences" else 0  # 1/θ, at steps of a tenth
    assert (np.abs(found.mean(axis=0) - [-2, -5]) < 4 * stats.sem(found) + bias).all()


@pytest.mark.parametrize("method", ["regression", "likelihood_ratio", "central_differences"])
@pytest.mark.parametrize(
    ("family", "truth", "statistic"),
    [
        (rs.Normal(), {"mean": 1, "sd": 2}, np.square),
        (rs.Gamma(), {"shape": 3, "scale": 2}, np.log),
        (rs.NegativeBinomial(), {"mean": 4, "variance": 10}, np.square),
    ],
    ids=str,
)
def test_gradients_in_two_parameters(family, truth, statistic, method):
    def simulator(k, draw):
        value = draw("x")
        return k * value - 2 * statistic(value)

    model = rs.Model(simulator, [1, 3], {"x": family}, goal="min", vectorized=True, gradient=method)
    found = -estimated_gradients(model, {"x": truth}, 1000, 30)
    assert (np.abs(found.mean(axis=0) - [[1, -2], [3, -2]]) < 4 * stats.sem(found) + 1e-6).all()


@pytest.mark.parametrize("centre", [0, 1e6])
def test_an_analytic_gradient_is_in_the_datas_own_scale(centre):
    def gradient(k, theta):
        return {"x": (k - 2 * centre, 1.0)}

    def simulator(k, draw):
        offset = draw("x") - centre
        return k * offset + offset**2

    model = rs.Model(simulator, [1, 3], {"x": rs.Normal()}, vectorized=True, gradient=gradient)
    values = np.random.default_rng(0).standard_normal(100)
    iu = rs.compare(model, {"x": centre + values}, seed=0).cov().iu
    assert iu[1, 1] == pytest.approx(np.var(3 * values + values**2, ddof=1) / 100)


def test_an_input_that_is_never_drawn_or_a_collinear_one_does_no_harm():
    inputs = {
        "x": rs.Exponential(),
        "unused": rs.Poisson(),
        "kind": rs.Categorical(["a", "b", "c"]),
    }
    model = rs.Model(
        lambda k, draw: np.minimum(k, draw("x")) - 0.2 * k + (draw("kind") == "a"),
        [0.5, 1.5],
        inputs,
        vectorized=True,
    )
    batches = [batch | {"unused": [1, 4] * 10, "kind": ["a", "b"] * 10} for batch in BATCHES]
    result = rs.select(model, batches, seed=0)
    assert (result.best, result.status) == (1.5, "selected")
    assert result.shares().sel(source="unused") == 0


def test_hidden_draws_need_central_differences():
    def simulator(k, draw):
        return k * draw.rng.exponential(draw.parameters("x")["mean"])

    with pytest.raises(rs.SimulatorError, match="gradient='central_differences'"):
        rs.select(model_of(simulator), BATCHES)
    result = rs.select(model_of(simulator, gradient="central_differences"), BATCHES, seed=0)
    assert result.best == 2
    assert result.shares().sel(source="x") > 0.5


@pytest.mark.parametrize(
    ("vectorized", "fault", "message"),
    [
        (False, lambda x: 1 / 0, "raised ZeroDivisionError for design 2 at stage 1"),
        (True, lambda x: 1 / 0, "raised ZeroDivisionError for design 2 at stage 1"),
        (False, lambda x: np.nan, "returned nan for design 2 at stage 1"),
        (True, lambda x: x * np.inf, "returned inf for design 2 at stage 1"),
        (True, lambda x: x * 0 + 1e308, r"1e\+308 for design 2 at stage 1, past the limit"),
        (False, lambda x: None, "returned None for design 2 at stage 1"),
        (False, lambda x: "3", "returned '3' for design 2 at stage 1"),
        (False, lambda x: [x, x], r"shape \(2,\) for design 2 at stage 1"),
        (True, lambda x: x.mean(), r"shape \(\) for design 2 at stage 1"),
        (True, lambda x: x[:, None], r"shape \(100, 1\) for design 2 at stage 1"),
    ],
)
def test_a_faulty_simulator_is_placed(vectorized, fault, message):
    model = model_of(
        lambda k, draw: fault(draw("x")) if k == 2 else draw("x"), vectorized=vectorized
    )
    with pytest.raises(rs.SimulatorError, match=message):
        rs.select(model, BATCHES)


def test_a_misspelt_input_or_a_bad_gradient_is_named():
    with pytest.raises(rs.SimulatorError, match="no input 'xx'; did you mean 'x'"):
        rs.select(model_of(lambda k, draw: draw("xx")), BATCHES)
    model = model_of(lambda k, draw: draw("x"), gradient=lambda k, theta: {"x": np.nan})
    with pytest.raises(rs.SimulatorError, match=r"gradient function .* for design 1 at stage 1"):
        rs.select(model, BATCHES)


@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_change_nothing(vectorized):
    def simulator(k, draw):
        noise = draw.rng.normal(size=draw.size)
        return noise * k + (draw("x") if vectorized else arrivals_before(k, draw))

    model = model_of(simulator, [1, 2, 2.5], vectorized=vectorized)
    one, two = (rs.select(model, BATCHES, runs=15, seed=1, workers=n) for n in (1, 2))
    assert one.to_dataset().identical(two.to_dataset())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"designs": []}, "empty"),
        ({"designs": [1, 2, 1.0]}, "duplicate design 1.0, at positions 0 and 2"),
        ({"designs": [{"a": 1}, {"a": 1}]}, "duplicate design"),
        ({"designs": range(10**12)}, "limit of 5,000"),
        ({"designs": "abc"}, "list of labels"),
        ({"inputs": {"x": rs.Poisson}}, "with the parentheses"),
        ({"goal": "maximum"}, "unknown goal"),
        ({"gradient": "regresion"}, "did you mean 'regression'"),
        ({"simulator": 3}, "must be a function"),
    ],
)
def test_a_bad_model_is_explained(arguments, message):
    with pytest.raises(rs.SettingError, match=message):
        rs.Model(**{"simulator": max, "designs": [1, 2]} | arguments)


@pytest.mark.parametrize(
    "designs",
    [
        [(1, 2), (2, 1)],
        [{"s": 1}, {"s": 2}],
        [None, "None"],
        [min, max],
        [object(), object()],
        list(np.eye(2)),
    ],
    ids=lambda designs: type(designs[0]).__name__,
)
def test_designs_are_any_labels(designs, tmp_path):
    model = model_of(lambda design, draw: draw("x") * (1 + (design is designs[1])), designs)
    result = rs.select(model, BATCHES, seed=0)
    assert result.best is designs[1]
    rs.save_dataset(result.to_dataset(), tmp_path / "labels.nc")
    assert len(set(rs.load_dataset(tmp_path / "labels.nc").design.values)) == 2
    assert "0x" not in result.summary()


@pytest.mark.parametrize("seed", [0, 7, 2**63, 2**200 + 5])
def test_a_streams_key_means_what_it_did(seed):
    """Saved selections and checkpoints depend on it."""
    from rsstats.simulation._streams import Purpose, Streams

    sequence = np.random.SeedSequence(seed, spawn_key=(1, 3, 20, 2))
    expected = np.random.Generator(np.random.SFC64(sequence)).random()
    assert Streams(seed, block=3).rng(Purpose.DRAWS, 20, 2).random() == expected


@pytest.mark.parametrize("family", [rs.Bernoulli(), rs.Poisson(), rs.NegativeBinomial()], ids=str)
def test_counts_are_integers(family):
    model = rs.Model(lambda k, draw: k * len(range(draw("n"))), [1, 2], {"n": family})
    assert rs.select(model, [{"n": [0, 1, 1] * 30}], seed=0).survivors == [2]
