"""What a trace-driven selection says, and that it works wherever a procedure does."""

import numpy as np
import pytest

import rsstats as rs

X = {"x": rs.Empirical()}


def profit(order, draw):
    return 5 * np.minimum(order, draw("x")) - 2 * order


def profit_bounds(a, b):
    return sorted((-2 * (a - b), 3 * (a - b)))


def shop(bounds=profit_bounds, inputs=X):
    return rs.Model(profit, [17, 20, 21, 26], inputs, vectorized=True, bounds=bounds)


def weeks(count, seed=0):
    return [{"x": days} for days in np.random.default_rng(seed).poisson(20, (count, 7))]


def words(result):
    return " ".join(result.summary().split())


@pytest.mark.parametrize(("bounds", "kind"), [(profit_bounds, "exact"), (None, "asymptotic")])
def test_the_guarantee_follows_the_bounds(bounds, kind):
    result = rs.select(shop(bounds), weeks(20), rs.TraceDriven())
    assert result.guarantee == rs.TraceDriven().guarantee(result.model).kind == kind
    assert f"This is {kind}" in words(result) and "140 trials" in words(result)
    assert "Forecast About" in words(result) and not result.warnings


def test_the_covariance_and_the_errors_are_those_of_the_trials():
    batches = weeks(3)
    result = rs.select(shop(), batches, rs.TraceDriven(revise=True))
    demand = np.concatenate([batch["x"] for batch in batches])
    expected = np.cov([profit(order, lambda _: demand) for order in result.model.designs]) / 21
    np.testing.assert_allclose(result.cov().total, expected, atol=1e-12)
    np.testing.assert_allclose(result.cov().iu, expected, atol=1e-12)
    np.testing.assert_allclose(result.outcome.means().standard_error, np.sqrt(np.diag(expected)))
    with pytest.raises(rs.SettingError, match="cannot split the variance"):
        result.shares()


def test_one_trial_has_intervals_but_no_variance():
    result = rs.select(shop(), [{"x": [20]}], rs.TraceDriven())
    assert np.isfinite(result.conf_int()).all(axis=None) and "1 trial," in words(result)
    assert np.isnan(result.outcome.means().standard_error).all()
    with pytest.raises(rs.SettingError, match="needs 2 trials"):
        result.cov()


def test_the_forecast_knows_which_data_are_short():
    problem = rs.problems.production_inventory((1, 2))
    batches = problem.batches({"demand_1": 5, "demand_2": 20}, stages=20, seed=0)
    plan = rs.select(problem.model, batches, rs.TraceDriven(), seed=0).plan()
    assert plan.with_double_runs == plan.with_double_data["demand_2"] == plan.stages
    assert plan.with_double_data["demand_1"] == pytest.approx(plan.stages / 2, abs=1)


def test_a_trial_that_needs_more_than_there_are_says_how_many():
    problem = rs.problems.queue(customers=50)
    result = rs.select(problem.model, problem.batches(10, stages=2, seed=0), rs.TraceDriven())
    waiting = result.warnings[0]
    assert "about 49 observations of 'interarrival', where there are 20" in waiting
    assert "about 50 observations of 'work'" in waiting and "Empirical()" in waiting
    assert result.runs == 0 and "Nothing is claimed yet" in words(result)


def test_counting_what_a_trial_needs_ends_even_if_the_trial_would_not():
    model = rs.Model(lambda k, draw: next(k for _ in iter(int, 1) if draw("x") > 5), [1, 2], X)
    result = rs.select(model, [{"x": [1, 2, 3]}], rs.TraceDriven())
    assert "at least 4 observations of 'x', where there are 3" in result.warnings[0]


def test_an_input_that_holds_the_trials_up_is_named():
    problem = rs.problems.production_inventory((1, 2))
    batches = problem.batches({"demand_1": 100, "demand_2": [40, 0]}, stages=2, seed=0)
    (warning,) = rs.select(problem.model, batches, rs.TraceDriven()).warnings
    assert warning.startswith("input 'demand_2': trial 41 is waiting for data, since it needs 1 ")


def test_the_warm_up_without_bounds_is_told_in_trials():
    result = rs.select(shop(None), weeks(2), rs.TraceDriven())
    assert any("looks start after 30 trials, and there are 14" in each for each in result.warnings)


def test_no_family_is_tested_and_drift_is_told_as_it_bears_on_trials():
    rng = np.random.default_rng(0)
    spread, model = rng.negative_binomial(2, 0.1, 300), shop(inputs={"x": rs.Poisson()})
    assert "poor fit" in rs.select(model, [{"x": spread}], rs.Anytime()).warnings[-1]
    assert rs.select(model, [{"x": spread}], rs.TraceDriven()).warnings == []
    drifting = rng.poisson(np.linspace(10, 30, 300))
    warnings = rs.select(model, [{"x": drifting}], rs.TraceDriven()).warnings
    assert len(warnings) == 2 and all("trials' conditional means" in each for each in warnings)


def test_what_cannot_work_is_refused():
    outside = rs.Model(None, [1, 2], {"x": rs.Poisson()})
    with pytest.raises(rs.SettingError, match="cannot work with ask and tell"):
        rs.Selection(outside, rs.TraceDriven())
    model = rs.Model(
        lambda k, draw: draw.parameters("x")["mean"], [1, 2], outside.inputs,
        gradient="central_differences",
    )  # fmt: skip
    with pytest.raises(rs.SettingError, match="cannot work with ask and tell"):
        rs.Selection(model, rs.TraceDriven()).ask({"x": [1]})
    with pytest.raises(rs.SimulatorError, match="TraceDriven fits no family"):
        rs.select(model, [{"x": [1]}], rs.TraceDriven())
    for settings in ({"repeats": 0}, {"alpha": 1}, {"tolerance": -1}):
        with pytest.raises(rs.SettingError, match=next(iter(settings))):
            rs.TraceDriven(**settings)


def test_revising_brings_a_design_back():
    batches = [{"x": np.full(50, demand)} for demand in [10] * 2 + [40] * 8]
    assert rs.select(shop(), batches, rs.TraceDriven()).best == 17
    result = rs.select(shop(), batches, rs.TraceDriven(revise=True))
    assert (result.best, result.status, result.stages) == (26, "selected", 10)


def noisy_visits(plugs, draw):
    total = 0.0
    while draw.rng.random() < 0.8:
        visit = draw("x")
        total += min(visit.stay, plugs) * (visit.kind == "fast") - 0.3 * plugs
    return np.tanh(total) * np.ones(draw.size or ())


@pytest.mark.parametrize("bounds", [(-1, 1), None])
@pytest.mark.parametrize("case", ["steady", "varying"])
def test_it_resumes_bit_for_bit(case, bounds, tmp_path):
    rng = np.random.default_rng(0)
    if case == "steady":
        model, batches = shop(bounds and profit_bounds), weeks(40)[::-1]
        procedure = rs.TraceDriven(alpha=0.2, tolerance=0.01)
    else:
        inputs = {"x": rs.Empirical(fields=("stay", "kind"))}
        model = rs.Model(noisy_visits, [1, 2, 9], inputs, vectorized=True, bounds=bounds)
        procedure = rs.TraceDriven(revise=True)
        kinds = rng.choice(["fast", "ac"], (30, 11))
        batches = [{"x": {"stay": rng.exponential(2, 11), "kind": kind}} for kind in kinds]
    straight, resumed = (rs.Selection(model, procedure, seed=1) for _ in range(2))
    for batch in batches:
        if straight.done:
            break
        resumed.save(tmp_path / "s.rss")
        resumed = rs.Selection.load(tmp_path / "s.rss", model)
        straight.update(batch)
        resumed.update(batch)
    assert resumed.result.to_dataset().identical(straight.result.to_dataset())
    assert resumed.result.summary() == straight.result.summary()
    assert len(straight.result.survivors) < len(model.designs)


@pytest.mark.parametrize("bounds", [None, (-60, 80), lambda a, b: (-30, 30)])
def test_changed_bounds_are_refused_only_where_they_matter(bounds, tmp_path):
    for procedure in (rs.Anytime(), rs.TraceDriven()):
        rs.Selection(shop(), procedure).save(tmp_path / type(procedure).__name__)
    assert rs.Selection.load(tmp_path / "Anytime", shop(bounds)).stages == 0
    with pytest.raises(rs.StorageError, match="model bounds was"):
        rs.Selection.load(tmp_path / "TraceDriven", shop(bounds))


def test_a_subclass_can_stop_sooner_and_is_asked_for_on_loading(tmp_path):
    class Impatient(rs.TraceDriven):
        def decide(self, state, standing):
            decision = super().decide(state, standing)
            decision.status[:] = rs.Status.BUDGET_SPENT * (standing.stage == 3)
            return decision

    result = rs.select(shop(), weeks(9), Impatient())
    assert (result.status, result.stages, result.guarantee) == ("budget_spent", 3, "exact")
    rs.Selection(shop(), Impatient()).save(tmp_path / "s.rss")
    with pytest.raises(rs.StorageError, match="pass it as procedure="):
        rs.Selection.load(tmp_path / "s.rss", shop())
    problem = rs.Problem(shop(inputs={"x": rs.Poisson()}), {"x": 20}, points=2**12)
    assert (rs.study(problem, Impatient(), 7, replications=5, seed=0).stages == 3).all()


def test_a_live_selection_repeats_a_studys_single_replication():
    problem, procedure = rs.problems.linear([0, 0.2, 0.5], [1, 0, -1]), rs.TraceDriven(repeats=2)
    study = rs.study(problem, procedure, 25, replications=1, seed=3)
    result = rs.select(problem.model, problem.batches(25, seed=3), procedure, seed=3)
    assert (result.stages, result.runs) == (study.stages.item(), study.runs.item())


def test_a_study_resumes_from_its_checkpoint_and_can_be_replayed(tmp_path):
    def problem(bounds=profit_bounds):
        return rs.Problem(shop(bounds, {"x": rs.Poisson()}), {"x": 20}, points=2**12)

    arguments = problem(), rs.TraceDriven(tolerance=0.3), rs.RandomSizes(0, 99)
    settings = {"block_size": 10, "seed": 0}
    rs.study(*arguments, replications=10, checkpoint=tmp_path, **settings)
    resumed = rs.study(*arguments, replications=30, checkpoint=tmp_path, **settings)
    assert resumed.identical(rs.study(*arguments, replications=30, **settings))
    assert rs.replay(resumed, 17, problem()).sizes["stage"] == resumed.stages[17]
    with pytest.raises(rs.StorageError, match="bounds"):
        rs.study(problem((-99, 99)), *arguments[1:], checkpoint=tmp_path, **settings)


def test_a_study_file_names_it(tmp_path):
    (tmp_path / "study.toml").write_text(
        'format = 1\nreplications = 20\nseed = 0\n[[problem]]\nuse = "quadratic"\n'
        '[[procedure]]\nuse = "trace-driven"\ntolerance = [0, 2]\n'
        "[[schedule]]\ndata = 50\nruns = 1\n"
    )
    grid = rs.run_study_file(tmp_path / "study.toml")
    without, within = grid.stages.mean("replication").values.ravel()
    assert within < without and grid.finished.all()


def test_unused_data_make_the_blocks_smaller():
    from rsstats.studies._study import Study

    problem = rs.problems.production_inventory((1, 2))
    sizes = [
        Study(problem, rs.TraceDriven(), data, 1, replications=10_000).blocks[0].size
        for data in (10, {"demand_1": 10, "demand_2": 20})
    ]
    assert sizes == [10_000, 200]  # 10 are left over at each of 5,000 stages


def rush_hour():
    """Each day has 4 calm hours and then 4 busy ones. Shuffled, they would seldom come in a row."""

    def cost(staff, draw):
        queue = waited = 0.0
        for _ in range(8):
            queue = np.maximum(queue + draw("x") - staff, 0)
            waited = waited + queue
        return waited + 5.25 * staff

    calls = np.random.default_rng(0).poisson([2] * 4 + [20] * 4, (2000, 8))
    model = rs.Model(cost, [17, 21], X, goal="min", vectorized=True)
    return model, [{"x": days.ravel()} for days in np.split(calls, 20)]


def test_the_cross_check_does_not_refute_it_by_shuffling_a_rush_hour_away():
    model, batches = rush_hour()
    result = rs.select(model, batches, rs.TraceDriven(), seed=0)
    check = result.cross_check()
    assert (result.best, check.checks[0].verdict, check.verdict) == (21, "refuted", "confirmed")
    assert "That order matters" in check.headline


@pytest.mark.slow
@pytest.mark.parametrize("stages", [0, 1, 20])
def test_the_report_shows_no_fit(stages, tmp_path):
    result = rs.select(shop(inputs={"x": rs.Poisson()}), weeks(stages), rs.TraceDriven(), seed=0)
    page = rs.report.write_selection_report(result, tmp_path / "r.html").read_text("utf-8")
    assert "against the fitted" not in page
    assert ("This is exact" in page) == ("as they are" in page) == bool(stages)
