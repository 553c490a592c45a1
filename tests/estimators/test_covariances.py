import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

OBJECTS = [
    rs.MovingAverage(0.5),
    rs.Recentered(),
    rs.ExactBand(),
    rs.MCBBand(),
    rs.AnytimeBand(),
    rs.KNBand(tolerance=0.1),
]


@pytest.fixture(scope="module")
def inventory():
    return rs.problems.production_inventory((1, 2, 2, 2))


@pytest.mark.parametrize("thing", OBJECTS, ids=str)
def test_every_estimator_and_band_gives_its_theory(thing):
    problem = rs.problems.linear([1, 0, 0], [[1, 2], [0, 1], [3, 0]], noise=[1, 2, 3])
    schedule = {"data": {"xi_1": 4, "xi_2": [5, 15]}, "runs": 8}
    cov = thing.asymptotic_cov(problem, **schedule, reference=0)
    slopes = np.array([[1, 1], [-2, 2]])
    recentered = thing.omega_iu == 1
    noise = np.array([[5, 1], [1, 10]]) + (0 if recentered else slopes @ slopes.T)
    assert cov.design.values.tolist() == [1, 2]
    assert cov.iu.values == pytest.approx(thing.omega_iu * slopes / [4, 10] @ slopes.T)
    assert cov.su.values == pytest.approx(thing.omega_su * noise / 8)
    assert cov.total.values == pytest.approx((cov.iu_by_input.sum("input") + cov.su).values)
    late = thing.stage_cov(problem, **schedule, stage=20_000, reference=0)
    assert 20_000 * late.total.values == pytest.approx(cov.total.values, rel=2e-3, abs=1e-3)


def test_the_optimal_drop_rate_is_that_of_the_two_best_designs(inventory):
    estimator = rs.MovingAverage("optimal")
    eta = rs.theory.optimal_drop_rate(0.08715, 0.12489)
    variance = estimator.asymptotic_cov(inventory, 1, 1, reference=4).total.sel(design=3, other=3)
    expected = 0.08715 * rs.theory.omega_iu(eta) + 0.12489 / (1 - eta)
    assert variance == pytest.approx(expected, rel=2e-3)
    with pytest.raises(rs.SettingError, match="depend on the problem"):
        _ = estimator.omega_iu


def test_a_random_schedule_states_its_error(inventory):
    sizes = rs.RandomSizes(5, 15)
    random = rs.MovingAverage().stage_cov(inventory, sizes, sizes, stage=200)
    fixed = rs.MovingAverage().stage_cov(inventory, 10, 10, stage=200)
    assert (abs(random.total - fixed.total) < 4 * random.total_se + 0.005 * abs(fixed.total)).all()


@pytest.mark.slow
def test_theorem_3_on_the_four_period_inventory(inventory):
    stages, replications = 200, 2000
    estimators = [*map(rs.MovingAverage, (0, 0.5, 0.9)), rs.Recentered()]
    schedule = Schedule.parse(inventory.model.inputs, 10, 10)
    keeps_everything = rs.SEIUMCB(drop_rate="optimal")
    walk = Walk(Experiment(inventory, keeps_everything, schedule, 0), Block(0, replications))
    for _ in range(stages):
        walk.advance()
    for estimator in estimators:
        means = estimator.estimate(walk.state.own.evidence(walk.state.standing)).mean
        gaps = means[:, 3] - means[:, 2]
        squares = stages * (gaps - gaps.mean()) ** 2
        su = 0.03773 if isinstance(estimator, rs.Recentered) else 0.12489
        expected = (estimator.omega_iu * 0.08715 + estimator.omega_su * su) / 10
        assert abs(squares.mean() - expected) < 3.5 * stats.sem(squares), estimator


def test_mistakes_in_a_theory_call(inventory):
    estimator = rs.MovingAverage()
    with pytest.raises(rs.SettingError, match="reference design '11'"):
        estimator.asymptotic_cov(inventory, 10, 10, reference=11)
    with pytest.raises(rs.SettingError, match="did you mean 'demand_"):
        estimator.asymptotic_cov(inventory, {"demand1": 10}, 10)
    with pytest.raises(rs.SettingError, match="true input distributions"):
        estimator.asymptotic_cov(inventory.model, 10, 10)
    with pytest.raises(rs.SettingError, match="no run has been made"):
        estimator.stage_cov(inventory, [0, 0, 5], 10, stage=2)
