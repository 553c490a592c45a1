"""Trials on the observations in their recorded order."""

import numpy as np
import pytest

import rsstats as rs
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import resampled_model
from rsstats.simulation._recorded import RecordedInputs
from rsstats.simulation._streams import Streams


def trials(model, data, starts, **options):
    model = resampled_model(model)
    records = [each.checked_values(data[name], name) for name, each in model.inputs.items()]
    columns = np.arange(len(model.designs))
    inputs = RecordedInputs(model, records)
    return inputs.run(np.array(starts), columns, Streams(0), 1, Habits(), **options)


@pytest.mark.parametrize("vectorized", [False, True])
def test_designs_read_on_from_one_place_and_the_longest_stretch_is_used(vectorized):
    def total(count, draw):
        return sum(draw("x") for _ in range(count)) + 1000 * draw("y")

    inputs = {"x": rs.Poisson(), "y": rs.Empirical()}
    model = rs.Model(total, [1, 3], inputs, vectorized=vectorized)
    found = trials(model, {"x": range(10), "y": [5, 6, 7]}, [[0, 0], [4, 2]])
    assert found.outputs.tolist() == [[5000, 5003], [7004, 7015]]
    assert found.used.tolist() == [[3, 1], [3, 1]]


def test_each_trial_counts_its_own_draws_even_past_the_end():
    def until(word, draw):
        return next(k for k in range(1, 99) if draw("word") == word)

    model = rs.Model(until, ["a", "b"], {"word": rs.Categorical(["a", "b", "c"])})
    found = trials(model, {"word": list("abccbac")}, [[0], [2], [6]])
    assert found.outputs.tolist() == [[1, 2], [4, 3], [2, 3]]
    assert found.used.ravel().tolist() == [2, 4, 3]


@pytest.mark.parametrize("vectorized", [False, True])
def test_fields_stay_together(vectorized):
    def price(kind, draw):
        sale = draw("sale")
        return sale.price * (sale.kind == kind)

    inputs = {"sale": rs.Empirical(fields=("kind", "price"))}
    model = rs.Model(price, ["tea", "jam"], inputs, vectorized=vectorized)
    data = {"sale": {"kind": ["tea", "jam", "tea"], "price": [2.0, 3.0, 4.0]}}
    assert trials(model, data, [[0], [1], [2]]).outputs.tolist() == [[2, 0], [0, 3], [4, 0]]


def test_the_guards_on_simulators_apply():
    def noisy(design, draw):
        return draw("x") + np.random.random()  # noqa: NPY002

    data, starts = {"x": [1, 2]}, [[0], [1]]
    model = rs.Model(noisy, [1, 2], {"x": rs.Empirical()})
    assert np.array_equal(trials(model, data, starts).outputs, trials(model, data, starts).outputs)
    model = rs.Model(lambda design, draw: np.nan, [1, 2], {"x": rs.Empirical()})
    with pytest.raises(rs.SimulatorError, match="returned nan for design 1"):
        trials(model, data, starts)
