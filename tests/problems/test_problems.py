import numpy as np
import pytest
from scipy import stats

import rsstats as rs

INVENTORY = {
    (1, 2): (
        [0.5068, 0.4493, 0.4996, 0.6113, 0.7586, 0.927, 1.1079, 1.2964, 1.4894, 1.6852],
        (2, 3, 0.0232, 0.0327, 0.00951),
    ),
    (1, 2, 2, 2): (
        [2.1773, 1.798, 1.6066, 1.5609, 1.6292, 1.7858, 2.0096, 2.2836, 2.5946, 2.9322],
        (4, 3, 0.08715, 0.12489, 0.03773),
    ),
}


@pytest.mark.parametrize("means", INVENTORY)
def test_inventory_against_an_independent_implementation(means):
    problem, (costs, (best, second, iu, su, residual)) = (
        rs.problems.production_inventory(means),
        INVENTORY[means],
    )
    assert problem.best == best
    assert problem.means.values == pytest.approx(costs, abs=2e-4)
    assert 0 < problem.to_dataset().means_se.max() < 1e-4
    pair = {"design": second, "other": second}
    plain = rs.MovingAverage(0).asymptotic_cov(problem, 1, 1, reference=best).sel(pair)
    recentered = rs.Recentered().asymptotic_cov(problem, 1, 1, reference=best).sel(pair)
    found = [plain.iu / 2, plain.su, recentered.su]
    assert np.array(found) == pytest.approx([iu, su, residual], rel=3e-3)


@pytest.mark.parametrize(
    "problem",
    [
        rs.problems.quadratic(),
        rs.problems.quadratic(3.5, [1, 4, 6]),
        rs.problems.linear([1, 0], [[1, 2], [0, -1]], [0.5, 1], "bernoulli"),
        rs.problems.linear([1, 0], [1, 2], 0, "exponential"),
        rs.problems.linear([1, 0, 2], noise=2),
        rs.problems.queue(),
    ],
    ids=str,
)
@pytest.mark.slow
def test_closed_forms_agree_with_simulation(problem):
    exact = problem.to_dataset()
    sampled = rs.Problem(problem.model, problem.truth, points=2**18).to_dataset()
    for name in ("means", "gradients"):
        # Student's t on 15 degrees of freedom; the scrambles' slopes have a small bias.
        allowed = 5 * sampled[f"{name}_se"] + 1e-3 * abs(exact[name]) + 1e-4
        assert (abs(sampled[name] - exact[name]) <= allowed).all()
    for name in ("output_cov", "residual_cov"):
        scale = float(exact.output_cov.max())
        assert sampled[name].values == pytest.approx(exact[name].values, abs=0.02 * scale)


def test_the_queue():
    assert rs.problems.queue().means.values == pytest.approx(
        [5.95, 4.64, 4.39, 4.51, 4.79], abs=5e-3
    )
    assert np.ptp(rs.problems.queue((1, 1.3), price="tie").means.values) < 1e-12


def test_a_misspecified_truth_has_its_own_means():
    model = rs.Model(lambda k, draw: draw("n") ** k, [1, 2], {"n": rs.Poisson()}, vectorized=True)
    problem = rs.Problem(model, {"n": stats.nbinom(2, 0.5)}, points=2**16)
    assert problem.means.values == pytest.approx([2, 8], rel=2e-3)  # a Poisson would give 6
    assert problem.input_cov.item() == pytest.approx(4)


def test_autocorrelated_data_have_the_stated_correlation_across_batches():
    model = rs.problems.linear([0, 0], [1, 0]).model
    problem = rs.Problem(model, {"xi_1": rs.Autocorrelated(1.0, 0.6)})
    batches = problem.batches(rs.RandomSizes(0, 4), stages=5000, seed=0)
    values = np.concatenate([batch["xi_1"] for batch in batches])
    assert np.corrcoef(values[1:], values[:-1])[0, 1] == pytest.approx(0.6, abs=4 * 0.8 / 100)
    assert problem.input_cov.item() == pytest.approx(1.6 / 0.4)


def test_an_unresolved_best_design_is_a_warning():
    model = rs.Model(lambda k, draw: draw.stream(k).normal(size=draw.size), [0, 1], vectorized=True)
    with pytest.warns(UserWarning, match="cannot tell which design"):
        _ = rs.Problem(model, points=2**10).best


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({}, "no distribution for the input 'xi'"),
        ({"xj": 2}, "names no input: 'xj'"),
        ({"xi": "two"}, "frozen scipy.stats distribution"),
        ({"xi": {"rate": 2}}, "does not define a Poisson"),
        ({"xi": {"mean": 2, "sd": 1}}, "no parameter 'sd'"),
        ({"xi": stats.norm()}, "support"),
        ({"xi": -1}, "support"),
    ],
)
def test_a_bad_truth_is_explained(truth, message):
    with pytest.raises(rs.SettingError, match=message):
        rs.Problem(rs.problems.quadratic().model, truth)
