import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.selection import _kernel as kernel
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

DATA, RUNS = [3, 7, 2, 9, 4, 6, 5, 8], [5, 1, 8, 2, 6, 3, 7, 4]
THREE = rs.problems.linear([1, 0.5, 0], [1, 0, -1])


def test_the_exact_band_and_its_tail_bound_on_the_irregular_schedule():
    constants = rs.Constants(sigma=1.5, nu=1, lipschitz=2)
    band = rs.ExactBand(rs.MovingAverage(0.3), alpha=0.1, constants=constants)
    width = band.half_width(THREE, DATA, RUNS, stage=8).sel(design=0, other=1)
    assert width == pytest.approx(1.1902147996441101 + 1.8774347757062904)
    bounds = band.tail_bound(THREE, DATA, RUNS, stage=8, x=0.8, y=1.6)
    assert bounds.proposition_1[0, 1] == pytest.approx(0.03567174807558278)
    simulation = 2 * np.exp(-30 * 0.8**2 / (2 * 1.5**2))
    assert bounds.lemma_1 == pytest.approx(0.03567174807558278 + 2 * simulation)


@pytest.mark.parametrize(("eta", "stage"), [(0, 903), (0.5, 634)])
def test_where_the_exact_band_falls_below_the_quadratic_gap(eta, stage):
    problem = rs.problems.quadratic()
    band = rs.ExactBand(rs.MovingAverage(eta), alpha=0.1, constants=problem.constants())
    before, then = (band.half_width(problem, 10, 10, stage=t)[3, 4] for t in (stage - 1, stage))
    assert then < 0.36 <= before


def test_the_stopping_bounds_are_where_the_widths_cross():
    band = rs.ExactBand(rs.MovingAverage(0), alpha=0.1, constants=THREE.constants())
    bounds = band.stopping_bounds(THREE, 10, 10, tolerance=0.7)

    def widths(stage):
        return band.half_width(THREE, 10, 10, stage=stage).values

    def separated(stage):
        return (2 * widths(stage)[0, 1:] < [0.5, 1]).all()

    assert separated(bounds.likely) and not separated(bounds.likely - 1)
    assert widths(bounds.tolerance).max() <= 0.7 < widths(bounds.tolerance - 1).max()
    assert bounds.paper <= bounds.likely <= bounds.mean
    assert rs.ExactBand().stopping_bounds(rs.problems.linear([1, 0, 0]), runs=10).mean == np.inf


def test_the_mcb_band_is_dunnetts_for_independent_designs():
    problem = rs.problems.linear(np.zeros(10))
    band = rs.MCBBand(rs.MovingAverage(0), alpha=0.05 * np.pi**2 / 6)
    widths = band.half_width(problem, runs=50, stage=1).values[~np.eye(10, dtype=bool)]
    # 1,800 draws give the tail to about 1.3%, or z to 0.005.
    assert widths / np.sqrt(2 / 50) == pytest.approx(2.417, abs=0.02)
    assert np.isinf(band.half_width(problem, runs=10, stage=2)).all()


def test_the_mcb_band_counts_looks_from_the_warm_up():
    problem = rs.problems.linear([0, 0], [1, 0])
    for covariance in ("finite", "asymptotic"):
        band = rs.MCBBand(alpha=0.1, covariance=covariance)
        variance = (
            band.stage_cov(problem, 10, 10, stage=7, reference=0).total
            if covariance == "finite"
            else band.asymptotic_cov(problem, 10, 10, reference=0).total / 7
        )
        expected = stats.norm.isf(0.6 / (np.pi * 5) ** 2) * np.sqrt(variance.item())
        assert band.half_width(problem, 10, 10, stage=7)[0, 1] == pytest.approx(expected)


def test_the_unguarded_anytime_band_by_hand():
    problem = rs.problems.linear([0, 0, 0], [2, 0, 1], noise=0.5, family="exponential")
    data = [40] + [5] * 11
    variance, first = 4 / 95 + 0.5 / 360, 4 / 40 + 0.5 / 30
    r = first / variance
    z = np.sqrt(2 * (1 + 1 / r) * np.log(np.sqrt(1 + r) * 2 / (2 * 0.1) + 1))
    z = stats.t.isf(stats.norm.sf(z), 94)
    skewness = 2**3 * 2 / (95**2 * variance**1.5)
    widths = rs.AnytimeBand(alpha=0.1, guards=False).half_width(problem, data, 30, stage=12)
    assert widths[0, 1] == pytest.approx((z + skewness * (2 * z * z + 1) / 6) * variance**0.5)
    assert widths[1, 0] == pytest.approx(z * variance**0.5)


def test_the_measured_curvature_is_the_hessian():
    """E ξ² = 2θ² for an exponential, so Σ H Σ = 4θ⁴."""
    model = rs.Model(
        lambda k, draw: k * draw("x") ** 2, [0, 1], {"x": rs.Exponential()}, vectorized=True
    )
    schedule = Schedule.parse(["x"], 10_000, 10_000)
    walk = Walk(Experiment(rs.Problem(model, {"x": 1.0}), rs.Anytime(), schedule, 0), Block(0, 100))
    walk.advance()
    evidence = walk.state.own.evidence(walk.state.standing)
    measured = evidence.slopes.curvature(np.arange(100), evidence.gradient)[:, 1, 0]
    assert abs(measured.mean() - 4) < 4 * stats.sem(measured)


class Exhaustive(rs.Band):
    """Another band's widths, with none of its shortcuts."""

    def __init__(self, band):
        super().__init__(band.estimator, alpha=band.alpha, warm_up=band.warm_up)
        self.band = band
        self.skewness, self.gradients = band.skewness, band.gradients
        self.requirements, self.shortfall_bound = band.requirements, band.shortfall_bound

    def widths(self, estimate):
        return self.band.widths(estimate)


@pytest.mark.parametrize(
    ("procedure", "sizes"),
    [
        (rs.SEIUMCB(alpha=0.2, tolerance=0.25), 15),
        (rs.SEIUMCB(alpha=0.2, long_run=True, tolerance=0.5), 25),
        (rs.Anytime(alpha=0.2, tolerance=0.2), rs.RandomSizes(0, 20)),
        (rs.Anytime(alpha=0.2), 10),
        (rs.KN(tolerance=0.2), 3),
        (rs.KNPlusPlus(tolerance=0.2), rs.RandomSizes(0, 5)),
    ],
    ids=str,
)
def test_shortcuts_change_no_decision(procedure, sizes):
    problem = rs.problems.linear([0.4, 0.2, 0, -0.3, 0.3], [1, 0, 0.5, -1, 2], family="exponential")
    options = {"data": sizes, "runs": sizes, "replications": 250, "max_stages": 40, "seed": 1}
    plain = rs.Procedure(
        Exhaustive(procedure.band), tolerance=procedure.tolerance, long_run=procedure.long_run
    )
    quick, slow = rs.study(problem, procedure, **options), rs.study(problem, plain, **options)
    assert quick.equals(slow)
    assert quick.finished.any() and (quick.eliminated_at > 0).any()


def test_a_subclass_of_a_built_in_band_is_obeyed():
    class Never(rs.MCBBand):
        def widths(self, estimate):
            return super().widths(estimate) + 100

    results = rs.study(THREE, rs.Procedure(Never()), 10, 10, replications=5, max_stages=20, seed=0)
    assert not results.eliminated_at.any()


@pytest.mark.parametrize(
    ("widths", "message"),
    [(lambda sd: sd[:, 0], "returned shape"), (lambda sd: sd * np.nan, "gave NaN at stage 3")],
)
def test_a_faulty_band_is_named(widths, message):
    class Faulty(rs.Band):
        def widths(self, estimate):
            return widths(estimate.sd)

    with pytest.raises(rs.SettingError, match=f"Faulty.*{message}"):
        rs.study(THREE, rs.Procedure(Faulty(rs.Recentered())), 10, 10, replications=5)


def test_negative_widths_cannot_empty_the_survivors():
    class Negative(rs.Band):
        def widths(self, estimate):
            return -1 - estimate.sd

    result = rs.select(
        THREE.model, THREE.batches(30, seed=0), rs.Procedure(Negative(rs.Recentered()))
    )
    assert result.survivors == [result.best]


def test_the_kernel_leaves_its_input_state_alone():
    procedure = rs.SEIUMCB()
    walk = Walk(Experiment(THREE, procedure, Schedule.parse(["xi_1"], 30, 30), 0), Block(0, 50))
    walk.advance()
    before = walk.state
    mean = procedure.estimator.estimate(before.own.evidence(before.standing)).mean.copy()
    walk.state = before.with_survivors(kernel.conclude(procedure, before).survivors)
    walk.advance()
    assert before.standing.survivors.all()
    assert (procedure.estimator.estimate(before.own.evidence(before.standing)).mean == mean).all()
