"""A result that is waiting says for what, and one that is not says nothing of it."""

import itertools

import numpy as np
import pytest

import rsstats as rs

FLAT, EXTREME = "have differed by the same amount", "rests on a few extreme"


def said(result):
    return {phrase for phrase in (FLAT, EXTREME) if any(phrase in w for w in result.warnings)}


def days(count, size=20):
    rng = np.random.default_rng(0)
    return [{"x": rng.normal(size=size)} for _ in range(count)]


def model_of(extra, designs=("a", "b")):
    """The designs share an input, and each adds `extra(design, draw)`."""
    inputs = {"x": rs.Normal(sd=1)}
    return rs.Model(lambda k, draw: draw("x") + extra(k, draw), designs, inputs, vectorized=True)


def constant(design, draw):
    return {"a": 0.1, "b": 0.0}.get(design, -50 + draw.rng.normal(size=draw.size))


def spike(design, draw):
    """One run in 200 pays a design back for all the others."""
    event = draw.rng.random(draw.size) < 0.005
    noise = draw.stream(ord(design[0])).normal(0, 0.1, draw.size)
    return {"a": 0.0, "b": 200.0 * event - 1, "far ahead": 1e4}[design] + noise


def test_a_flat_pair_is_named_with_the_counts_that_end_its_wait():
    model = model_of(constant, ("poor", "a", "b"))
    for result in (rs.select(model, days(5), seed=0), rs.compare(model, days(5), seed=0)):
        assert result.survivors == ["a", "b"] and said(result) == {FLAT}
        summary = " ".join(result.summary().split())
        assert "designs a and b have" in summary and "300 runs and 300 observations" in summary
    for result in (rs.select(model, days(15), seed=0), rs.compare(model, days(15), seed=0)):
        assert result.survivors == ["a"] and not said(result)


def test_a_few_extreme_runs_are_named_until_there_are_many():
    def results(runs):
        data = days(1, 400)
        model = model_of(spike)
        return rs.select(model, data, runs=runs, seed=0), rs.compare(model, data, runs=runs, seed=0)

    for result in results(400):
        assert result.survivors == ["a", "b"] and said(result) == {EXTREME}
    for result in results(10_000):
        assert result.survivors == ["a", "b"] and not said(result)


def test_a_few_extreme_observations_are_named():
    model = rs.Model(
        lambda k, draw: k * (draw("x") - 0.01), [0, 1], {"x": rs.Bernoulli()}, vectorized=True
    )
    data = [{"x": np.arange(200) < 2}]
    for result in (rs.select(model, data, runs=5000, seed=0), rs.compare(model, data, seed=0)):
        assert said(result) == {EXTREME}


@pytest.mark.parametrize("procedure", [rs.Anytime(guards=False), rs.SEIUMCB()], ids=repr)
def test_a_band_without_guards_waits_for_neither(procedure):
    assert not said(rs.select(model_of(spike), days(1, 400), procedure, runs=400, seed=0))
    assert not said(rs.select(model_of(constant), days(5), procedure, seed=0))


@pytest.mark.parametrize("options", [{}, {"revise": True}, {"tolerance": 1e3}], ids=str)
def test_a_decided_result_waits_for_nothing(options):
    def two_alike(design, draw):
        lead = 0.02 if "tolerance" in options else 9
        noisy = lead + draw.rng.normal(0, 0.3, draw.size)
        return {"a": 0.0, "b": -0.001, "c": noisy}[design]

    procedure = rs.Anytime(**options)
    spiky = model_of(spike, ("a", "b") if "tolerance" in options else ("far ahead", "a", "b"))
    for result in (
        rs.select(spiky, days(1, 400), procedure, runs=400, seed=0),
        rs.select(model_of(two_alike, ("a", "b", "c")), days(1, 40), procedure, runs=400, seed=0),
    ):
        assert result.status != "undecided" and not said(result)


def test_designs_that_are_out_for_now_are_not_waited_for():
    def close_pair_ahead(design, draw):
        return draw.stream(design).normal(size=draw.size) if design < 2 else -10.0 * design

    result = rs.select(
        model_of(close_pair_ahead, range(4)), days(3), rs.Anytime(revise=True), seed=0
    )
    assert result.survivors == [0, 1] and not said(result)


@pytest.mark.parametrize(
    "problem",
    [rs.problems.quadratic(), rs.problems.linear([0, 0, 0], [1, 0, -1], family="exponential")],
    ids=lambda problem: problem.name,
)
def test_an_ordinary_problem_gets_neither(problem):
    for seed in range(3):
        selection = rs.Selection(problem.model, runs=10, seed=seed)
        for batch in itertools.islice(problem.batches(10, seed=seed), 8):
            selection.update(batch)
            assert not said(selection.result)
        assert not said(rs.compare(problem.model, next(problem.batches(50, seed=seed)), seed=seed))
