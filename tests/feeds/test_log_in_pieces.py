"""A log gives the same gaps and totals however it is fed."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsstats as rs

pytestmark = pytest.mark.filterwarnings("ignore::rsstats.DataWarning")

COLUMNS = {
    "gap": "gaps(time)",
    "paid": "sum(paid, time, day)",
    "sale.gap": "gaps(time, day)",
    "sale.till": "till",
    "till": "till",
}
OPTIONS = {"by": "time", "every": "week", "time_unit": "minutes", "where": {"item": "loaf"}}
LOGS = """
import rsstats as rs
inputs = {"gap": rs.Empirical(), "n": rs.Poisson()}
model = rs.Model(lambda k, draw: k * draw("gap"), [1, 2], inputs)
"""


def model_of(**inputs):
    return rs.Model(lambda design, draw: design, [1, 2], inputs)


MODEL = model_of(
    gap=rs.Exponential(),
    paid=rs.Empirical(),
    sale=rs.Empirical(fields=("gap", "till")),
    till=rs.Empirical(),
)
GAPS = model_of(x=rs.Empirical())


@pytest.fixture
def log():
    """Five weeks of sales. No loaf is sold in the third, and nothing at all around its end."""
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 35, 150))
    days = days[(days < 19) | (days > 23)]
    return pd.DataFrame(
        {
            "time": (pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")).floor("s"),
            "item": np.where((days // 7 == 2) | (rng.random(len(days)) < 0.2), "bun", "loaf"),
            "paid": rng.integers(0, 9, len(days)),
            "till": rng.choice(["left", "right"], len(days)),
        }
    )


def weeks(log):
    return [week for _, week in log.groupby(log.time.dt.isocalendar().week)]


def fed(pieces, model=MODEL, columns=COLUMNS, path="s.rss", **options):
    """The selection after each piece has been added by a `Feed` of its own."""
    if not Path(path).exists():
        rs.Feed.start(path, rs.Selection(model, seed=1))
    for piece in pieces:
        with rs.Feed(path, model) as feed:
            feed.add(piece, columns, **options)
    return rs.Feed(path, model).selection


def values(selection, s=0):
    return [value for batch in selection.accepted for value in batch[s].tolist()]


CUTS = {
    "whole": lambda log: [log],
    "weekly": weeks,
    "within days": lambda log: [log[a:b] for a, b in itertools.pairwise([0, 1, 2, 40, 41, 200])],
    "cumulative": lambda log: [log[:stop] for stop in (30, 30, 70, 20, 200)],
    "rolling": lambda log: [log[start : start + 60][::-1] for start in (0, 40, 80)],
    "a list in any order": lambda log: [[log[50:], log[:60]]],
}


@pytest.mark.parametrize("cut", CUTS)
def test_every_way_of_feeding_agrees_with_pandas(cut, log):
    log.loc[0, "item"] = "loaf"
    selection = fed(CUTS[cut](log), **OPTIONS)
    loaves = log[log.item == "loaf"]
    gaps = loaves.time.diff().dt.total_seconds() / 60
    days = pd.date_range("2024-01-01", log.time.max().floor("D"))[:-1]  # the last is still open
    paid = loaves.groupby(loaves.time.dt.floor("D")).paid.sum().reindex(days, fill_value=0)
    same_day = loaves.time.dt.date == loaves.time.shift().dt.date
    assert values(selection, 0) == gaps[1:].tolist()
    assert values(selection, 1) == paid.tolist()
    assert values(selection, 2) == list(zip(gaps[same_day], loaves.till[same_day], strict=True))
    assert values(selection, 3) == loaves.till.tolist()
    source = selection.result.sources["paid"]
    assert (source.column, source.first) == ("sum(paid, time, day)", "2024-01-01")
    for batch in selection.accepted:
        assert all(len(o.dates) == len(v) for v, o in zip(batch, batch.origins, strict=True) if o)


def test_weekly_batches_and_notes_are_those_of_the_whole(log):
    whole, weekly = fed([log], **OPTIONS), fed(weeks(log), path="weekly.rss", **OPTIONS)
    sizes = [[list(map(len, batch)) for batch in each.accepted] for each in (whole, weekly)]
    assert sizes[0] == sizes[1]
    notes = [[n for n in each.metadata["notes"] if "time, day" in n] for each in (whole, weekly)]
    assert notes[0] == notes[1]
    assert len(notes[0]) == 2  # the empty days, and the longest gap


@pytest.mark.parametrize("form", ["gaps(time)", "count(time, day)"])
@pytest.mark.parametrize("order", [(0, 2, 1), (1, 2, 0)])
def test_an_older_file_that_comes_late_is_refused(form, order, log):
    *first, late = (weeks(log)[i] for i in order)
    options = {"model": GAPS, "columns": {"x": form}, "time_unit": "hours"}
    before = values(fed(first, **options))
    for flags in ({}, {"as_new": True}):
        with pytest.raises(rs.DataError, match=r"row 1: .* comes too late.*in order of time"):
            fed([late], **options, **flags)
    assert values(fed([late], skip_seen=True, **options)) == before


def test_gaps_within_days_may_come_in_any_order(log):
    options = {"model": GAPS, "columns": {"x": "gaps(time, day)"}, "time_unit": "hours"}
    late = values(fed(weeks(log)[::-1], **options))
    assert sorted(late) == sorted(values(fed([log], path="whole.rss", **options)))


def test_a_day_in_two_files_is_never_guessed():
    options = {"model": GAPS, "columns": {"x": "count(day, day)"}}
    Path("a.csv").write_text("day\n2024-01-01\n2024-01-02\n2024-01-02\n")
    Path("b.csv").write_text("day\n2024-01-02\n2024-01-02\n2024-01-02\n2024-01-03\n")
    for path, flag, total in (("new.rss", "as_new", 5), ("seen.rss", "skip_seen", 3)):
        with pytest.raises(rs.DataError, match=r"b.csv, row 2: .* may be the same rows or others"):
            fed(["a.csv", "a.csv", "b.csv"], path=path, **options)
        assert values(fed(["b.csv", "b.csv"], path=path, **options, **{flag: True})) == [1, total]


@pytest.mark.parametrize("edit", ["changed", "removed", "added"])
def test_an_export_whose_past_differs_is_refused(edit, log):
    options = {"model": GAPS, "columns": {"x": "sum(paid, time, day)"}}
    first = log[:60].drop(index=20) if edit == "added" else log[:60]
    second = log.drop(index=20) if edit == "removed" else log.copy()
    second.loc[second.index == 20, "paid"] += edit == "changed"
    with pytest.raises(rs.DataError, match=f"{log.time[20]}.*skip_seen"):
        fed([first, second], **options)
    kept = pd.concat([first, log[60:]])
    expected = kept.resample("D", on="time").paid.sum().tolist()[:-1]
    assert values(fed([second], skip_seen=True, **options)) == expected


def test_the_reading_cannot_change_on_the_way(log):
    fed([log[:50]], GAPS, {"x": "gaps(time)"}, time_unit="hours")
    with pytest.raises(rs.SettingError, match="times are in hours"):
        fed([log], GAPS, None, time_unit="minutes")
    with pytest.raises(rs.SettingError, match=r"fed as gaps\(time\)"):
        fed([log], GAPS, {"x": "count(time, day)"})
    with pytest.raises(rs.DataError, match="have time zones"):
        fed([log.assign(time=log.time.dt.tz_localize("UTC"))], GAPS, None)


def test_batches_that_were_read_apart_are_not_counted_twice(log):
    options = {"time_unit": "seconds"}
    fed([rs.read_batches(log[:50], {"x": "gaps(time)"}, **options)], GAPS, None)
    selection = fed([log], GAPS, {"x": "gaps(time)"}, **options)
    assert values(selection) == log.time.diff().dt.total_seconds()[1:].tolist()


def test_inputs_fed_apart_keep_their_own_forms_and_filters(log):
    model = model_of(paid=rs.Empirical(), calls=rs.Poisson())
    fed([{"paid": log}], model, None, where={"item": "loaf"})
    calls = log[["time", "paid"]]
    fed([{"calls": calls[:50]}], model, {"calls": "count(time, day)"})
    selection = fed([{"calls": calls[50:]}], model, None)
    assert values(selection, 1) == log.resample("D", on="time").size().tolist()[:-1]


def test_undated_categories_and_rows_are_known_again():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"size": rng.choice([*"SML"], 90), "a": rng.random(90), "b": "x"})
    table.loc[88:, "size"] = "38"
    model = model_of(size=rs.Empirical(), job=rs.Empirical(fields=("a", "b")))
    selection = fed([table[:40], table[:88], table[:88], table[88:]], model, None)
    assert values(selection, 0) == table["size"].tolist()
    assert values(selection, 1) == list(zip(table.a, table.b, strict=True))


def test_a_selection_that_revises_runs_every_batch(sales):
    model = rs.Model(lambda k, draw: k * draw("demand"), [1, 9], {"demand": rs.Poisson()})
    rs.Feed.start("s.rss", rs.Selection(model, rs.Anytime(revise=True), runs=10, seed=1))
    for stop in (49, 70):
        with rs.Feed("s.rss", model) as feed:
            feed.add(sales[:stop], by="date", every="week")
            assert (feed.run().stages, feed.result.survivors) == (stop // 7, [9])


@pytest.mark.slow
def test_across_processes(log):
    def command(*words):
        subprocess.run([sys.executable, "-m", "rsstats", *words], check=True, capture_output=True)

    Path("logs.py").write_text(LOGS)
    forms = ["--column", "gap=gaps(time)", "--column", "n=count(time, day)"]
    command("start", "s.rss", "logs.py:model", *forms, "--time-unit", "seconds", "--runs", "5")
    for i, piece in enumerate([log[:50], log[50:]]):
        piece.to_csv(f"{i}.csv", index=False)
        command("update", "s.rss", f"{i}.csv")
    model = model_of(gap=rs.Empirical(), n=rs.Poisson())
    selection = rs.Selection.load("s.rss", model)
    assert values(selection, 0) == log.time.diff().dt.total_seconds()[1:].tolist()
    assert values(selection, 1) == log.resample("D", on="time").size().tolist()[:-1]


def test_a_revising_selection_with_no_inputs_stops_at_its_decision():
    model = rs.Model(lambda k, draw: k + draw.stream(k).normal(), [0, 5])
    rs.Feed.start("s.rss", rs.Selection(model, rs.Anytime(revise=True), runs=30, seed=1))
    with rs.Feed("s.rss", model) as feed:
        assert feed.run().stages == 1
