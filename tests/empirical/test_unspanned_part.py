"""The variance that an empirical input's features do not span: estimated, and in theory."""

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.selection import _kernel as kernel
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

X = {"x": rs.Empirical()}


def pair(cov):
    return cov.sel(design=1, other=1)


def test_the_running_sums_give_the_double_sum_over_all_pairs_of_runs():
    calls = []

    def simulator(design, draw):
        x, y = np.array([draw("x") for _ in range(3)]), draw("y")
        output = design * (np.sin(5 * x).sum(axis=0) + y - 2.6 + draw.rng.normal(size=draw.size))
        calls.extend([(output, x, y)] if design == 1 else [])
        return output - 1000 * (design == 2)  # so that one design falls on the way

    rng = np.random.default_rng(1)
    batches = [{"x": rng.exponential(1, n), "y": rng.poisson(2, 9)} for n in (31, 0, 5, 300, 2, 9)]
    model = rs.Model(simulator, [0, 2, 1], X | {"y": rs.Poisson()}, vectorized=True)
    selection = rs.Selection(model, rs.Anytime(alpha=1e-6), runs=400, seed=0)
    for batch in batches:
        selection.update(batch)
    assert len(calls) == 6 and selection.result.survivors == [0, 1]

    outputs, x, y = (np.concatenate(each, axis=-1) for each in zip(*calls, strict=True))
    data = np.concatenate([batch["x"] for batch in batches])
    knots = np.quantile(data[:31], [0.25, 0.5, 0.75], method="inverted_cdf")
    features = [x.mean(axis=0), *(np.maximum(x - knot, 0).mean(axis=0) for knot in knots), y]
    table = np.column_stack([np.ones(2400), *features])
    e = outputs - table @ np.linalg.lstsq(table, outputs)[0]
    hits = (x[:, :, None] == data).sum(axis=0).astype(float)
    meetings = hits @ hits.T
    np.fill_diagonal(meetings, 0)
    residual = e @ e / (2400 - 6)
    h = e @ meetings @ e / meetings.sum() + residual * (1 + 4 / 3) / 2400
    assert 0 < h < residual / 3
    seen = np.cumsum([len(batch["x"]) for batch in batches])
    weight = sum(400 * (800 * t + 400) / n for t, n in enumerate(seen)) / 2400**2
    found = pair(selection.result.cov(reference=0))
    assert found.iu_unspanned.item() == pytest.approx(weight * 9 * h, rel=1e-8)
    assert found.unspanned_weight.values == pytest.approx([weight, 0])


def waves(design, draw):
    """A sum of five effects that are orthogonal to any spline with a few knots, and noise."""
    effects = sum(np.cos(40 * np.pi * draw("x")) for _ in range(5))
    return design * (effects + 2 * draw.rng.normal(size=draw.size))


def claims_one_by_one(design, draw):
    return design * sum(draw("x") for _ in range(draw.rng.poisson(3)))


WAVES = rs.Problem(
    rs.Model(waves, [0, 1], X, vectorized=True), {"x": stats.uniform()}, means=[0, 0], points=2**17
)


@pytest.mark.slow
def test_theory_has_both_parts_with_their_weights():
    # One observation moves the mean by 5 cos(40πξ), of variance 12.5. A run's variance is 2.5 + 4.
    for estimator, iu, su in (
        (rs.Recentered(), 2, 1),
        (rs.MovingAverage(0.5), 4 - 4 * np.log(2), 2),
    ):
        cov = pair(estimator.asymptotic_cov(WAVES, 10, 20, reference=0))
        assert estimator.omega_unspanned == pytest.approx(iu)
        assert cov.unspanned_weight.item() == pytest.approx(iu / 10)
        assert cov.spanned_weight.item() == pytest.approx(estimator.omega_iu / 10)
        # The bins blur so fast a wave, and a few knots catch a little of it by chance.
        assert cov.iu_unspanned.item() == pytest.approx(iu * 12.5 / 10, rel=0.12)
        assert cov.iu_spanned.item() < 0.01 * cov.iu.item()
        assert cov.su.item() == pytest.approx(su * 6.5 / 20, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("truth", [stats.expon(), np.arange(40.0) ** 2 / 400, stats.poisson(3)])
def test_without_a_family_the_input_variance_of_a_mean_is_the_outputs_own(truth):
    def output(x):
        return (x > 2.5) + np.minimum(x, 1)

    model = rs.Model(lambda a, draw: a * output(draw("x")), [0, 1], X, vectorized=True)
    problem = rs.Problem(model, {"x": truth}, points=2**16)
    levels = (np.arange(20_000) + 0.5) / 20_000
    variance = output(truth if isinstance(truth, np.ndarray) else truth.ppf(levels)).var()
    cov = pair(rs.MovingAverage(0).stage_cov(problem, 50, 50, stage=1, reference=0))
    assert cov.iu.item() == pytest.approx(variance / 50, rel=0.01)
    recentered = pair(rs.Recentered().stage_cov(problem, 50, 50, stage=1, reference=0))
    assert recentered.su.item() == pytest.approx(recentered.iu_unspanned.item(), rel=0.05)
    band = rs.MCBBand(rs.MovingAverage(0), alpha=0.1, spending=False)
    width = band.half_width(problem, 50, 50, stage=1).sel(design=0, other=1)
    assert width.item() == pytest.approx(stats.norm.isf(0.1) * (2 * variance / 50) ** 0.5, rel=0.01)
    assert (width.iu_spanned + width.iu_unspanned).item() == pytest.approx(variance / 50, rel=0.01)
    assert width.spanned_weight == width.unspanned_weight == pytest.approx(1 / 50)


@pytest.mark.slow
def test_dependent_data_raise_the_unspanned_part_too():
    model = rs.Model(lambda a, draw: a * (draw("x") > 0), [0, 1], X, vectorized=True)
    problem = rs.Problem(model, {"x": rs.Autocorrelated(stats.norm(), 0.7)}, points=2**16)
    long_run = 0.25 + sum(np.arcsin(0.7**lag) for lag in range(1, 200)) / np.pi  # Sheppard
    cov = pair(rs.MovingAverage(0).stage_cov(problem, 50, 50, stage=1, reference=0))
    assert cov.iu.item() == pytest.approx(long_run / 50, rel=0.02)


@pytest.mark.slow
def test_a_varying_number_of_draws_is_not_taken_for_an_effect_of_the_data():
    data = np.random.default_rng(0).normal(10, 1, 200)
    model = rs.Model(claims_one_by_one, [0, 1], X)
    cov = pair(rs.compare(model, {"x": data}, runs=20_000, seed=0).cov(reference=0))
    # The truth is 9/200. Counting the shared effect, 10 a draw, would give a hundred times that.
    assert cov.iu_spanned.item() == pytest.approx(9 * data.var() / 200, rel=0.5)
    assert cov.iu_unspanned.item() < 0.5 * 9 / 200


@pytest.mark.slow
@pytest.mark.parametrize("data", [10, rs.RandomSizes(0, 20)])
def test_estimated_and_true_variances_match_monte_carlo_and_need_the_unspanned_part(data):
    schedule = Schedule.parse(X, data, 20)
    walk = Walk(Experiment(WAVES, rs.SEIUMCB(drop_rate="optimal"), schedule, 0), Block(0, 2000))
    for stage in range(30):
        walk.advance()
        if stage == 10:
            walk.keep(np.arange(2000) % 5 > 0)
    evidence = walk.state.own.evidence(walk.state.standing)
    for estimator in (rs.Recentered(), rs.MovingAverage(0.5)):
        estimate = estimator.estimate(evidence)
        squares = estimate.mean[:, 1] ** 2
        margin = 3.5 * stats.sem(squares)
        assert abs(np.mean(estimate.sd[:, 0, 1] ** 2) - squares.mean()) < margin
        theory = pair(estimator.stage_cov(WAVES, data, 20, stage=30, reference=0))
        assert abs(theory.total.item() - squares.mean()) < margin
        assert squares.mean() - (theory.total - theory.iu_unspanned).item() > 3 * margin


def test_a_stage_that_fails_after_its_runs_leaves_the_sums_as_they_were(monkeypatch):
    batches = list(WAVES.batches(40, stages=4, seed=0))
    straight, interrupted = (rs.Selection(WAVES.model, runs=50, seed=0) for _ in range(2))

    def interrupt(*_):
        raise KeyboardInterrupt

    for batch in batches:
        straight.update(batch)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(kernel, "conclude", interrupt)
            interrupted.update({"x": batch["x"][::-1][:25] / 2})
        interrupted.update(batch)
    assert straight.result.cov().identical(interrupted.result.cov())


def test_a_subclass_with_its_own_step_gets_the_same_numbers():
    class Same(rs.Anytime):
        def update(self, state, stage):
            return super().update(state, stage)

    problem = rs.problems.production_inventory().empirical()
    batches = list(problem.batches(20, stages=12, seed=0))
    ours, theirs = (
        rs.select(problem.model, batches, kind(), runs=20, seed=0).to_dataset()
        for kind in (rs.Anytime, Same)
    )
    np.testing.assert_allclose(ours.upper, theirs.upper, rtol=1e-9)
    assert rs.study(problem, Same(), 20, 20, replications=8, seed=0).correct.all()
