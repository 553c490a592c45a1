"""All the data given are kept, with their origins: unused, pooled, or saved and loaded."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import rsstats as rs
from rsstats.files import DataWarning
from rsstats.inputs._origins import DataRead, Origin


def cost(level, draw):
    return (level - draw("a")) ** 2 + 0.1 * level * draw("b")


MODEL = rs.Model(cost, [0, 2, 9], {"a": rs.Poisson(), "b": rs.Poisson()}, goal="min")
DAY = np.timedelta64(1, "D")


class Read(dict):
    """A batch as a reader gives it."""

    def __init__(self, values, file, first_row, first_day=None):
        super().__init__(values)
        self.origins = {}
        for name, each in values.items():
            steps = np.arange(len(each))
            dates = None if first_day is None else np.datetime64(first_day, "s") + steps * DAY
            self.origins[name] = Origin((file,), name.upper(), first_row + steps, dates, ("z",))


def plain(count, size=20):
    rng = np.random.default_rng(0)
    return [{"a": rng.poisson(2, size), "b": rng.poisson(1, size)} for _ in range(count)]


def mixed():
    first, second, third = plain(3)
    return [
        Read(first, "one.csv", 2, "2024-01-01"),
        second,
        Read({"a": [], "b": []}, "one.csv", 22, "2024-01-21"),
        Read({"a": third["a"]}, "two.csv", 2),
        Read(third, "one.csv", 22, "2024-03-01"),
    ]


SOURCE_OF_A = DataRead(
    ("one.csv", "two.csv"), "A", 80, "2024-01-01", "2024-03-20", ("z",), unrecorded=20, undated=40
)


def test_origins_survive_saving(tmp_path):
    selection = rs.Selection(MODEL, runs=5, seed=0)
    for batch in mixed():
        selection.accept(batch)
    selection.advance()
    selection.save(tmp_path / "s.rss")
    loaded = rs.Selection.load(tmp_path / "s.rss", MODEL)
    assert loaded.result.sources["a"] == SOURCE_OF_A
    for old, new in zip(selection.accepted, loaded.accepted, strict=True):
        np.testing.assert_equal(new.origins, old.origins)


def test_the_header_does_not_grow_with_the_batches(tmp_path):
    selection = rs.Selection(MODEL, seed=0)
    for t in range(1000):
        selection.accept(Read({"a": [1.0]}, "log.csv", t, "2024-01-01"))
    selection.save(tmp_path / "s.rss")
    with zipfile.ZipFile(tmp_path / "s.rss") as archive:
        assert archive.read("header.json").count(b"log.csv") == 1
        data = [each.file_size for each in archive.infolist() if each.filename[:6] == "data/0"]
    assert sum(data) < 40 * 1000


def by_type(level, draw):
    """Its outputs show the type of what it drew."""
    drawn = draw("x")
    columns = drawn if isinstance(drawn, tuple) else [drawn]
    numbers = [np.char.str_len(c) if c.dtype.kind == "U" else c for c in columns]
    return -((level - sum(numbers)) ** 2) + sum(ord(c.dtype.kind) + c.itemsize for c in columns)


WORDS, LONGER = ["a", "bb", "bb"] * 6, ["ccc", "é" * 5] * 9
WHOLE, FRACTIONS = [1, 2, 4] * 6, [0.5, 2.5] * 9


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        (None, [[], WORDS, WORDS, [], LONGER]),
        (None, [[True, False] * 20, WHOLE, [], WHOLE, FRACTIONS, WHOLE]),
        (
            ("kind", "size"),
            [
                [],
                *({"kind": k, "size": s} for k, s in [(WORDS, WHOLE)] * 3 + [(LONGER, FRACTIONS)]),
            ],
        ),
    ],
    ids=["text", "numbers", "fields"],
)
@pytest.mark.parametrize("ahead", [False, True], ids=["in step", "accepted ahead"])
def test_empirical_data_resume_exactly(fields, values, ahead, tmp_path):
    model = rs.Model(by_type, [1, 2, 3], {"x": rs.Empirical(fields)}, vectorized=True)
    whole, path = rs.Selection(model, rs.Anytime(revise=True), runs=15, seed=0), tmp_path / "s.rss"
    for each in values if ahead else ():
        whole.accept({"x": each})
    whole.save(path)
    for each in values:
        resumed = rs.Selection.load(path, model)
        for selection in (whole, resumed):
            selection.advance() if ahead else selection.update({"x": each})
        resumed.save(path)
    assert whole.result.outcome.has_looked
    assert resumed.result.to_dataset().identical(whole.result.to_dataset())
    whole.save(tmp_path / "whole.rss")
    assert path.read_bytes() == (tmp_path / "whole.rss").read_bytes()


def test_ask_and_tell_name_an_empirical_input():
    selection = rs.Selection(rs.Model(cost, [0, 2], {"a": rs.Poisson(), "b": rs.Empirical()}))
    selection.accept(plain(1, 40)[0])
    for call in (selection.ask, lambda: selection.tell({})):
        with pytest.raises(rs.SettingError, match=r"cannot serve the input 'b': Empirical\(\)"):
            call()


@pytest.mark.parametrize("max_stages", [None, 1])
@pytest.mark.parametrize("form", [list, lambda batches: dict(enumerate(batches)).values()])
def test_select_keeps_the_batches_that_it_did_not_need(form, max_stages):
    result = rs.select(MODEL, form(plain(30)), runs=30, seed=0, max_stages=max_stages)
    assert result.stages < 30 and result.observations["a"] == 20 * result.stages
    kept = np.concatenate([batch[0] for batch in result.outcome.all_batches])
    assert np.array_equal(kept, np.concatenate([batch["a"] for batch in plain(30)]))


def test_an_unused_batch_that_cannot_be_read_is_named():
    result = rs.select(MODEL, [*plain(30), {"a": [1, -1]}], runs=30, seed=0)
    (warning,) = result.warnings
    assert "1 unused batch(es) cannot be read" in warning and "batch 31, input 'a'" in warning


def test_compare_pools_batches_with_their_origins():
    joined = {name: np.concatenate([each.get(name, []) for each in mixed()]) for name in "ab"}
    pooled, at_once = (rs.compare(MODEL, data, runs=50, seed=0) for data in (mixed(), joined))
    assert pooled.stages == 1 and pooled.to_dataset().identical(at_once.to_dataset())
    assert pooled.sources["a"] == SOURCE_OF_A


def test_rows_of_batches_that_were_read_apart_are_not_confused():
    batches = [Read(batch, "week.csv", 2) for batch in plain(3)]
    a, b = rs.compare(MODEL, batches, runs=50, seed=0).outcome.data[0].origins
    assert len(set(a.rows)) == 60 and np.array_equal(a.rows, b.rows)


@pytest.fixture
def log():
    rng = np.random.default_rng(0)
    counts = {"a": rng.poisson(np.repeat([2, 6], 100)), "b": rng.poisson(1, 200)}
    return pd.DataFrame({"day": pd.date_range("2024-01-01", periods=200), **counts})


def weekly(log, path):
    log.to_csv(path, index=False)
    return rs.read_batches(path, ["a", "b"], by="day", every="week")


def test_compare_takes_what_read_batches_returns(log, tmp_path):
    with pytest.warns(DataWarning):
        batches = weekly(log.iloc[::-1], tmp_path / "log.csv")
    result = rs.compare(MODEL, batches, runs=50, seed=0)
    frame = rs.compare(MODEL, log[["a", "b"]], runs=50, seed=0)
    assert result.to_dataset().identical(frame.to_dataset())
    assert batches.notes and set(batches.notes) < set(result.warnings)
    assert any("input 'a'" in text and "drift" in text for text in result.warnings)


def test_compare_names_the_row_of_a_bad_value(log, tmp_path):
    log.loc[150, "b"] = -1
    with pytest.raises(rs.DataError, match=r"log\.csv, row 152, column 'b'"):
        rs.compare(MODEL, weekly(log, tmp_path / "log.csv"))


def test_compare_refuses_an_iterator_and_no_data():
    with pytest.raises(rs.DataError, match="may have no end; pass a list"):
        rs.compare(MODEL, iter(plain(2)))
    with pytest.raises(rs.DataError, match="'a' has 0 observation"):
        rs.compare(MODEL, [])


def test_an_input_whose_name_has_a_dot_is_no_field_of_another():
    inputs = {"a": rs.Poisson(), "a.b": rs.Poisson()}
    model = rs.Model(lambda k, draw: k * draw("a") + draw("a.b"), [1, 2], inputs)
    batches = rs.read_batches(pd.DataFrame({"x": [1, 2, 3]}), {"a.b": "x"})
    assert rs.select(model, batches, seed=0).observations == {"a": 0, "a.b": 3}
