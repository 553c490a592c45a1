"""`half_width` and `plan` follow the guarded band, whose α is shared among the survivors."""

import itertools

import numpy as np
import pytest
from scipy import stats

import rsstats as rs


def robbins(information, level):
    return np.sqrt(2 * (1 + 1 / information) * np.log(np.sqrt(1 + information) / (2 * level) + 1))


def test_the_half_width_by_hand():
    """A difference is 2 Exp(1) + N(0, 0.5). Exp(1) has the cumulants 1, 2 and 6."""
    problem = rs.problems.linear([0, 0, 0], [2, 0, 1], noise=0.5, family="exponential")
    data, n, m = [40] + [5] * 11, 95, 360
    skewness, kurtosis = 2**3 * 2 / 4.5**1.5, 3 + 2**4 * 6 / 4.5**2
    z = robbins((4 / 40 + 0.5 / 30) / (4 / n + 0.5 / m), 0.1 / 2)
    of_data, of_runs = 4 / n, 0.5 / m + 2 * kurtosis * 4 / m**2
    v = of_data + of_runs
    dof = 2 * v**2 / (of_data**2 * (9 - 1) / n + of_runs**2 * (kurtosis - 1) / m)
    t = stats.t.isf(stats.norm.sf(z), dof)
    kappa = (2**3 * 2 / n**2 + 2 * skewness * of_runs**1.5 / m**0.5) / v**1.5
    widths = rs.AnytimeBand(alpha=0.1).half_width(problem, data, 30, stage=12)
    # The runs' shape is integrated numerically, and has about a hundredth of the effect.
    assert widths[0, 1] == pytest.approx((t + kappa * (2 * t * t + 1) / 6) * v**0.5, rel=1e-3)
    assert widths[1, 0] == pytest.approx(t * v**0.5, rel=1e-3)


def test_the_half_width_of_a_flat_pair_is_infinite_while_young():
    problem, band = rs.problems.linear([1, 0, 0], noise=[0, 0, 1]), rs.AnytimeBand(alpha=0.1)
    young, grown = (band.half_width(problem, runs=1, stage=stage) for stage in (230, 231))
    assert young[0, 1] == np.inf and grown[0, 1] == 0 and np.isfinite(young[0, 2])
    flat = rs.problems.linear([1, 0], noise=0)
    assert rs.plan(flat, rs.Anytime(alpha=0.1), runs=10).stages == 24
    assert rs.plan(flat, rs.Anytime(alpha=0.1, guards=False), runs=10).stages == 3


GAPS = np.array([0.3, 0.32, *[2] * 47])


def stages_by_hand(shared_among_all):
    """Normal outputs with variance 1 and 10 runs a stage, each estimate at its true value."""
    gaps = GAPS
    for stage in itertools.count(3):
        runs, rivals = 10 * stage, len(GAPS if shared_among_all else gaps)
        t = stats.t.isf(stats.norm.sf(robbins(runs / 30, 0.1 / rivals)), runs - 1)
        if not len(gaps := gaps[gaps <= t * np.sqrt(2 / runs)]):
            return stage


@pytest.mark.parametrize("options", [{}, {"rivals": "all"}, {"revise": True}], ids=str)
def test_a_plan_shares_alpha_as_the_procedure_does(options):
    planned = rs.plan(rs.problems.linear([0, *-GAPS]), rs.Anytime(alpha=0.1, **options), runs=10)
    assert planned.stages == pytest.approx(stages_by_hand(bool(options)), abs=1)
    assert stages_by_hand(False) < 0.6 * stages_by_hand(True)


def test_a_plan_allows_for_a_long_tail_of_the_inferior_design():
    def planned(side, guards):
        def profit(design, draw):
            return design * (side * (draw.rng.lognormal(size=draw.size) - np.exp(0.5)) - 0.5)

        problem = rs.Problem(rs.Model(profit, [0, 1], vectorized=True), {}, means=[0, -0.5])
        return rs.plan(problem, rs.Anytime(guards=guards), runs=10).stages

    assert planned(1, True) > planned(-1, True) > planned(-1, False) == planned(1, False)


@pytest.mark.parametrize("revise", [False, True])
def test_a_result_plans_for_its_own_survivors_also_after_a_save(revise, tmp_path):
    problem = rs.problems.linear([-3, 0, -3, -0.2, *[-3] * 6])
    selection = rs.Selection(problem.model, rs.Anytime(alpha=0.1, revise=revise), runs=30, seed=0)
    for _ in range(3):
        selection.update()
    selection.save(tmp_path / "s.rss")
    result = rs.Selection.load(tmp_path / "s.rss", problem.model).result
    assert result.survivors == [1, 3] and result.plan() == selection.result.plan()

    gap = abs(np.diff(result.to_dataset().estimate[-1].values[[1, 3]])).item()
    variance = 90 * result.cov(reference=1).total.sel(design=3, other=3).item()
    runs = 30 * np.arange(4, 10_000)
    t = stats.t.isf(stats.norm.sf(robbins(runs / 30, 0.1 / (9 if revise else 1))), runs - 1)
    unguarded = 1 + np.argmax(t * np.sqrt(variance / runs) < gap)
    # A skewness of 0.5, two standard errors, adds 4% to the width at 1,000 runs.
    assert unguarded <= result.plan().stages <= 1.12 * unguarded + 1
