"""A trace-driven selection warns where its guarantee fails, and is quiet where nothing is amiss."""

import numpy as np
import pytest

import rsstats as rs

X = {"x": rs.Empirical()}


def selected(simulator, batches, inputs=X, procedure=None, **settings):
    model = rs.Model(simulator, [0, 1], inputs, **{"bounds": (0, 1), **settings})
    return rs.select(model, batches, procedure or rs.TraceDriven(), runs=200, seed=1)


def words(result):
    return " ".join(result.summary().split())


def all_shared(k, draw):
    return np.full(draw.size, draw.stream(k).random())


def half_shared(k, draw):
    return (draw.rng.random(draw.size) + draw.stream(k).random()) / 2


def shared_by_numpys_own(k, draw):
    return np.full(draw.size, np.random.random())  # noqa: NPY002


def shared_by_a_seeded_library(k, draw):
    return np.full(draw.size, np.random.default_rng(draw.rng.integers(2**31)).random())


@pytest.mark.parametrize("bounds", [(0, 1), None])
@pytest.mark.parametrize(
    "simulator", [all_shared, half_shared, shared_by_numpys_own, shared_by_a_seeded_library]
)
def test_noise_that_a_call_shares_is_reported(simulator, bounds):
    result = selected(simulator, [{}], {}, vectorized=True, bounds=bounds)
    assert any("share their noise" in each for each in result.warnings)
    assert "The runs may not be sound" in words(result)


@pytest.mark.parametrize(
    "simulator",
    [
        lambda k, draw: draw.stream(k).random(draw.size),
        lambda k, draw: draw.rng.random(draw.size) < 0.005 * k,
        lambda k, draw: np.random.default_rng(draw.rng.integers(2**31)).random(draw.size),
    ],
)
def test_noise_of_each_runs_own_is_not(simulator):
    assert selected(simulator, [{}], {}, vectorized=True).warnings == []


def test_a_generator_with_a_fixed_seed_is_reported():
    (warning,) = selected(lambda k, draw: np.random.default_rng(k).random(), [{}], {}).warnings
    assert "fixed seed" in warning
    assert selected(lambda k, draw: np.random.default_rng().random(), [{}], {}).warnings == []


def test_using_up_every_observation_is_no_cause_for_a_warning():
    result = selected(lambda k, draw: k * draw("x"), [{"x": [0.5]}])
    assert result.warnings == [] and "x: 1 observation, 1 of them used" in words(result)


def test_long_trials_say_what_they_wait_for():
    result = selected(lambda k, draw: k * draw("x") * draw("x") * draw("x"), [{"x": [0.5] * 7}])
    assert "needs 3 observations and has 1; the 2 so far used 3 each" in result.warnings[0]


def test_resampling_is_advised_only_if_there_are_data_to_resample():
    def product(k, draw):
        return k * draw("x") * draw("x")

    assert selected(product, [{}]).warnings == [
        "no trial has been made: the first needs at least 1 observation of 'x', where there are 0"
    ]
    (warning,) = selected(product, [{"x": [0.5]}]).warnings
    assert "about 2 observations of 'x', where there is 1" in warning and "Empirical()" in warning


def test_without_bounds_it_points_to_them():
    batches = [{"x": np.random.default_rng(0).random(400)}]
    result = selected(lambda k, draw: k + 0 * draw("x"), batches, bounds=None)
    assert "Model(bounds=) would make it exact" in words(result)
    assert "in every trial" in result.warnings[0] and "Model(bounds=)" in result.warnings[0]
    assert "bounds=" not in words(selected(lambda k, draw: k * draw("x"), batches))


def test_confidence_is_never_rounded_to_certainty():
    procedure = rs.TraceDriven(alpha=1e-9)
    result = selected(lambda k, draw: k * draw("x"), [{"x": [0.5]}], procedure=procedure)
    assert "With 99.9999999% confidence" in words(result)


def test_the_summary_and_the_report_agree_on_what_was_used(tmp_path):
    (tmp_path / "log.csv").write_text("x\n" + "0.5\n" * 7)
    batches = rs.read_batches(tmp_path / "log.csv", {"x": "x"}, batch_size=7)
    result = selected(lambda k, draw: k * draw("x") * draw("x"), batches)
    assert "7 observations; 6 of them used" in words(result)
    page = rs.report.write_selection_report(result, tmp_path / "r.html").read_text("utf-8")
    assert "The 6 observations used" in page
    assert "model bounds" in page and "model gradient" not in page
