"""The guards' arithmetic gives no NaN and no warning at the edges."""

import numpy as np
import pytest

import rsstats as rs

pytestmark = pytest.mark.filterwarnings("error")


def assert_sound(result):
    trace = result.to_dataset().isel(stage=-1)
    alive = trace.alive.values
    assert alive.any() and not np.isnan(result.epsilon) and "nan" not in result.summary()
    assert (trace.lower.values[alive] <= 0).all() and (trace.upper.values[alive] >= 0).all()
    if result.status == "undecided" and trace.looked:
        assert result.plan().stages > 0


def model_of(output, family=None, gradient="regression", designs=3):
    inputs = {"x": family or rs.Exponential()}
    return rs.Model(output, range(designs), inputs, gradient=gradient, vectorized=True)


OUTPUTS = {
    "constant": lambda k, draw: 0 * draw("x") + k,
    "identical": lambda k, draw: draw("x"),
    "exactly linear": lambda k, draw: k * (draw("x") - 1),
    "never drawn": lambda k, draw: draw.stream(k).normal(size=draw.size),
    "two values": lambda k, draw: 1.0 * (draw("x") > k),
    "tiny": lambda k, draw: 1e-150 * k * (draw("x") ** 2 - 2),
    "huge": lambda k, draw: 1e95 * k * (draw("x") ** 2 - 2),
}


@pytest.mark.parametrize("gradient", ["regression", "likelihood_ratio", "central_differences"])
@pytest.mark.parametrize("output", OUTPUTS.values(), ids=OUTPUTS)
def test_degenerate_outputs(output, gradient):
    model, rng = model_of(output, gradient=gradient), np.random.default_rng(0)
    batches = [{"x": rng.exponential(size=size)} for size in (2, 1, 40, 300)]
    assert_sound(rs.select(model, batches, rs.Anytime(warm_up=1), runs=100, seed=0))
    assert_sound(rs.compare(model, batches[0], runs=4, seed=0))


@pytest.mark.parametrize("runs", [1, 2, 3])
def test_the_first_few_runs_decide_no_tie(runs):
    tie, procedure = rs.problems.linear([0, 0]), rs.Anytime(alpha=0.1, warm_up=1)
    results = rs.study(tie, procedure, runs=runs, replications=1000, max_stages=2, seed=0)
    assert results.best_eliminated.mean() < 0.1
    assert_sound(rs.select(tie.model, None, procedure, runs=runs, max_stages=1, seed=0))


@pytest.mark.parametrize("alpha", [1e-12, 0.9])
def test_extreme_levels(alpha):
    model = model_of(lambda k, draw: k * (draw("x") - 1) * (draw.rng.random(draw.size) < 0.02))
    data = {"x": np.random.default_rng(0).exponential(size=40)}
    assert_sound(rs.select(model, [data] * 3, rs.Anytime(alpha=alpha), runs=40, seed=0))
    assert_sound(rs.compare(model, data, runs=100, alpha=alpha, seed=0))


@pytest.mark.parametrize("family", [rs.Categorical(range(4)), rs.Empirical()], ids=str)
@pytest.mark.parametrize("values", [[0] * 400, [0, 1] * 200 + [3], [0] * 400 + [3]], ids=len)
def test_constant_data_and_rare_levels(family, values):
    model = model_of(lambda k, draw: k * (draw("x") == 3) - 0.002 * k, family)
    assert_sound(rs.select(model, [{"x": values}] * 2, runs=500, seed=0))
    if len(set(values)) > 1:
        result = rs.compare(model, {"x": values}, seed=0)
        assert_sound(result)
        assert result.survivors == [0, 1, 2]  # one event cannot tell its chance from 0.002


@pytest.mark.slow
def test_a_thousand_designs():
    problem = rs.problems.linear(-np.arange(1000) / 100, np.linspace(0, 1, 1000))
    data = next(problem.batches(50, seed=0))
    for result in (
        rs.select(problem.model, [data], runs=50, seed=0),
        rs.compare(problem.model, data, runs=50, seed=0),
    ):
        assert_sound(result)
        assert 0 in result.survivors and len(result.survivors) < 500
