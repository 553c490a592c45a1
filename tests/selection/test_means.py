"""Each design's mean and its standard error, also once it has fallen."""

from pathlib import Path

import numpy as np
import pytest

import rsstats as rs

SLOPES, NOISE = np.array([1.0, 1.05, 3.0]), 2.0


def cost(slope, draw):
    return slope * draw("x") + NOISE * draw.rng.normal(size=draw.size)


def run(family):
    rng = np.random.default_rng(0)
    model = rs.Model(cost, SLOPES, {"x": family}, goal="min", vectorized=True)
    selection = rs.Selection(model, runs=2000, seed=0)
    while not selection.done:
        selection.update({"x": rng.normal(0.05, 1, 2000)})
    return selection


@pytest.mark.parametrize("family", [rs.Normal(), rs.Empirical()], ids=repr)
def test_the_error_counts_the_data_and_the_runs(family):
    """The variance is slope²/N + NOISE²/M. A sample sd of 2,000 is off by 1.6%; 3 of those."""
    outcome = run(family).result.outcome
    mean, error, stage = outcome.means()
    np.testing.assert_allclose(error, np.sqrt((SLOPES**2 + NOISE**2) / (2000 * stage)), rtol=0.05)
    assert (np.abs(mean - 0.05 * SLOPES) < 3 * error).all()


def test_a_design_keeps_the_figures_of_the_stage_at_which_it_fell(tmp_path):
    problem, then = rs.problems.quadratic(), {}
    selection = rs.Selection(problem.model, runs=10, seed=0)
    assert np.isnan(selection.result.outcome.means()[:2]).all()
    for stage, batch in enumerate(problem.batches(10, seed=0, stages=20), 1):
        selection.update(batch)
        cov, trace = selection.result.cov().total, selection.result.to_dataset()
        for design in cov.design.values:
            figures = trace.estimate[-1].sel(design=design), cov.loc[design, design] ** 0.5, stage
            then[design] = list(map(float, figures))
    selection.save(tmp_path / "s.rss")
    means = rs.Selection.load(tmp_path / "s.rss", problem.model).result.outcome.means()
    np.testing.assert_allclose(np.transpose(means), list(then.values()))
    assert len(set(means.stage)) > 2


def test_a_released_file_has_the_means_but_not_the_errors_of_fallen_designs():
    path = Path(__file__).parent.parent / "fixtures" / "selection-v1-anytime.rss"
    selection = rs.Selection.load(path, rs.problems.production_inventory().model)
    mean, error, stage = selection.result.outcome.means()
    earlier = stage < selection.stages
    assert earlier.any() and np.isfinite(mean).all()
    assert np.array_equal(np.isnan(error), earlier)
