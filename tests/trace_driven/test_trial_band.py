"""The widths on trials, the bounds that they rest on, and their theory."""

import numpy as np
import pytest
from scipy import optimize, stats

import rsstats as rs

X = {"x": rs.Empirical()}


def boundary(errors, level):
    rates = 0.9 * 2 ** (-np.arange(12) / 1.5)
    penalties = (-np.log(1 - rates) - rates) * errors
    return optimize.brentq(lambda u: np.exp(rates * u - penalties).mean() - 1 / level, 0, 400)


def width_by_hand(differences, low, high, level):
    length, errors = max(high, 0) - min(low, 0), 0.0
    for n, value in enumerate(differences):
        errors += ((value - (differences[:n].mean() if n else 0)) / length) ** 2
    return length * boundary(errors, level) / len(differences)


def profit(order, draw):
    return 5 * np.minimum(order, draw("x")) - 2 * order


def profit_bounds(a, b):
    return sorted((-2 * (a - b), 3 * (a - b)))


def batches_of(values, edges):
    return [{"x": part} for part in np.split(values, edges)]


@pytest.mark.parametrize(("goal", "shift"), [("max", 0), ("min", 0), ("max", 1e9)])
def test_the_intervals_are_those_of_the_formula(goal, shift):
    orders, demand = [18, 20, 23], np.random.default_rng(0).poisson(20, 60)
    sign = 1 if goal == "max" else -1
    model = rs.Model(
        lambda order, draw: sign * profit(order, draw) + shift, orders, X, goal=goal,
        vectorized=True, bounds=lambda a, b: sorted(sign * np.array(profit_bounds(a, b))),
    )  # fmt: skip
    procedure = rs.TraceDriven(alpha=0.1, revise=True)
    found = rs.select(model, batches_of(demand, [1, 2, 2, 9, 45]), procedure).to_dataset()
    outputs = np.array([5 * np.minimum(order, demand) - 2 * order for order in orders])
    for stage, n in [(1, 1), (2, 2), (4, 9), (6, 60)]:
        for i, a in enumerate(orders):
            ahead = min(
                (outputs[i] - outputs[j])[:n].mean()
                + width_by_hand((outputs[i] - outputs[j])[:n], *profit_bounds(a, b), 0.1 / 2)
                for j, b in enumerate(orders)
                if j != i
            )
            limit = found["upper" if goal == "max" else "lower"].sel(stage=stage, design=a)
            assert sign * limit == pytest.approx(max(ahead, 0), rel=1e-4)
    assert found.looked.values.tolist() == [True, True, False, True, True, True]


def test_bounds_that_exclude_zero_are_stretched_to_hold_it():
    model = rs.Model(
        lambda k, draw: k * (2 + draw("x")), [0, 1], X,
        bounds=lambda a, b: sorted((2 * (a - b), 3 * (a - b))),
    )  # fmt: skip
    values = np.array([0.5, 0.0, 1.0])
    upper = rs.select(model, [{"x": values}], rs.TraceDriven()).conf_int().upper[0]
    assert upper == pytest.approx(width_by_hand(2 + values, 2, 3, 0.05) - 2.5, rel=1e-4)


def test_without_bounds_it_is_anytime_on_the_trials():
    values = np.random.default_rng(1).exponential(20, 400)
    model = rs.Model(profit, [12, 18, 24], X, vectorized=True)
    traced = rs.select(model, batches_of(values, range(20, 400, 20)), rs.TraceDriven(alpha=0.1))

    rest = {order: iter(values.reshape(-1, 20)) for order in model.designs}
    as_runs = rs.Model(
        lambda order, draw: profit(order, lambda _: next(rest[order])),
        model.designs,
        vectorized=True,
    )
    plain = rs.select(as_runs, [{}] * 20, rs.Anytime(alpha=0.1), runs=20)
    assert traced.guarantee == "asymptotic" and traced.stages == plain.stages
    np.testing.assert_allclose(traced.conf_int(), plain.conf_int(), rtol=1e-9)
    np.testing.assert_allclose(traced.cov().total, plain.cov().total, rtol=1e-9)


@pytest.mark.parametrize("bounds", [(0, 1), lambda a, b: (0, 0)])
def test_identical_designs_tie_until_a_tolerance_ends_it(bounds):
    model = rs.Model(lambda k, draw: k * draw("x") / k, [3, 7], X, vectorized=True, bounds=bounds)
    batches = batches_of(np.random.default_rng(2).random(2000), range(100, 2000, 100))
    assert rs.select(model, batches, rs.TraceDriven()).survivors == [3, 7]
    assert rs.select(model, batches, rs.TraceDriven(tolerance=0.05)).status == "within_tolerance"


def test_rounding_at_the_edge_of_the_bounds_is_no_error():
    def cost(level, draw):
        return 1e6 + 0.1 * np.maximum(level - draw("x"), 0)

    def bounds(a, b):
        return sorted((0, 0.1 * (a - b)))

    model = rs.Model(cost, [0.3, 0.7, 1.1], X, goal="min", vectorized=True, bounds=bounds)
    values = np.random.default_rng(3).random(500) / 2
    assert rs.select(model, [{"x": values}], rs.TraceDriven()).best == 0.3


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        ((0, 20), r"returned 21 for design 3 in trial 47, at stage 2, outside .* \(0, 20\)"),
        (
            lambda a, b: (-10, 10),
            r"design 3 less that of design 1 was 14 in trial 47, at stage 2, .*\(3, 1\) = \(-10",
        ),
    ],
)
def test_an_output_outside_its_bounds_is_named_and_loses_nothing(bounds, words, vectorized):
    model = rs.Model(lambda k, draw: k * draw("x"), [1, 3], X, vectorized=vectorized, bounds=bounds)
    good = {"x": np.zeros(40)}
    selection, untouched = (rs.Selection(model, rs.TraceDriven(), seed=0) for _ in range(2))
    selection.update(good)
    with pytest.raises(rs.SimulatorError, match=words):
        selection.update({"x": [0, 0, 1, 0, 0, 1, 7, 1, 8]})
    selection.update(good)
    untouched.update(good)
    untouched.update(good)
    assert selection.result.to_dataset().identical(untouched.result.to_dataset())


def test_each_repeat_is_held_to_the_bounds():
    model = rs.Model(lambda k, draw: k * draw.rng.choice([-1, 1]), [0, 2], bounds=(-1.9, 1.9))
    with pytest.raises(rs.SimulatorError, match="design 2 in trial 1,"):
        rs.select(model, None, rs.TraceDriven(repeats=50), seed=0)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("bad", [3.0, np.nan])
def test_a_study_can_record_the_replications_that_leave_the_bounds(bad, vectorized):
    def output(k, draw):
        return np.where(draw("x") == 1, k * bad, 0.0)

    model = rs.Model(output, [0, 1], {"x": rs.Bernoulli()}, vectorized=vectorized, bounds=(0, 1))
    arguments = rs.Problem(model, {"x": 0.05}, means=[0, 0.15]), rs.TraceDriven(), 5
    settings = {"replications": 200, "max_stages": 2, "seed": 0}
    failed = rs.study(*arguments, on_failure="record", **settings).failed
    assert stats.binomtest(int(failed.sum()), 200, 1 - 0.95**10).pvalue > 0.001
    with pytest.raises(rs.SimulatorError, match="in trial"):
        rs.study(*arguments, **settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("means", "required", "independent"), [((1, 2), 39, 34.8), ((1, 2, 2, 2), 120, 107)]
)
def test_the_stages_on_the_inventory_problems(means, required, independent):
    problem, procedure = rs.problems.production_inventory(means), rs.TraceDriven(alpha=0.1)
    results = rs.study(problem, procedure, 10, 10, replications=1000, seed=0)
    mean, error = float(results.stages.mean()), float(results.stages.std()) / np.sqrt(1000)
    assert mean + 3 * error <= required and results.correct.mean() >= 0.9
    assert abs(mean - independent) < 4 * np.sqrt(2) * error  # its error is taken to be like ours


def test_the_forecast_is_the_stage_at_which_the_band_is_narrower_than_every_gap():
    problem, procedure = rs.problems.production_inventory((1, 2)), rs.TraceDriven(alpha=0.1)
    stage = int(rs.plan(problem, procedure, data=10).stages)
    gaps = (problem.means - problem.means.min()).drop_sel(design=problem.best)
    before, then = (procedure.band.half_width(problem, 10, stage=t) for t in (stage - 1, stage))
    assert (then.sel(other=problem.best) < gaps).all()
    assert not (before.sel(other=problem.best) < gaps).all()


def two_draws(noise):
    def output(k, draw):
        own = noise * draw.stream(k).normal(size=draw.size) if noise else 0
        return k * (draw("x") + draw("x")) + own

    model = rs.Model(output, [1, 3], {"x": rs.Normal(sd=1)}, vectorized=True)
    cov = 2 * np.outer([1, 3], [1, 3]) + noise**2 * np.eye(2)
    return rs.Problem(model, {"x": 0.0}, means=[0, 0], output_cov=cov, points=2**10)


def test_the_covariance_is_one_trials_over_the_trials():
    band = rs.TraceDriven().band
    assert (band.omega_iu, band.omega_su, band.estimator.omega_iu) == (1, 1, 1)
    limit = band.asymptotic_cov(two_draws(0), data=9, runs=1000, reference=1)
    assert (limit.total.item(), limit.su.item()) == pytest.approx((8 / 4.5, 0))
    at_three = band.stage_cov(two_draws(0), data=9, stage=3, reference=1)
    assert at_three.iu_by_input.item() == at_three.total.item() == pytest.approx(8 / 13)
    with pytest.raises(rs.SettingError, match="no trial has been made"):
        band.stage_cov(two_draws(0), data=1, stage=1)


def test_repeats_divide_only_the_noise():
    cov = rs.TraceDriven(repeats=4).estimator.asymptotic_cov(two_draws(3), data=2, reference=1)
    error = 18 * np.sqrt(2 / 2**17)  # of the sampled noise
    assert (cov.iu.item(), cov.su.item()) == pytest.approx((8, 18 / 4), abs=4 * error)


def test_without_inputs_the_covariance_is_all_simulation():
    cov = rs.TraceDriven(repeats=2).band.stage_cov(rs.problems.linear([0, 1]), runs=5, stage=4)
    np.testing.assert_allclose(cov.su, np.eye(2) / 40)
    assert not cov.iu.any()


def test_the_covariance_is_that_of_the_truth_and_not_of_a_wrong_family():
    model = rs.Model(
        lambda k, draw: k * draw("x"), [0, 1], {"x": rs.Exponential()}, vectorized=True
    )
    problem = rs.Problem(model, {"x": stats.uniform(0, 2)}, points=2**12)
    cov = rs.TraceDriven().band.asymptotic_cov(problem, data=1, reference=0)
    assert cov.total.item() == pytest.approx(1 / 3, rel=1e-2)


def test_the_half_width_is_at_the_expected_errors():
    model = rs.Model(
        lambda k, draw: k * draw("x"), [0, 1, 2], {"x": rs.Bernoulli()}, vectorized=True,
        bounds=lambda a, b: sorted((0, a - b)),
    )  # fmt: skip
    problem, band = rs.Problem(model, {"x": 0.25}, points=2**12), rs.TraceDriven(alpha=0.1).band
    errors = 0.25 + sum(0.25 * 0.75 * (1 + 1 / n) for n in range(1, 60))
    widths = band.half_width(problem, data=6, runs=1, stage=10)
    assert widths.sel(design=2, other=0) == pytest.approx(2 * boundary(errors, 0.05) / 60, rel=1e-3)
    assert np.isinf(band.half_width(problem, data=[0, 6], stage=1)).all()


def test_without_bounds_the_half_width_is_anytimes():
    problem = rs.problems.linear([0, 1, 2])
    found, expected = (
        each.band.half_width(problem, runs=10, stage=7) for each in (rs.TraceDriven(), rs.Anytime())
    )
    np.testing.assert_allclose(found, expected)


def test_its_band_and_estimator_serve_no_other_procedure():
    model, traced = rs.problems.quadratic().model, rs.TraceDriven()
    for band in (traced.band, rs.MCBBand(traced.estimator)):
        with pytest.raises(rs.SettingError, match=r"only rs\.TraceDriven makes"):
            rs.select(model, [{"xi": [1, 2]}], rs.Procedure(band))
