"""Procedures against an independent implementation, and against published figures."""

import functools

import numpy as np
import pytest
from scipy import stats

import rsstats as rs

pytestmark = pytest.mark.slow

PROBLEMS = [
    rs.problems.quadratic(),
    rs.problems.production_inventory((1, 2)),
    rs.problems.production_inventory((1, 2, 2, 2)),
]
TOLERANCES = [0.1, 0.04, 0.04]
# Mean stages and the probability of correct selection, on each problem.
TABLE = {
    "mcb 0": [(186, 0.993), (71, 0.998), (344, 0.982)],
    "mcb 0.5": [(144, 0.989), (58, 0.996), (311, 0.979)],
    "mcb optimal": [(154, 0.993), (64, 0.998), (302, 0.980)],
    "all rivals": [(34.4, 1), (23.0, 1), (73, 1)],
    "survivors": [(24.4, 1), (15.4, 1), (46.2, 1)],
    "mcb iz": [(86, 0.992), (15.7, 0.974), (79, 0.978)],
    "all rivals iz": [(22.5, 1), (9.8, 1), (24.5, 0.999)],
    "kn++": [(35.8, 0.998), (8.3, 0.954), (23.8, 0.926)],
}


@functools.cache
def studied(name, index):
    tolerance = TOLERANCES[index]
    procedure = {
        "mcb 0": rs.SEIUMCB(alpha=0.1, drop_rate=0),
        "mcb 0.5": rs.SEIUMCB(alpha=0.1, drop_rate=0.5),
        "mcb optimal": rs.SEIUMCB(alpha=0.1, drop_rate="optimal"),
        "anytime": rs.Anytime(alpha=0.1),
        "all rivals": rs.Anytime(alpha=0.1, rivals="all", guards=False),
        "survivors": rs.Anytime(alpha=0.1, guards=False),
        "mcb iz": rs.SEIUMCB(alpha=0.1, drop_rate=0.5, tolerance=tolerance),
        "all rivals iz": rs.Anytime(alpha=0.1, tolerance=tolerance, rivals="all", guards=False),
        "kn++": rs.KNPlusPlus(alpha=0.1, tolerance=tolerance),
    }[name]
    return rs.study(PROBLEMS[index], procedure, 10, 10, replications=2000, seed=0)


@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("name", TABLE)
def test_the_independent_implementation(name, index):
    results, (stages, correct) = studied(name, index), TABLE[name][index]
    assert results.finished.all()
    # Both means have about our standard error; details of the methods add a few per cent.
    allowed = 3.5 * np.sqrt(2) * stats.sem(results.stages) + 0.03 * stages
    assert abs(results.stages.mean() - stages) < allowed
    rate = min(correct, 0.999)
    assert abs(results.correct.mean() - correct) < 4 * np.sqrt(rate * (1 - rate) * 3 / 2000)


@pytest.mark.parametrize(("index", "factor"), [(0, 3.5), (1, 2.2), (2, 3.5)])
def test_anytime_needs_a_fraction_of_the_stages(index, factor):
    paper, ours = studied("mcb 0.5", index).stages, studied("anytime", index).stages
    error = np.hypot(stats.sem(paper), factor * stats.sem(ours))
    assert paper.mean() - factor * ours.mean() > 3 * error


@pytest.mark.parametrize(
    ("data", "runs", "correct"), [(10, 10, 0.86), (5, 10, 0.74), (2, 20, 0.40)]
)
def test_kn_misses_its_target_when_data_are_scarce_and_anytime_does_not(data, runs, correct):
    kn, anytime = (
        rs.study(PROBLEMS[0], kind(alpha=0.1, tolerance=0.3), data, runs, replications=2000, seed=0)
        for kind in (rs.KNPlusPlus, rs.Anytime)
    )
    assert abs(kn.correct.mean() - correct) < 4 * np.sqrt(correct * (1 - correct) * 3 / 2000)
    assert anytime.correct.mean() > 0.99 - 4 * np.sqrt(0.01 / 2000)


def test_hong_and_nelson_2005():
    gap = 10**-0.5
    procedure = rs.KN(alpha=0.05, tolerance=gap, n0=10)
    results = rs.study(rs.problems.linear([gap] + [0] * 9), procedure, replications=4000, seed=0)
    # Their figure is from 1,000 replications, so it has twice our standard error.
    assert abs(results.runs.mean() - 977.2) < 3.5 * np.sqrt(5) * stats.sem(results.runs)
    assert results.correct.mean() > 0.95


@pytest.mark.parametrize(("tolerance", "runs", "reach"), [(1, 550.3, 6.4), (0.5, 1371, 16)])
def test_fan_hong_and_nelson_2016(tolerance, runs, reach):
    problem = rs.problems.linear(1.5 - 0.5 * np.arange(1, 21), noise=10**0.5)
    procedure = rs.KNPlusPlus(alpha=0.05, tolerance=tolerance, n0=10, small_sample=False)
    results = rs.study(problem, procedure, replications=4000, seed=0)
    assert abs(results.runs.mean() - runs) < 3.5 * np.hypot(reach / 1.96, stats.sem(results.runs))


@pytest.mark.parametrize(
    "problem",
    [
        rs.problems.linear([0, 0], [1, 0]),
        rs.problems.linear([0, 0], [1, 0], noise=0, family="exponential"),
        rs.problems.linear([0, 0], [-1, 0], noise=0, family="exponential"),
        rs.problems.queue((1.3, 1.0), price="tie"),
    ],
    ids=["normal", "right skew", "left skew", "queue"],
)
def test_anytime_keeps_a_tied_best_design(problem):
    procedure = rs.Anytime(alpha=0.1)
    results = rs.study(problem, procedure, 10, 10, replications=2000, max_stages=150, seed=0)
    assert results.best_eliminated.mean() <= 0.1  # the standard error is 0.006


def test_the_tied_queue_needs_the_curvature_step():
    problem, procedure = (
        rs.problems.queue((1.3, 1), price="tie"),
        rs.Anytime(alpha=0.1, curvature=False),
    )
    results = rs.study(problem, procedure, 10, 10, replications=4000, max_stages=60, seed=0)
    assert results.best_eliminated.mean() > 0.1 + 3 * np.sqrt(0.09 / 4000)
