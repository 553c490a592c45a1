"""What the four checks of estimators and bands share: users' problems, failures and settings."""

import numpy as np
import pytest

import rsstats as rs
from rsstats.validation import verdicts
from rsstats.validation._claims import CLAIMS
from rsstats.validation.harness._job import Job

NAMES = ["covariance", "normality", "coverage", "tightness"]
TINY = {"stages": [2, 4], "schedules": ["random"], "replications": 20}
pytestmark = [pytest.mark.parametrize("name", NAMES), pytest.mark.filterwarnings("error")]


def check(name, problems, **options):
    return getattr(rs.validation, f"check_{name}")(problems, **TINY | options)


def one_at_a_time(design, draw):
    size = {"small": 1, "$large$": 2, "twin": 2}[design]
    return size * draw("price") - (size * draw("load")) ** 2 / 20


def fragile(design, draw):
    x = draw("x")
    return np.where(draw.rng.random(draw.size) < 0.005, np.nan, design * x)


@pytest.mark.slow
def test_a_slow_problem_with_text_labels_ties_and_two_parameter_inputs(name, tmp_path):
    inputs = {"price": rs.Normal(), "load": rs.Poisson()}
    model = rs.Model(one_at_a_time, ["small", "$large$", "twin"], inputs, name="<b>$shop")
    truth = {"price": {"mean": 3, "sd": 1}, "load": 2}
    checked = check(name, rs.Problem(model, truth, means=[2.7, 4.8, 4.8], points=256))
    assert set(verdicts(checked).query("0 < replications < 100").verdict) == {"inconclusive"}
    assert not verdicts(checked).query("role == 'claim'").setting.str.contains("shop").any()
    assert checked.failed.sum() == 0
    rs.save_dataset(checked, tmp_path / "check.nc")
    assert rs.load_dataset(tmp_path / "check.nc").equals(checked)
    assert all(variable.long_name for k, variable in checked.items() if not k.startswith("cell_"))


def test_failed_replications_are_counted(name):
    model = rs.Model(fragile, [1, 2], {"x": rs.Normal(sd=1)}, vectorized=True)
    cov = [[1, 2], [2, 4]]
    stated = {"gradients": [[1], [2]], "output_cov": cov, "residual_cov": np.zeros((2, 2))}
    problem = rs.Problem(model, {"x": 1.0}, means=[1, 2], **stated)
    checked = check(name, problem, schedules=["equal"], replications=300)
    own, chance = checked.isel(problem=0, schedule=0), 1 - 0.995**40
    assert abs(own.failed - 300 * chance) < 4 * np.sqrt(300 * chance * (1 - chance))
    assert "had a run fail" in checked.findings
    if name == "coverage":
        assert own.coverage.max() <= 1 - own.failed / 300 + 1e-6


@pytest.mark.slow
def test_workers_change_nothing_and_the_seed_does(name):
    problem = rs.problems.linear([0, 1, 1])
    alone = check(name, problem)
    assert alone.identical(check(name, problem, workers=2))
    assert not alone.equals(check(name, problem, seed=1))


def test_designs_that_differ_by_a_constant_leave_nothing_to_check(name):
    problem = rs.problems.linear([0, 1], [1, 1], noise=0)
    with pytest.raises(rs.SettingError, match=r"no difference .* is random"):
        check(name, problem)
    claim = CLAIMS[name]
    assert claim.run(Job(problems=[problem])) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stages": []}, "stages is empty"),
        ({"stages": [0]}, "a stage must be a whole number"),
        ({"schedules": ["randon"]}, "did you mean 'random'"),
        ({"replications": 1}, "replications must be a whole number of at least 10"),
        ({"data": 0.5}, "data must be a whole number"),
    ],
)
def test_bad_settings_are_named(name, options, message):
    with pytest.raises(rs.SettingError, match=message):
        check(name, rs.problems.linear([0, 1]), **options)
