"""The filter, the time unit and data of unknown origin: told to the user, and kept alike."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsstats as rs

pytestmark = pytest.mark.filterwarnings("ignore::rsstats.DataWarning")

MODEL = rs.Model(lambda k, draw: k * draw("x"), [1, 2], {"x": rs.Empirical()}, vectorized=True)
LOG = pd.DataFrame(
    {
        "time": pd.date_range("2024-01-01", periods=60, freq="D"),
        "Plug": list("ABC") * 20,
        "x": np.arange(60.0),
        "talk": pd.to_timedelta(np.arange(60), "s"),
    }
)


@pytest.fixture
def feed():
    rs.Feed.start("x.rss", rs.Selection(MODEL, runs=20, seed=1))
    with rs.Feed("x.rss", MODEL) as opened:
        yield opened


def read_line(result):
    return " ".join(str(result.summary()).split())


def test_the_filter_and_the_unit_are_saved_and_told(feed):
    feed.add(LOG, {"x": "gaps(time)"}, where={"plug": ["A", "B"]}, time_unit="hours")
    feed.run()
    result = rs.Selection.load("x.rss", MODEL).result
    read = result.sources["x"]
    assert (read.where, read.time_unit) == ('Plug is "A" or "B"', "hours")
    assert 'where Plug is "A" or "B", times in hours, 39 observations' in read_line(result)


def test_each_input_tells_only_of_what_applied_to_it():
    names = ("x", "talk", "other")
    model = rs.Model(lambda k, draw: k, [1, 2], dict.fromkeys(names, rs.Empirical()))
    files = {"x": LOG, "talk": LOG, "other": pd.DataFrame({"other": [1, 2]})}
    batches = rs.read_batches(files, where={"Plug": "A"}, time_unit="minutes")
    sources = rs.compare(model, batches, runs=20, seed=1).sources
    assert [(each.where, each.time_unit) for each in sources.values()] == [
        ('Plug is "A"', None),
        ('Plug is "A"', "minutes"),
        (None, None),
    ]


@pytest.mark.parametrize("run", [rs.select, rs.compare])
def test_batches_of_mixed_origin(run):
    batches = [
        {"x": [1.0, 2.0, 3.0]},
        *rs.read_batches(LOG[:4], "x"),
        *rs.read_batches(LOG[30:], "x", by="time", every="year", where={"Plug": "A"}),
    ]
    result = run(MODEL, batches, runs=20, seed=1)
    read = result.sources["x"]
    assert (read.observations, read.unrecorded, read.undated) == (17, 3, 7)
    assert read.where == 'Plug is "A", or in other batches no filter'
    assert (
        "14 observations, 2024-01-31 to 2024-02-27 (4 of them with no date), "
        "and 3 with no recorded file or dates: 17 in all"
    ) in read_line(result)


@pytest.mark.slow
def test_the_report_tells_of_them(feed):
    feed.add({"x": [0.5, 0.25]})
    feed.add(LOG, {"x": "talk"}, where={"Plug": "A"}, time_unit="minutes")
    rs.report.write_selection_report(feed.run(), "r.html", cross_check=False)
    page = Path("r.html").read_text(encoding="utf-8").replace("&#34;", '"')
    assert '>talk where Plug is "A", times in minutes<' in page
    assert "2 observations with no recorded file or dates" in page


def test_a_released_file_has_no_record_of_its_data(first_format):
    model, _ = first_format
    with rs.Feed("order.rss", model) as feed:
        before = feed.result.sources["demand"].observations
        later = pd.DataFrame({"date": pd.date_range("2031-01-01", periods=3), "x": [20, 21, 22]})
        feed.add(later, {"demand": "x"}, by="date")
        result = feed.run()
    assert before and result.sources["demand"].unrecorded == before
    assert f"3 observations, 2031-01-01 to 2031-01-03, and {before} with no" in read_line(result)


@pytest.mark.parametrize("column", ["x", "count(time, year)"])
@pytest.mark.parametrize("first", [None, {"Plug": ["A", "B"]}])
@pytest.mark.parametrize("then", [{"Plug": "C"}, {"Plug": "A"}, {"Plug": ["A", "B"], "x": 30}])
def test_another_filter_is_refused(feed, column, first, then):
    feed.add(LOG[:30], {"x": column}, where=first)
    saved = Path("x.rss").read_bytes()
    with pytest.raises(rs.SettingError, match="cannot go on with rows where Plug is"):
        feed.add(LOG[30:], where=then)
    assert Path("x.rss").read_bytes() == saved


def test_the_same_filter_may_be_written_otherwise(feed):
    feed.add(LOG[:30], where={"Plug": ["A", "B"]})
    assert feed.add(LOG[30:], where={"plug": ["B", "A"]}) == 20


def test_batches_that_were_read_otherwise_are_refused(feed):
    options = {"where": {"Plug": "A"}, "time_unit": "hours"}
    feed.add(rs.read_batches(LOG[:30], {"x": "talk"}, **options))
    for change, words in [
        ({"where": {"Plug": "B"}}, 'Plug is "B"'),
        ({"where": None}, "unfiltered rows"),
        ({"time_unit": "days"}, "in hours, so they cannot go on in days"),
    ]:
        with pytest.raises(rs.SettingError, match=words):
            feed.add(rs.read_batches(LOG[30:], {"x": "talk"}, **options | change))
    assert feed.add(LOG[30:], {"x": "talk"}, **options) == 10


@pytest.mark.parametrize("columns", [["x"], ("x",), "x"])
def test_columns_may_be_listed(feed, columns):
    assert feed.add(LOG, columns) == 60
    assert feed.selection.accepted[0][0].tolist() == list(range(60))
