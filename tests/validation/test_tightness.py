import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.simulation._schedules import Schedule
from rsstats.validation import check_tightness, verdicts
from rsstats.validation.tightness._bounds import Bounds

PROBLEM = rs.problems.linear([0, 1, 0.5], [[1, 0], [0, 2], [-1, 0.5]])
BAND = rs.ExactBand(rs.MovingAverage(0.5), alpha=0.1, constants=PROBLEM.constants())


@pytest.fixture(scope="module")
def checked():
    return check_tightness([PROBLEM, rs.problems.quadratic()], stages=[2, 12], replications=3000)


@pytest.fixture(scope="module")
def bounds():
    return Bounds.at(PROBLEM, Schedule.parse(PROBLEM.model.inputs, 10, 10), 0.5, 12)


@pytest.mark.slow
def test_understated_constants_are_caught_and_true_ones_hold(checked):
    table = verdicts(checked)
    assert table[table.role == "control"].verdict.tolist() == ["fails", "fails"]
    assert set(table[table.role == "claim"].verdict) == {"holds"}


@pytest.mark.slow
def test_problems_outside_assumption_3_are_marked(checked):
    assert checked.assumption_3.values.tolist() == [1, 0]
    own = verdicts(checked).query("setting.str.contains('quadratic')")
    assert set(own.role) == {"finding"}
    assert own.setting.str.contains("Assumption 3 does not hold").all()
    assert checked.exact_tail.sel(problem="quadratic").isnull().all()


@pytest.mark.slow
def test_the_empirical_tail_is_the_normal_one(checked):
    own = checked.isel(problem=0, bound=0).sel(deviation=[1, 2])
    assert (abs(own["tail"] - 2 * stats.norm.sf([1, 2])) < 4 * own.tail_se).all()
    assert (abs(own.width_ratio - own.exact_width_ratio) < 4 * own.width_ratio_se).all()


@pytest.mark.slow
def test_no_hits_is_an_upper_limit_and_never_zero(checked):
    far = checked.sel(deviation=60)
    assert far["tail"].isnull().all()
    np.testing.assert_allclose(far.tail_upper, 1 - 0.025 ** (1 / 3000), rtol=1e-5)
    assert not (checked["tail"] == 0).any() and not (checked.beyond == 0).any()


@pytest.mark.slow
def test_the_last_step_is_the_exact_band_and_no_step_narrows(checked):
    own = checked.isel(problem=0).sel(schedule="equal", drop_rate=0.5, stage=12)
    cov = BAND.stage_cov(PROBLEM, 10, 10, stage=12, reference=1).total.sel(design=2, other=2)
    width = own.slack[-1] * stats.norm.isf(0.05) * np.sqrt(cov)
    assert width.item() == pytest.approx(BAND.half_width(PROBLEM, 10, 10, stage=12)[1, 2].item())
    assert (checked.step_factor > 1 - 1e-6).all()
    assert (checked.bonferroni_ratio.sel(bound="Lemma 1") > 1).all()


def test_tail_curves_are_the_public_bounds_at_their_best_split(bounds):
    total = np.zeros((3, 3))
    total[np.triu_indices(3, 1)] = 7 * bounds.sd
    public = [
        BAND.tail_bound(PROBLEM, 10, 10, stage=12, x=(1 - share) * total, y=share * total)
        for share in np.linspace(0, 1, 101)
    ]
    assert bounds.pair_tail(7, 2) == pytest.approx(
        min(b.proposition_1[1, 2] for b in public).item()
    )
    assert bounds.joint_tail(7) == pytest.approx(min(b.lemma_1 for b in public).item())


def test_widths_invert_the_public_bounds(bounds):
    x, total = np.zeros((2, 3, 3))
    pairs = np.triu_indices(3, 1)
    x[pairs] = bounds.sigma * np.sqrt(2 * np.log(4 * 3 / 0.01) / 60)
    for widths, add_up in [
        (bounds.lemma_widths(0.01), lambda bound: bound.lemma_1.item()),
        (bounds.bonferroni_widths(0.01), lambda bound: bound.proposition_1.values[pairs].sum()),
    ]:
        total[pairs] = widths
        bound = BAND.tail_bound(PROBLEM, 10, 10, stage=12, x=x, y=total - x)
        assert add_up(bound) == pytest.approx(0.01)
