"""The checks on problems with empirical inputs."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsstats as rs
from rsstats.problems._effects import observation_effects
from rsstats.validation import verdicts
from rsstats.validation._claims import CLAIMS
from rsstats.validation.experiments._comparison import stage_floor
from rsstats.validation.harness import _empirical as empirical
from rsstats.validation.harness._layout import schedule_of
from rsstats.validation.harness._train import train
from rsstats.validation.harness._walks import WalkPlan
from rsstats.validation.normality import _lindeberg as lindeberg_terms
from rsstats.validation.stress._scenarios import Scenario

pytestmark = pytest.mark.filterwarnings("error")

VALUES = np.arange(12.0)


def zigzag(design, draw):
    x = draw("x")
    return design * (x / 4 + x % 2)


def visit_cost(capacity, draw):
    visit = draw("visit")
    need = visit.stay + visit.energy * (draw("kind") == "big") + draw("delay")
    return capacity + 3 * np.maximum(need - capacity, 0)


@pytest.fixture(scope="module")
def small():
    """The effect of an observation is the output itself, and a spline misses its parity."""
    model = rs.Model(zigzag, [0, 1], {"x": rs.Empirical()}, goal="min", vectorized=True)
    return rs.Problem(model, {"x": VALUES}, points=2**14, name="zigzag")


@pytest.fixture(scope="module")
def mixed():
    stay = np.linspace(1, 8, 40)
    truth = {
        "kind": ["big", "small", "small", "tiny"],
        "visit": pd.DataFrame({"stay": stay, "energy": stay % 3}),
        "delay": 1.0,
    }
    inputs = {
        "kind": rs.Empirical(),
        "visit": rs.Empirical(fields=("stay", "energy")),
        "delay": rs.Exponential(),
    }
    model = rs.Model(visit_cost, [2, 7, 15], inputs, goal="min", vectorized=True)
    return rs.Problem(model, truth, points=2**12, name="mixed")


def zigzag_parts():
    """The spanned and unspanned effects on the signed difference of designs 0 and 1."""
    effect = VALUES / 4 + VALUES % 2
    spline = np.column_stack([VALUES**0, VALUES, *(np.maximum(VALUES - k, 0) for k in (2, 5, 8))])
    fitted = spline @ np.linalg.lstsq(spline, effect)[0]
    return fitted - effect.mean(), effect - fitted


def test_the_trains_means_agree_with_quadrature():
    problem, journeys = train(), stats.gamma(3, scale=4).ppf((np.arange(4000) + 0.5) / 4000)
    arrivals = journeys[:, None] + stats.norm(0, 0.5).ppf((np.arange(200) + 0.5) / 200)
    expected = [((offset - arrivals) % 10).mean() for offset in problem.designs]
    np.testing.assert_allclose(problem.means, expected, atol=2e-3)


def test_an_observations_two_effects_are_its_projection_and_the_rest(small):
    found = observation_effects(small, 0, [0, 1])
    np.testing.assert_allclose([found.spanned, found.unspanned], zigzag_parts(), atol=5e-3)


@pytest.mark.parametrize("estimator", [rs.MovingAverage(0), rs.Recentered()], ids=repr)
def test_the_conditions_weigh_each_part_of_an_observation(small, estimator):
    stages, n = 30, 2
    runs = np.where(np.arange(1, stages + 1) >= 15, 10**6, 0)  # so many that their terms vanish
    shares = runs / runs.sum() / (n * np.arange(1, stages + 1))
    plain = shares[::-1].cumsum()[::-1, None]
    spanned, unspanned = zigzag_parts()
    weight = 1 / (n * stages) if isinstance(estimator, rs.Recentered) else plain
    squares = (weight * spanned + plain * unspanned) ** 2
    total = n * squares.mean(axis=1).sum()
    lindeberg, feller = lindeberg_terms.conditions(
        lindeberg_terms.terms_of(small, [0, 1], 0), estimator, np.full((stages, 1), n), runs
    )
    large = n * (squares * (squares > 0.01 * total)).mean(axis=1).sum()
    assert lindeberg.estimate == pytest.approx(large / total, abs=0.01)
    assert feller.estimate == pytest.approx(squares.mean(axis=1).max() / total, rel=0.01)


@pytest.mark.slow
def test_variances_match_on_the_train_and_not_without_the_unspanned_part():
    checked = rs.validation.check_covariance(
        train(), estimators=rs.Recentered(), stages=[2, 5, 20], replications=600
    )
    own = checked.squeeze(["problem", "estimator"])
    # Batches of 10 bring the warm-up's 30 by stage 3, and batches of 5 to 15 by stage 6.
    assert own.bias.notnull().values.tolist() == [[False, True, True], [False, False, True]]
    last = own.sel(stage=20)
    for name in ("finite_ratio", "estimated_ratio", "static_ratio"):
        assert (abs(last[name] - 1) < 4 * last[f"{name}_se"]).all(), name
    parts = rs.Recentered().stage_cov(train(), 10, 10, stage=20, reference=7.5)
    share = (parts.iu_unspanned / parts.total).sel(design=0, other=0)
    assert last.unspanned_share.sel(schedule="equal") == pytest.approx(float(share))
    controls = verdicts(checked).query("setting.str.contains('no unspanned part')")
    assert controls[["role", "verdict"]].values.tolist() == [["control", "fails"]] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("normality", {"stages": [3], "estimators": rs.Recentered(), "replications": 1500}),
        ("coverage", {"stages": [50], "bands": rs.ExactBand(), "replications": 600}),
    ],
)
def test_no_unspanned_part_is_caught(small, name, options):
    check = getattr(rs.validation, f"check_{name}")
    table = verdicts(check(small, schedules=["equal"], **options))
    controls = table[table.setting.str.contains("no unspanned part")]
    assert set(zip(controls.role, controls.verdict, strict=True)) == {("control", "fails")}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covariance", "normality"])
def test_stages_before_any_run_get_a_reason_and_no_figure(small, name):
    check = getattr(rs.validation, f"check_{name}")
    checked = check(small, stages=[1, 2], schedules=["equal"], replications=20)
    assert "zigzag was not measured with equal batches" in checked.findings
    assert "from stage 3" in checked.findings
    assert not verdicts(checked).setting.str.contains("zigzag.*stage 2$").any()


WALKS = {"stages": [2, 8], "schedules": ["random"], "replications": 20}
OPTIONS = {
    "covariance": WALKS,
    "normality": WALKS,
    "coverage": WALKS | {"bands": [rs.ExactBand(), rs.AnytimeBand()], "alphas": [0.1]},
    "guarantees": {"replications": 5, "max_stages": 10},
    "drop_rate": {"stage": 20, "replications": 20, "stopping_replications": 5, "max_stages": 10},
    "stress": {"stages": 1, "replications": 5},
    "dependence": {"stages": 5, "replications": 10, "samples": 1},
    "forecast": {"replications": 10},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_fields_and_categories_beside_a_family(mixed, name):
    checked = getattr(rs.validation, f"check_{name}")(mixed, **OPTIONS[name])
    own = verdicts(checked).query("setting.str.contains('mixed')")
    assert set(own.role) == {"finding"}
    assert np.isfinite(own.estimate).all()
    assert not own.setting.str.contains(r"ExactBand|SEIU\b(?!-)").any()
    left_out = [text for text in json.loads(checked.findings) if "Left out on mixed" in text]
    assert len(left_out) == (name in ("coverage", "guarantees", "stress"))
    assert all("'kind', which is Empirical()" in text for text in left_out)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covariance", "normality", "coverage"])
def test_the_report_shows_both_kinds_of_problem(small, name):
    from matplotlib.figure import Figure

    problems = [rs.problems.quadratic(), small]
    checked = getattr(rs.validation, f"check_{name}")(problems, **OPTIONS[name])
    titles = []
    for figure in CLAIMS[name].figures(checked):
        ax = figure.draw(ax=Figure().subplots())
        titles += [ax.get_title(loc) for loc in ("left", "center")]
    assert "quadratic" in " ".join(titles)
    assert ("empirical train" if name == "coverage" else "zigzag") in " ".join(titles)


def test_the_exact_bounds_are_skipped_with_the_reason(small):
    results = rs.validation.validate(
        problems=small, bands=rs.ExactBand(), only=["tightness", "guarantees"]
    )
    assert all("Empirical()" in each.skipped for each in results.values())
    with pytest.raises(rs.SettingError, match=r"'zigzag'.*Empirical\(\)"):
        rs.validation.check_tightness(small)
    both = rs.validation.check_tightness([small, rs.problems.linear([0, 1])], **WALKS)
    assert both.problem.values.tolist() == ["linear (no inputs)"]
    assert "zigzag was left out" in both.findings


def test_the_floor_counts_the_unspanned_part_once(small):
    spanned, unspanned = zigzag_parts()
    variance = (spanned.var() + unspanned.var()) / 10  # of the data; the runs' is negligible
    gap = (VALUES / 4 + VALUES % 2).mean()
    expected = rs.theory.stage_floor(gap, variance, 0.1)
    assert stage_floor(small, 10, 10**6) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("data", "runs"), [(1, 1), (2, 20), (10, 10)])
def test_the_stress_horizon_ends_at_the_last_look(small, data, runs):
    last = Scenario("", small, data, runs).horizon(looks=1)
    widths = [rs.MCBBand().half_width(small, data, runs, stage=t) for t in (last - 1, last)]
    assert [bool(np.isfinite(each[0, 1])) for each in widths] == [False, True]


def test_only_our_empirical_problems_are_shortened(small):
    def sizes(problem, stages, count):
        schedule = schedule_of(problem, "equal", 10, 10)
        walk = empirical.shortened(WalkPlan(problem, schedule, stages, count, 0, None))
        return list(walk.stages), walk.replications

    ours = empirical.empirical_problems()[1]
    assert sizes(small, [10, 50, 100], 30_000) == ([10, 50, 100], 30_000)
    assert sizes(ours, [10, 50, 100, 300], 30_000) == ([10, 50, 100], 10_000)
    assert sizes(ours, [10, 100], 5000) == ([10, 100], 5000)


def test_nothing_is_claimed_of_a_users_estimator_on_empirical_inputs(small):
    own = empirical.SpannedOnly()
    assert empirical.role_for(own, small, "claim") == "finding"
    assert empirical.role_for(own, rs.problems.quadratic(), "claim") == "claim"
    assert empirical.role_for(rs.Recentered(), small, "claim") == "claim"
