"""Selections and studies with no family."""

import json

import numpy as np
import pytest
from scipy import stats

import rsstats as rs

LEVELS = (np.arange(20_000) + 0.5) / 20_000
# Quiet days and busy days, in equal numbers.
TWO_HUMPS = np.concatenate([stats.norm(mean, 2).ppf(LEVELS[5::10]) for mean in (15, 45)])
# Small claims, and one in seven from a Pareto tail.
HEAVY_TAIL = np.concatenate(
    [stats.gamma(8, scale=1.25).ppf(LEVELS[2::5]), stats.pareto(2.5, scale=30).ppf(LEVELS[15::30])]
)
POSITIVE = (rs.Exponential(), rs.Gamma(), rs.LogNormal(), rs.Normal(), rs.Weibull())


def newsvendor(values, orders, underage, each):
    def cost(order, demand):
        return np.maximum(order - demand, 0) + underage * np.maximum(demand - order, 0)

    model = rs.Model(
        lambda order, draw: cost(order, draw("x")), orders, {"x": each}, goal="min", vectorized=True
    )
    means = [cost(order, values).mean() for order in orders]
    return rs.Problem(model, {"x": values}, means=means, points=2**14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "orders", "underage"),
    [(TWO_HUMPS, [15, 25, 35, 45, 55], 2), (HEAVY_TAIL, [8, 13, 20, 30, 45], 3)],
    ids=["two humps", "heavy tail"],
)
def test_it_chooses_rightly_where_the_best_family_does_not(values, orders, underage):
    def likelihood(family):
        return family.distribution(family.fit(values)).logpdf(values).sum()

    def correct(each):
        problem = newsvendor(values, orders, underage, each)
        results = rs.study(problem, rs.Anytime(alpha=0.1), 10, 10, replications=500, seed=0)
        return stats.binomtest(int(results.correct.sum()), 500).proportion_ci(0.999)

    assert correct(max(POSITIVE, key=likelihood)).high < 0.5
    assert correct(rs.Empirical()).low > 0.9


@pytest.mark.slow
def test_designs_that_part_only_in_a_rare_event_wait_for_it(monkeypatch):
    # One day in fifty needs 12, and makes that the better stock. The first 30 seldom show one.
    problem = newsvendor(
        np.repeat([8.0, 9.0, 10.0, 12.0], [16, 17, 16, 1]), [10, 12], 99, rs.Empirical()
    )
    assert problem.best == 12

    def lost():
        procedure = rs.Anytime(alpha=0.1)
        results = rs.study(problem, procedure, 10, 10, replications=2000, max_stages=60, seed=0)
        return stats.binomtest(int(results.best_eliminated.sum()), 2000).proportion_ci()

    assert lost().high < 0.1
    with monkeypatch.context() as patch:
        patch.setattr("rsstats.bands._shortcuts.flat_pairs", lambda *arguments: None)
        assert lost().low > 0.4

    calm = rs.select(problem.model, [{"x": [8, 9, 10] * 20}], seed=0)
    assert calm.survivors == [10, 12]
    assert any("10 and 12 have differed by the same amount" in text for text in calm.warnings)
    assert rs.compare(problem.model, {"x": [8, 9, 10] * 20}, seed=0).survivors == [10, 12]
    assert rs.compare(problem.model, {"x": [8, 9, 10] * 100}, seed=0).survivors == [10]


def test_a_problem_without_its_families_gets_the_same_data_and_types():
    problem = rs.problems.quadratic()
    first, second = (next(each.batches(5, seed=3)) for each in (problem, problem.empirical()))
    assert first["xi"].tolist() == second["xi"].tolist() and second["xi"].dtype.kind == "i"
    assert problem.empirical().means.equals(problem.means)


@pytest.mark.slow
@pytest.mark.parametrize("procedure", [rs.Anytime(alpha=0.1), rs.SEIUMCB(alpha=0.1)], ids=repr)
def test_a_study_of_paired_fields_categories_and_a_family_is_what_select_would_do(procedure):
    def cost(staff, draw):
        job = draw("job")
        work = job.hours * np.where(job.kind == "rush", 2, 1) + draw("calls")
        return staff + 3 * np.maximum(work - staff, 0)

    rng = np.random.default_rng(0)
    hours = rng.gamma(4, size=300)
    jobs = {"kind": np.where(hours > 5, "rush", "plain"), "hours": hours}
    inputs = {"job": rs.Empirical(("hours", "kind")), "calls": rs.Poisson()}
    model = rs.Model(cost, [2, 7, 20], inputs, goal="min", vectorized=True)
    problem = rs.Problem(model, {"job": jobs, "calls": {"mean": 2}}, points=2**14)
    work = (hours * (1 + (hours > 5)))[:, None] + np.arange(30)
    means = [
        (s + 3 * np.maximum(work - s, 0)).mean(0) @ stats.poisson(2).pmf(range(30))
        for s in (2, 7, 20)
    ]
    assert problem.means.values == pytest.approx(means, rel=0.005)

    one = rs.study(problem, procedure, 10, 10, replications=1, seed=5)
    result = rs.select(model, problem.batches(10, seed=5), procedure, runs=10, seed=5)
    assert (result.best, result.stages) == (one.selected.item(), one.stages.item())

    many = rs.study(problem, procedure, rs.RandomSizes(0, 20), 10, replications=200, seed=0)
    assert many.correct.mean() > 0.9
    trace = rs.replay(many, 7, problem, procedure)
    assert trace.sizes["stage"] == many.stages[7]
    assert 0.5 < rs.plan(problem, procedure, 10, 10).stages / many.stages.median() < 2


def test_an_array_is_a_truth_for_a_family_too():
    model = rs.Model(lambda a, draw: a * draw("x"), [0, 1], {"x": rs.Poisson()}, vectorized=True)
    problem = rs.Problem(model, {"x": [0, 0, 0, 8]}, points=2**10)
    assert problem.means.values == pytest.approx([0, 2]) and problem.input_cov.item() == 12
    assert set(next(problem.batches(99, seed=0))["x"]) == {0, 8}
    for truth, message in (([1, -1], "position 1"), ([], "no values"), ("abc", "array of values")):
        with pytest.raises(rs.RsstatsError, match=message):
            rs.Problem(model, {"x": truth})


@pytest.mark.slow
def test_blocks_shrink_with_the_data_that_they_must_hold():
    def size(orders, **options):
        problem = newsvendor(np.arange(11.0), orders, 1, rs.Empirical())
        results = rs.study(problem, data=1000, runs=5, replications=1, seed=0, **options)
        return json.loads(results.attrs["settings"])["block_size"]

    # Each observation has 8 numbers, and the budget is 25 million.
    assert size([4, 6], max_stages=100) == 20  # a tie runs to the last stage
    assert size([0, 5], max_stages=100) >= 200  # decided within ten stages
    assert size([0, 5], max_stages=100, procedure=rs.Anytime(revise=True)) == 20


@pytest.mark.slow
def test_a_study_file_and_its_checkpoint_take_empirical_inputs(tmp_path):
    (tmp_path / "s.toml").write_text(
        'format = 1\nreplications = 20\n[[problem]]\nuse = "quadratic"\nempirical = true\n'
        '[[procedure]]\nuse = "Anytime"\nrevise = true\n[[schedule]]\ndata = 50\nruns = 50\n'
    )
    first, again = (rs.run_study_file(tmp_path / "s.toml", out=tmp_path / "out") for _ in range(2))
    assert first.problem.item() == "empirical quadratic" and first.stages.equals(again.stages)
    assert first.stages.max() < 100
