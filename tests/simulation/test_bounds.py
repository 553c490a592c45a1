"""`Model(bounds=)`, and the bounds of the inventory problem."""

import itertools
import pickle
import warnings

import numpy as np
import pytest

import rsstats as rs
from rsstats._core.packing import packed
from rsstats.simulation._model import model_settings


def profit(order, draw):
    return 5 * np.minimum(order, draw("demand")) - 2 * order


def margins(a, b):
    return sorted((-2 * (a - b), 3 * (a - b)))


def newsvendor(bounds, **options):
    return rs.Model(profit, [1, 2, 4], {"demand": rs.Poisson()}, bounds=bounds, **options)


def test_a_model_has_no_bounds_by_default():
    model = rs.Model(profit, [1, 2])
    assert model.bounds is None
    assert model.bounds_by_pair is None


@pytest.mark.parametrize("given", [(-8, 12), [-8.0, 12], np.array([-8, 12])])
def test_bounds_on_outputs_bound_every_difference_by_their_range(given):
    model = newsvendor(given)
    low, high = model.bounds_by_pair
    assert model.bounds == (-8.0, 12.0)
    np.testing.assert_array_equal(high, 20 * (1 - np.eye(3)))
    np.testing.assert_array_equal(low, -high)


@pytest.mark.parametrize("goal", ["max", "min"])
def test_a_function_gives_each_pair_in_the_outputs_own_sign(goal):
    low, high = newsvendor(margins, goal=goal).bounds_by_pair
    np.testing.assert_array_equal(high, [[0, 2, 6], [3, 0, 4], [9, 6, 0]])
    np.testing.assert_array_equal(low, [[0, -3, -9], [-2, 0, -6], [-6, -4, 0]])
    assert not low.flags.writeable
    assert not high.flags.writeable


def test_a_function_is_called_only_when_needed_and_once_for_each_ordered_pair():
    calls = []
    model = newsvendor(lambda a, b: calls.append((a, b)) or margins(a, b))
    rs.select(model, [{"demand": [1, 2, 3, 2]}], runs=5, seed=0)
    assert not calls
    _ = model.bounds_by_pair
    _ = model.bounds_by_pair
    assert sorted(calls) == list(itertools.permutations([1, 2, 4], 2))


FAULTS = [
    (3, "is not two numbers"),
    ((1, 2, 3), "is not two numbers"),
    ("01", "is not two numbers"),
    (("0", "1"), "is not two numbers"),
    ({0: 1, 2: 3}, "is not two numbers"),
    ((0, None), "is not two numbers"),
    (np.zeros((2, 2)), "is not two numbers"),
    ((0, 1j), "is not two numbers"),
    ((0, np.nan), "is not finite"),
    ((0, np.inf), "is not finite"),
    ((-1e308, 1e308), "is not finite"),
    ((2, 1), "has its low above its high"),
]


@pytest.mark.parametrize(("given", "fault"), FAULTS)
def test_bad_numbers_are_refused_at_once(given, fault):
    with pytest.raises(rs.SettingError, match=f"(?s)bounds=.* {fault}"):
        newsvendor(given)


@pytest.mark.parametrize(("answer", "fault"), [*FAULTS, (None, "is not two numbers")])
def test_a_bad_answer_names_its_pair(answer, fault):
    model = newsvendor(lambda a, b: answer if (a, b) == (2, 4) else margins(a, b))
    with pytest.raises(rs.SettingError, match=rf"(?s)bounds\(2, 4\) returned .* which {fault}"):
        _ = model.bounds_by_pair


def test_a_function_that_raises_names_its_pair():
    model = newsvendor(lambda a, b: (-1 / abs(a + b - 5), 1 / abs(a + b - 5)))
    with pytest.raises(rs.SettingError, match=r"bounds\(4, 1\) raised ZeroDivisionError"):
        _ = model.bounds_by_pair


def test_a_function_that_forgets_the_order_of_its_designs_is_refused():
    model = newsvendor(lambda a, b: (-2 * abs(a - b), 3 * abs(a - b)))
    words = r"bounds\(2, 1\) is \(-2, 3\), so bounds\(1, 2\) must be \(-3, 2\), but it is \(-2, 3\)"
    with pytest.raises(rs.SettingError, match=words):
        _ = model.bounds_by_pair


def test_orders_that_differ_by_rounding_give_the_wider_bounds():
    low, high = newsvendor(lambda a, b: (-0.3, 0.1 + 0.2)).bounds_by_pair
    assert high[0, 1] == high[1, 0] == -low[0, 1] == 0.1 + 0.2


def test_bounds_survive_copies_of_the_model():
    problem = rs.Problem(newsvendor(lambda a, b: margins(a, b)), {"demand": 2})
    for copy in (problem.empirical().model, pickle.loads(packed(problem.model))):
        np.testing.assert_array_equal(copy.bounds_by_pair, problem.model.bounds_by_pair)
    inventory = pickle.loads(pickle.dumps(rs.problems.production_inventory()))
    assert inventory.model.bounds(3, 1) == pytest.approx((-0.8, 0.4))


def test_bounds_are_no_part_of_a_models_stored_settings():
    assert model_settings(newsvendor(margins)) == model_settings(newsvendor(None))


@pytest.mark.parametrize("periods", [1, 2, 4, 7])
def test_the_inventory_bounds_hold_for_any_demands_and_are_reached(periods):
    model = rs.problems.production_inventory([1] * periods).model
    rng = np.random.default_rng(0)
    scales = rng.choice([0, 0.1, 1, 3, 30], (periods, 20_000))
    demands = dict(zip(model.inputs, rng.exponential(scales), strict=True))
    costs = np.array([model.simulator(level, demands.get) for level in model.designs])
    differences = costs[:, None] - costs
    low, high = model.bounds_by_pair
    np.testing.assert_allclose(differences.min(axis=2), low, atol=1e-11)
    np.testing.assert_allclose(differences.max(axis=2), high, atol=1e-11)


def test_what_was_saved_before_a_problem_had_bounds_goes_on(tmp_path, monkeypatch):
    bounded = rs.problems.production_inventory()
    given = bounded.model
    model = rs.Model(given.simulator, given.designs, given.inputs, goal="min", vectorized=True)
    before = rs.Problem(model, bounded.truth, means=bounded.means, name=bounded.name)

    first, second = bounded.batches(40, stages=2, seed=0)
    selection = rs.Selection(model, rs.SEIUMCB(), seed=0)
    selection.update(first)
    selection.save(tmp_path / "before.rss")
    resumed = rs.Selection.load(tmp_path / "before.rss", given)
    selection.update(second)
    resumed.update(second)
    assert resumed.result.to_dataset().equals(selection.result.to_dataset())

    options = {"data": 40, "runs": 40, "replications": 2, "seed": 0, "checkpoint": tmp_path / "c"}
    results = rs.study(before, **options)
    monkeypatch.delattr("rsstats.studies._study.run_block")
    with warnings.catch_warnings(action="error"):
        assert rs.study(bounded, **options).equals(results)
    assert rs.replay(results, 0, bounded).sizes["stage"] == results.stages[0]
