import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsstats as rs
from rsstats.cli import main

WEEKLY = {"by": "date", "every": "week"}


def as_file(table, name="sales.csv"):
    table.to_csv(name, index=False)
    return Path(name)


FORMS = {
    "path": as_file,
    "table": lambda table: table,
    "table with dates as its index": lambda table: table.set_index("date").rename_axis(None),
    "table without dates": lambda table: table[["demand"]],
    "mapping of files": lambda table: {"demand": iter([as_file(table)])},
    "Batches": lambda table: rs.read_batches(table, **WEEKLY),
    "batch": lambda table: {"demand": table["demand"]},
    "batch of a dated Series": lambda table: {"demand": table.set_index("date")["demand"]},
    "list of batches": lambda table: [{"demand": [value]} for value in table["demand"]],
}


@pytest.mark.parametrize(
    "form", [pytest.param(f, marks=() if f == "table" else pytest.mark.slow) for f in FORMS]
)
@pytest.mark.parametrize("python_first", [True, False])
def test_python_and_the_commands_notice_each_others_data(model, sales, saved, form, python_first):
    def by_command(table):
        as_file(table, "export.csv")
        assert (
            main(["update", "s.rss", "export.csv", "--model=shop.py:model", "--max-stages=1"]) == 0
        )

    def by_python(table):
        with rs.Feed("s.rss", model) as feed:
            feed.add(FORMS[form](table))

    first, second = (by_python, by_command) if python_first else (by_command, by_python)
    for feed, days in [(first, 20), (second, 20), (second, 30), (first, 45)]:
        feed(sales[:days])
        assert list(itertools.chain(*saved())) == sales["demand"][:days].tolist()


@pytest.mark.parametrize(
    "form", ["path", "table", "table with dates as its index", "Batches", "batch of a dated Series"]
)
def test_dates_show_an_overlap_too_short_to_tell_from_the_values(model, sales, form):
    with rs.Feed("s.rss", model) as feed:
        assert [feed.add(FORMS[form](part)) for part in (sales[:5], sales[4:7])] == [5, 2]


def test_a_nightly_job_gives_what_select_gives(model, sales):
    sales = sales.rename(columns={"demand": "steak"})
    notes = []
    for days in (28, 28, 70):
        with rs.Feed("s.rss", model, on_note=notes.append) as feed:
            options = {"columns": {"demand": "steak"}, **WEEKLY} if not notes else {}
            feed.add(as_file(sales[:days]), **options)
            result = feed.run()
    expected = rs.select(model, rs.read_batches(sales, {"demand": "steak"}, **WEEKLY), seed=1)
    assert result.stages == 10 and result.conf_int().equals(expected.conf_int())
    assert notes == [f"sales.csv: left out 28 of {n} values, as already fed" for n in (28, 70)]


def test_slices_of_batches_keep_their_dates(model, sales, saved):
    weeks = rs.read_batches([sales[:10], sales[10:28]], **WEEKLY)
    with rs.Feed("s.rss", model) as feed:
        assert [feed.add(part) for part in (weeks[1::2], weeks[:0], weeks)] == [14, 0, 14]
    assert saved() == [weeks[k]["demand"].tolist() for k in (1, 3, 0, 2)]


@pytest.mark.parametrize(("choice", "kept"), [("skip_seen", [7]), ("as_new", [4, 9, 7])])
def test_a_doubt_is_refused_in_pythons_words(model, saved, choice, kept):
    days = pd.date_range("2024-01-01", periods=3)
    changed = pd.DataFrame({"date": days, "demand": [4, 9, 7]})
    with rs.Feed("s.rss", model) as feed:
        feed.add(pd.DataFrame({"date": days[:2], "demand": [4, 5]}))
        with pytest.raises(rs.DataError, match=r"row 2: its date.*skip_seen=True") as refusal:
            feed.add(changed)
        assert "--" not in str(refusal.value) and saved() == [[4, 5]]
        feed.add(changed, **{choice: True})
    assert saved() == [[4, 5], kept]


def test_an_equal_batch_is_never_dropped_in_silence(model, saved):
    with rs.Feed("s.rss", model) as feed:
        feed.add({"demand": [20]})
        with pytest.raises(rs.DataError, match="perhaps by chance"):
            feed.add({"demand": [20]})
        assert [feed.add({"demand": [20]}, as_new=True) for _ in range(2)] == [1, 1]
    assert saved() == [[20]] * 3


@pytest.mark.filterwarnings("ignore:.*the last batch has only")
def test_several_inputs_with_shared_or_own_data(sales):
    inputs = {"demand": rs.Poisson(), "a=b": rs.Categorical(["small", "large"])}
    model = rs.Model(None, [1, 2], inputs)
    table = sales.assign(size=["small", "large"] * 35)
    rs.Feed.start("s.rss", rs.Selection(model))
    with rs.Feed("s.rss", model) as feed:
        assert feed.add(table[:10], {"a=b": "size"}, batch_size=np.int64(5)) == 20
        assert feed.add({"a=b": table[:12], "demand": as_file(table[:11])}) == 3
        assert feed.add([{"a=b": ["large"]}]) == 1
        assert feed.pending == 4


def test_the_readers_notes_are_warned_of_once_and_kept(model, recwarn):
    Path("gap.csv").write_text("date,demand\n2023-01-02,4\n2023-01-03,\n")
    with rs.Feed("s.rss", model) as feed:
        feed.add("gap.csv")
        feed.add("gap.csv")
    assert [(each.category, each.filename) for each in recwarn] == [(rs.DataWarning, __file__)]
    assert str(recwarn[0].message) in feed.result.warnings


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        ("sales.csv", {"evry": "week"}, "no option 'evry'.*'every'"),
        ("sales.csv", {"columns": 3}, "columns must map"),
        ("sales.csv", {"columns": {"demnd": "x"}}, "columns names 'demnd'"),
        ("sales.csv", {"as_new": True, "skip_seen": True}, "not both"),
        ("sales.csv", {"as_new": "no"}, "as_new must be True or False"),
        ("gone.csv", {}, "cannot read gone.csv"),
        ({"demnd": "sales.csv"}, {}, "data names 'demnd'"),
        (["sales.csv", {"demand": [1]}], {}, "not all files"),
        ({"demand": [1, 2]}, {"by": "date"}, "by is for files"),
        ([{"demand": [1]}, {"demand": [2, -1]}], {}, "batch 2, input 'demand', position 1"),
        (pd.DataFrame({"demand": [1, 2.5]}), {}, "row 2, column 'demand'"),
        ([1, 2], {}, "batch 1 must map"),
        (np.arange(3), {}, "not a ndarray"),
        (itertools.repeat({"demand": [1]}), {}, "or a list of those"),
    ],
)
def test_bad_data_are_named_and_add_nothing(model, sales, data, arguments, words):
    as_file(sales)
    before = Path("s.rss").read_bytes()
    with rs.Feed("s.rss", model) as feed, pytest.raises(rs.RsstatsError, match=words):
        feed.add(data, **arguments)
    assert Path("s.rss").read_bytes() == before


def test_a_failing_simulator_loses_no_data(model, sales):
    with rs.Feed("s.rss", model) as feed:
        feed.add(sales, **WEEKLY)
        feed.run(max_stages=2)
        Path("broken").touch()
        with pytest.raises(rs.SimulatorError, match="server is down"):
            feed.run()
    assert (feed.result.stages, feed.pending) == (2, 8)
    Path("broken").unlink()
    with feed:
        result = feed.run()
    expected = rs.select(model, rs.read_batches(sales, **WEEKLY), seed=1)
    assert result.conf_int().equals(expected.conf_int())


def test_data_that_could_not_be_saved_do_not_count_as_fed(model, sales, saved, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with rs.Feed("s.rss", model) as feed:
        with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
            patch.setattr(os, "replace", full)
            feed.add(sales)
        assert feed.add(sales) == 70
    assert saved() == [sales["demand"].tolist()]


def test_a_file_of_the_first_format_goes_on(first_format):
    model, fixtures = first_format
    with rs.Feed("order.rss", model) as feed:
        assert [feed.add(fixtures / name) for name in ("first.csv", "grown.csv")] == [0, 14]
        assert feed.run().stages == 8
