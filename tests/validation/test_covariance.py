import json

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.simulation._schedules import Schedule
from rsstats.validation import check_covariance, verdicts
from rsstats.validation.covariance import _measures as measures
from rsstats.validation.harness import _layout


@pytest.fixture(scope="module")
def inventory():
    problem = rs.problems.production_inventory((1, 2, 2, 2))
    return check_covariance(problem, stages=[10, 50], schedules=["equal"], replications=3000)


@pytest.mark.slow
def test_inventory_variance_matches_theorem_3_within_monte_carlo_error(inventory):
    last = inventory.isel(stage=-1)
    assert last.estimator.size == 4
    assert (abs(last.finite_ratio - 1) < 4 * last.finite_ratio_se).all()
    assert (abs(last.asymptotic_ratio - 1) < 4 * last.asymptotic_ratio_se).all()
    assert (abs(last.empirical_cov - last.finite_cov) < 5 * last.empirical_cov_se).all()


@pytest.mark.slow
def test_recentered_has_unit_weights_and_the_residual_variance(inventory):
    problem = rs.problems.production_inventory((1, 2, 2, 2))
    pair = [int(inventory.best_design.item()), int(inventory.rival_design[0, 0])]
    slopes = problem.gradients.sel(design=pair).diff("design").values[0]
    residual = problem.residual_cov.sel(design=pair, other=pair).values
    expected = (slopes**2 @ [1, 4, 4, 4] + np.trace(residual) - 2 * residual[0, 1]) / 10
    own = inventory.sel(estimator="Recentered()", rival=1, other_rival=1).squeeze()
    assert abs(own.empirical_cov - expected) < 4 * own.empirical_cov_se
    assert (abs(own.weight - 1) < 4 * own.weight_se).all()


@pytest.mark.slow
def test_weights_lie_on_their_curves(inventory):
    rate = inventory.drop_rate.values
    curves = [
        2 / (1 - rate) + 2 * rate * np.log(rate + (rate == 0)) / (1 - rate) ** 2,
        1 / (1 - rate),
    ]
    curves[0][0] -= np.sum(1 / np.arange(1, 101)) / 100  # at stage 100 it is 2 − H_t/t
    own = inventory.squeeze("schedule")
    assert (abs(own.curve_weight - np.array(curves)) < 4 * own.curve_weight_se).all()


@pytest.mark.slow
def test_scaled_weight_has_its_closed_form_without_dropping(inventory):
    own = inventory.scaled_weight.sel(drop_rate=0).squeeze()
    expected = [2 - np.sum(1 / np.arange(1, t + 1)) / t for t in own.long_stage.values]
    np.testing.assert_allclose(own, expected)


@pytest.mark.slow
def test_static_weights_fit_one_batch_and_are_caught_on_a_stream(inventory):
    assert abs(inventory.static_ratio - 1) < 4 * inventory.static_ratio_se
    table = verdicts(inventory)
    assert table[table.role == "control"].verdict.tolist() == ["fails", "fails"]
    assert "fails" not in set(table[table.role != "control"].verdict)


@pytest.mark.slow
def test_a_short_window_is_far_from_its_limit_at_first():
    checked = check_covariance(
        rs.problems.linear([0, 1]),
        estimators=rs.MovingAverage(0.9),
        stages=[2, 10, 20, 60],
        schedules=["equal"],
        replications=3000,
    ).squeeze()
    early = checked.sel(stage=2)  # its window is one stage of two, not a tenth of them
    assert abs(early.asymptotic_ratio - 0.2) < 4 * early.asymptotic_ratio_se
    # Stages 10 and 20 agree with the limit, but at 41 the window is 5 stages: 0.82 of the limit.
    assert (checked.trusted_from, checked.asymptotic_trusted_from) == (2, 60)
    assert "from stage 60" in json.loads(checked.findings)[0]


@pytest.mark.slow
def test_an_estimator_that_misstates_its_weights_fails():
    class Overconfident(rs.Estimator):
        omega_iu = omega_su = 1.0

        def estimate(self, evidence):
            mean, weights = evidence.window(0).mean, 1 / evidence.observations.clip(1)
            return rs.Estimate(evidence, mean, weights, 1 / evidence.runs, evidence.output_cov)

    checked = check_covariance(
        rs.problems.quadratic(), estimators=[Overconfident()], stages=[30], replications=1000
    )
    table = verdicts(checked).set_index("statement")
    assert set(table.verdict["Measured over stated ω_IU"]) == {"fails"}
    assert "fails" not in set(table.verdict["Measured over stated ω_SU"])
    assert (checked.relative_error < -4 * checked.relative_error_se).all()


def test_measures_and_their_errors_match_the_normal_formulas():
    rng, n = np.random.default_rng(0), 40_000
    errors, baseline = rng.normal(0.5, 2, n), rng.normal(0, 4, n)
    found = measures.performance(errors, np.full(n, 1.5), baseline)
    reach = 1.959964 * 1.5
    cover = stats.norm(0.5, 2).cdf(reach) - stats.norm(0.5, 2).cdf(-reach)
    centred = 2 * stats.norm.cdf(reach / 2) - 1
    expected = {  # each with its standard error times √n
        "bias": (0.5, 2),
        "empirical_sd": (2, 2 / 2**0.5),
        "relative_error": (-0.25, 0.75 / 2**0.5),
        "mse": (4.25, (2 * 16 + 4 * 0.25 * 4) ** 0.5),
        "coverage": (cover, (cover * (1 - cover)) ** 0.5),
        "bias_eliminated_coverage": (centred, (centred * (1 - centred)) ** 0.5),
        "relative_precision": (4, 8),
    }
    for name, (value, spread) in expected.items():
        assert abs(found[name].estimate - value) < 4 * spread / n**0.5, name
        assert found[name].se == pytest.approx(spread / n**0.5, rel=0.05), name
    assert found["model_sd"].estimate == pytest.approx(1.5)


def test_the_largest_gap_finds_one_wrong_entry():
    cov = np.array([[4, 1, 0], [1, 1, 0], [0, 0, 9.0]])
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(3), cov, 20_000)
    found, se = measures.sample_cov(errors)
    np.testing.assert_allclose(found, np.cov(errors.T))
    np.testing.assert_allclose(se**2 * 20_000, cov**2 + np.outer(*[np.diag(cov)] * 2), rtol=0.1)
    gap = measures.largest_gap(found, se, np.diag(np.diag(cov)), 20_000)
    assert abs(gap.estimate - 0.5) < 4 * gap.se


def test_the_theory_held_up_is_the_public_one():
    problem, estimator, sizes = rs.problems.quadratic(), rs.MovingAverage(0.5), rs.RandomSizes(2, 9)
    schedule = Schedule.parse(["xi"], sizes, sizes)
    finite, limit = _layout.true_difference_cov(
        problem, estimator, schedule, 7, [3, 0, 1, 2, 4, 5, 6], warm_up=30
    )
    public = estimator.stage_cov(problem, sizes, sizes, stage=7, reference=2.0)
    np.testing.assert_allclose(finite, public.total)
    public = estimator.asymptotic_cov(problem, sizes, sizes, reference=2.0)
    np.testing.assert_allclose(7 * limit, public.total)
