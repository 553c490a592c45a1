"""What the cross-check says, on data whose answer is known."""

import runpy

import numpy as np
import pytest
from scipy import stats

import rsstats as rs


def cost(order, draw):
    left = order - draw("demand")
    return np.maximum(left, -2 * left)


def shop(designs=(10, 20, 30), vectorized=True):
    words = {"design_name": "crates", "unit": "CHF a day"}
    inputs = {"demand": rs.Normal()}
    return rs.Model(cost, designs, inputs, goal="min", vectorized=vectorized, **words)


def demand(size=300, mean=18, seed=0):
    return np.random.default_rng(seed).normal(mean, 5, size)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_wrong_choice_is_refuted_by_the_amount_that_the_data_show(chosen, vectorized):
    data = demand()
    costs = np.array([cost(order, lambda _: data) for order in (10, 20, 30)])
    found = chosen(shop(vectorized=vectorized), {"demand": data}, 30).cross_check()
    whole, *thirds, traced = found.checks
    assert (found.verdict, whole.name, whole.best) == ("refuted", "all the data", 1)
    assert whole.lower < costs[2].mean() - costs[1].mean() < whole.upper
    assert (np.abs(whole.means - costs.mean(axis=1)) < 2 * whole.standard_errors).all()
    assert whole.standard_errors == pytest.approx(stats.sem(costs, axis=1), rel=0.2)
    assert [third.observations for third in thirds] == [{"demand": 100}] * 3
    assert traced.runs == 300 and traced.means == pytest.approx(costs.mean(axis=1))
    assert traced.standard_errors == pytest.approx(stats.sem(costs, axis=1))
    assert "refutes the choice (30 crates): on the data themselves, 20 crates" in found.headline
    assert f"is better by {whole.shortfall:.3g} CHF a day (between" in found.headline
    assert not found.changed_over_time  # it was wrong throughout


def test_a_choice_is_confirmed_if_it_is_the_best_or_within_the_tolerance(chosen):
    best = chosen(shop(), {"demand": demand()}, 20).cross_check()
    assert (best.verdict, best.tolerance, best.alpha) == ("confirmed", 0, 0.05)
    assert best.checks[0][2:6] == (1, 0, 0, 0) and best.notes == ()
    near = chosen(shop(), {"demand": demand()}, 30, tolerance=10).cross_check()
    assert near.verdict == "confirmed" and "by more than 10 CHF a day" in near.headline


@pytest.mark.slow
def test_an_open_verdict_says_what_could_be_lost_and_what_would_settle_it(chosen):
    found = rs.compare(shop((19.5, 20.5)), {"demand": demand()}, seed=0).cross_check()
    assert found.verdict == "open" and "the leader" in found.headline
    assert f"at most {found.checks[0].upper:.3g} CHF a day" in found.headline
    assert "more data to settle it, not more runs" in found.headline

    def noisy(design, draw):
        return design * draw("x") + draw.stream(design).normal(0, 3000, draw.size)

    model = rs.Model(noisy, [1, 2], {"x": rs.Normal()}, vectorized=True)
    result = chosen(model, {"x": demand(20_000)}, 2)
    found = result.cross_check()
    assert found.verdict == "open" and "more runs" in found.headline
    assert found.checks[0].runs == found.runs // 2
    assert result.cross_check(runs=4_000_000).verdict == "confirmed"


def test_data_that_the_selection_never_used_count(chosen):
    weeks = [{"demand": demand(30, mean, seed)} for seed, mean in enumerate([8] + [18] * 9)]
    result = rs.select(shop(), weeks, seed=0)
    assert result.best == 10 and result.stages == 1
    found = result.cross_check()
    assert found.verdict == "refuted" and found.checks[0].observations == {"demand": 300}
    assert found.headline in " ".join(result.summary(found).split())


def test_thirds_that_only_repeat_a_refutation_are_no_change_over_time(chosen):
    data = np.concatenate([np.random.default_rng(k).permutation(demand(100)) for k in range(3)])
    result = chosen(shop(), {"demand": data}, 30)
    limits = [third.lower for third in result.cross_check().checks[1:4]]
    found = chosen(shop(), {"demand": data}, 30, tolerance=np.mean(limits)).cross_check()
    assert {third.verdict for third in found.checks[1:4]} == {"refuted", "open"}
    assert found.verdict == "refuted" and not found.changed_over_time


def test_a_third_that_refutes_is_a_change_over_time(chosen):
    data = np.concatenate([demand(400), demand(200, mean=28, seed=1)])
    found = chosen(shop(), {"demand": data}, 20, tolerance=3).cross_check()
    assert [check.verdict for check in found.checks[:4]] == ["confirmed"] * 3 + ["refuted"]
    assert found.verdict == "confirmed" and found.changed_over_time
    assert "changed over time: in the last third, 30 crates is better by" in found.headline


@pytest.mark.parametrize("size", [100, 1000])
def test_a_constant_difference_never_refutes_cover_for_a_rare_event(chosen, benchmark_cases, size):
    model, quiet = benchmark_cases.rare(size).model, {"load": np.linspace(0.1, 3, size)}
    quiet["load"] = np.random.default_rng(0).permutation(quiet["load"])
    covered = chosen(model, quiet, 1).cross_check()
    assert {check.verdict for check in covered.checks} == {"open"}
    assert "0 was better by 1 in every run" in covered.headline
    bare = chosen(model, quiet, 0).cross_check()
    assert bare.verdict == ("open" if size == 100 else "confirmed")
    assert "same amount in every run" in " ".join([bare.headline, *bare.notes])


def test_designs_that_differ_only_by_rounding_tie(chosen):
    def same(step, draw):
        return (draw("x") + step) - step

    model = rs.Model(same, [0.1, 0.7], {"x": rs.Normal()}, vectorized=True)
    for design in model.designs:
        assert chosen(model, {"x": demand(1000)}, design).cross_check().verdict == "confirmed"


def test_long_run_widens_the_intervals_of_dependent_data(chosen, benchmark_cases):
    case = benchmark_cases.serial(4000)
    data = case.data(np.random.default_rng(0))
    plain, long = (
        chosen(case.model, data, 100, None, each).cross_check() for each in (False, True)
    )
    for k in (0, 4):  # the mean of the data has 2 times the standard error, and these a little less
        assert 1.4 < long.checks[k].standard_errors[0] / plain.checks[k].standard_errors[0] < 2.4


def test_the_steak_does_not_confirm_an_order_from_the_first_weeks(real_data):
    def profit(order, draw):
        return 5 * np.minimum(order, draw("demand")) - 2 * order

    model = rs.Model(profit, range(15, 31), {"demand": rs.NegativeBinomial()}, vectorized=True)
    path = real_data / "yaz_mon_thu.csv"
    weeks = rs.read_batches(path, columns={"demand": "steak"}, by="date", every="week")
    result = rs.select(model, weeks, rs.SEIUMCB(tolerance=0.5), runs=200, seed=1)
    found = result.cross_check()
    assert result.best in (26, 27) and found.verdict == "refuted" and found.changed_over_time
    assert 20 <= model.designs[found.checks[0].best] <= 23


@pytest.mark.parametrize(
    ("name", "size", "runs", "procedure", "wrong", "right", "check"),
    [
        ("long_run_hides_fit", 5, 200, rs.Anytime(tolerance=10, long_run=True), 920, 880, 0),
        ("paired", 50, 500, rs.Anytime(), 125, 135, 4),
    ],
)
@pytest.mark.slow
def test_the_shared_cases_are_refuted(real_data, name, size, runs, procedure, wrong, right, check):
    folder = real_data.parent / "cases" / "files" / name
    model = runpy.run_path(str(folder / "model.py"))["model"]
    batches = rs.read_batches(folder / "data.csv", batch_size=size)
    result = rs.select(model, batches, procedure, runs=runs, seed=1)
    found = result.cross_check()
    assert result.best == wrong and found.verdict == found.checks[check].verdict == "refuted"
    assert model.designs[found.checks[check].best] == right


@pytest.mark.slow
def test_a_choice_at_the_tolerance_is_rarely_refuted_or_said_to_change(benchmark_cases):
    cases, count = benchmark_cases, 40
    settings = cases.fixed(cases.normal(300), 3), cases.fixed(cases.skewed(100, rs.Normal()), 4)
    found = [cases.replicate(*each, seed) for each in settings for seed in range(count)]
    right, *wrong_findings = np.sum(found, axis=0)
    assert right == 2 * count
    assert max(wrong_findings) <= stats.binom.isf(0.002, 2 * count, 0.05)
