"""What an empirical input takes, what it draws, and where it is refused."""

import collections
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsstats as rs

PAIR = rs.Empirical(fields=("size", "kind"))
TABLE = pd.DataFrame({"kind": ["a", "bb", "a", "c"], "size": [1.5, 2.5, 3.5, 4.5], "other": 0})


def drawn(each, *batches, vectorized=True, runs=400):
    """Every draw of one design, in a selection that waits for one observation only."""
    seen = []

    def simulator(design, draw):
        value = draw("x")
        seen.extend([value] if design else [])
        return draw.rng.normal(size=draw.size)

    model = rs.Model(simulator, [0, 1], {"x": each}, vectorized=vectorized)
    selection = rs.Selection(model, rs.Anytime(alpha=1e-9, warm_up=1), runs=runs, seed=0)
    for batch in batches:
        seen.clear()
        selection.update({"x": batch})
    return seen


def test_every_observation_so_far_is_equally_likely():
    values = np.hstack(drawn(rs.Empirical(), [1.0, 2.0, 2.0], [], [7.0], runs=8000)[-1:])
    counts = [(values == each).sum() for each in (1, 2, 7)]
    assert sum(counts) == 8000
    assert stats.chisquare(counts, [2000, 4000, 2000]).pvalue > 0.001


@pytest.mark.parametrize(
    ("batches", "kind"),
    [
        ([[1, 2]], int),
        ([[1.0, 2.0]], float),
        ([np.array([1, 2], np.uint8)], int),
        ([[True, False]], bool),
        ([[1, 2], [2.5]], float),
        ([["a", "b"], ["much longer"]], str),
        ([pd.Series(["a", "b"], dtype="category")], str),
    ],
)
def test_draws_have_the_type_of_the_data(batches, kind):
    seen = drawn(rs.Empirical(), *batches, vectorized=False, runs=60)
    assert {type(value) for value in seen} == {kind}
    assert set(seen) == {value for batch in batches for value in list(batch)}


Row = collections.namedtuple("Row", ["kind", "size"])


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    "batch",
    [
        TABLE,
        TABLE.to_dict("list"),
        TABLE.to_dict("records"),
        TABLE.to_records(),
        list(zip(TABLE["size"], TABLE.kind, strict=True)),
        [Row(*each) for each in zip(TABLE.kind, TABLE["size"], strict=True)],
    ],
    ids=["frame", "columns", "records", "structured", "tuples", "named tuples"],
)
def test_fields_stay_paired_and_are_found_by_name(batch, vectorized):
    seen = drawn(PAIR, batch, vectorized=vectorized, runs=60)
    sizes, kinds = (np.hstack([getattr(row, f) for row in seen]) for f in ("size", "kind"))
    assert set(zip(sizes, kinds, strict=True)) == {(1.5, "a"), (2.5, "bb"), (3.5, "a"), (4.5, "c")}
    assert pickle.loads(pickle.dumps(seen[0]))._fields == ("size", "kind")


def test_a_simulator_that_changes_its_draws_does_not_change_the_data():
    def simulator(design, draw):
        row = draw("x")
        value = row.size.copy()
        row.size[:] = -1
        return design * value

    model = rs.Model(simulator, [1, 2], {"x": PAIR}, vectorized=True)
    result = rs.compare(model, {"x": TABLE}, seed=0)
    assert result.to_dataset().estimate[-1].values == pytest.approx([3, 6])


@pytest.mark.parametrize(
    ("each", "batches", "message"),
    [
        (rs.Empirical(), [[1, np.nan, np.inf]], r"position 1: nan is missing.*1 more"),
        (rs.Empirical(), [[1, None, 3]], "position 1: None is not a number"),
        (rs.Empirical(), [[1, 2, "3x"]], "position 2: '3x' is not a number"),
        (rs.Empirical(), [["a", "b", np.nan]], "position 2: nan is not text"),
        (rs.Empirical(), [["a", " "]], "position 1: ' ' is blank"),
        (rs.Empirical(), [["x" * 201]], "over 200 characters"),
        (rs.Empirical(), [[1, 2j]], "position 1: 2j is not a number"),
        (rs.Empirical(), [np.ma.masked_equal([1, 9], 9)], "position 1: 9 is masked"),
        (rs.Empirical(), [np.ones((3, 2))], r"Empirical\(fields=...\)"),
        (rs.Empirical(), [pd.to_timedelta([1, 2], "m")], "need a unit"),
        (rs.Empirical(), [[1, 2], [], ["3"]], "stage 3.* holds text, such as '3'.* were numbers"),
        (PAIR, [TABLE.rename(columns={"size": "sise"})], "no column for the field 'size'.*sise"),
        (PAIR, [np.ones((3, 3))], r"one column for each.*\(3, 3\)"),
        (PAIR, [{"size": [1, 2], "kind": ["a"]}], "unequal length.*size 2, kind 1"),
        (PAIR, [TABLE.assign(size=[1, 2, None, 4])], "field 'size', position 2: nan"),
        (PAIR, [TABLE, TABLE.assign(kind=1)], "field 'kind' holds numbers"),
    ],
)
def test_bad_data_are_named(each, batches, message):
    with pytest.raises(rs.DataError, match=message):
        drawn(each, *batches, runs=5)


@pytest.mark.parametrize(
    "fields", ["ab", [], ["a", "a"], ["a b"], ["_a"], ["class"], {"a", "b"}, 2]
)
def test_bad_fields_are_refused(fields):
    with pytest.raises(rs.SettingError, match="field"):
        rs.Empirical(fields)


def test_it_is_refused_by_name_where_it_cannot_work():
    inputs = {"x": rs.Empirical()}
    model = rs.Model(lambda a, draw: a * draw("x"), [0, 1], inputs, vectorized=True)
    problem = rs.Problem(model, {"x": [1, 2, 4]}, points=256)
    with pytest.raises(rs.SettingError, match=r"'x' is Empirical\(\).*ask and tell"):
        rs.Model(None, [0, 1], inputs)
    for gradient in ("likelihood_ratio", "central_differences", lambda design, theta: {}):
        with pytest.raises(rs.SettingError, match=r"'x' is Empirical\(\).*'regression'"):
            rs.Model(lambda a, draw: a, [0, 1], inputs, gradient=gradient)
    for attempt in (
        lambda: rs.Selection(problem.model, rs.SEIU()),
        lambda: rs.study(problem, rs.SEIU(), 10, 10),
        lambda: rs.plan(problem, rs.SEIU(), 10, 10),
        lambda: rs.ExactBand().half_width(problem, 10, 10, stage=5),
        problem.constants,
    ):
        with pytest.raises(rs.SettingError, match=r"SEIU's exact band.*'x'.*Empirical\(\)"):
            attempt()


def test_no_run_is_made_before_the_warm_up_and_the_result_says_why():
    problem = rs.problems.quadratic().empirical()
    result = rs.select(problem.model, problem.batches(10, stages=2, seed=0), seed=0)
    assert result.runs == 0
    assert any("warm-up's 30 observations are in, and there are 20" in w for w in result.warnings)
    result = rs.select(problem.model, problem.batches(10, stages=3, seed=0), runs=5, seed=0)
    assert result.runs == 5 * 7


def test_a_method_of_ones_own_sees_the_values_that_were_drawn():
    seen = {}

    class Watcher(rs.Anytime):
        def update(self, state, stage):
            seen.update(data=stage.data("x"), draws=stage.draws("x"), outputs=stage.outputs)
            return super().update(state, stage)

    model = rs.Model(lambda a, draw: a * draw("x").size, [1, 2], {"x": PAIR}, vectorized=True)
    rs.select(model, [{"x": TABLE}], Watcher(warm_up=2), runs=9, seed=0)
    assert seen["data"]["kind"].tolist() == [["a", "bb", "a", "c"]]
    assert seen["draws"]["size"][0, :, 0].tolist() == seen["outputs"][0, 0].tolist()
