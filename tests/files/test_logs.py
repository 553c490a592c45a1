"""Gaps, elapsed times, totals and repeats, against pandas and against values worked by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest

from rsstats._core.errors import DataError, SettingError

FREQUENCIES = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
CALLS = "Start,End,kind\n2024-03-13 08:00,2024-03-13 08:20,a\n2024-03-13 08:07,2024-03-13 08:41,b\n"


def whole(batches, name="x"):
    return [value for batch in batches for value in batch[name].tolist()]


@pytest.fixture
def log():
    """Sales over 14 months, out of order, with some times tied and a hole of five weeks."""
    rng = np.random.default_rng(0)
    minutes = rng.integers(0, 600_000, 300)
    minutes = np.append(minutes[(minutes < 200_000) | (minutes > 250_000)], minutes[:3])
    time = pd.Timestamp("2023-11-20") + pd.to_timedelta(minutes, "min")
    items = rng.choice(["loaf", "bun"], len(time))
    return pd.DataFrame(
        {"time": time, "item": items, "Paid (net, EUR)": rng.integers(1, 9, len(time))}
    )


def by_period(log, period, amounts):
    periods = log.time.dt.to_period(FREQUENCIES[period])
    every = pd.period_range(periods.min(), periods.max())
    return amounts.groupby(periods).sum().reindex(every, fill_value=0).tolist()


@pytest.mark.parametrize("period", FREQUENCIES)
def test_totals_and_gaps_within_a_period_agree_with_pandas(period, log, read):
    columns = {
        "n": f"count(time, {period})",
        "paid": f"sum(Paid (net, EUR), time, {period})",
        "gap": f"gaps(time, {period})",
    }
    batches = read(log, columns, time_unit="hours")
    assert whole(batches, "n") == by_period(log, period, pd.Series(1, log.index))
    assert whole(batches, "paid") == by_period(log, period, log["Paid (net, EUR)"])
    times = log.time.sort_values()
    gaps = times.groupby(times.dt.to_period(FREQUENCIES[period])).diff().dropna()
    assert whole(batches, "gap") == (gaps / pd.Timedelta(hours=1)).tolist()


@pytest.mark.parametrize(
    "cutting",
    [{}, {"batch_size": 7}, {"by": "time"}, {"by": "time", "batch_size": 9}]
    + [{"by": "time", "every": every} for every in ("day", "month")],
)
def test_any_cutting_into_files_and_batches_gives_the_same_values(cutting, log, save, read):
    log = log.sort_values("time")
    pieces = [log[a:b][::-1] for a, b in itertools.pairwise([0, 50, 51, 170, len(log)])]
    files = [save(piece.to_csv(index=False), f"{i}.csv") for i, piece in enumerate(pieces)]
    columns = {"gap": "gaps(time)", "n": "count(time, week)"}
    for source in (log, files, {"gap": files, "n": pieces}):
        batches = read(source, columns, time_unit="minutes", **cutting)
        assert whole(batches, "gap") == (log.time.diff()[1:] / pd.Timedelta(minutes=1)).tolist()
        assert whole(batches, "n") == by_period(log, "week", pd.Series(1, log.index))


def test_which_batch_a_value_is_in(save, read, lists):
    first = save("t,load\n2024-01-06 22:00,1\n2024-01-07 23:00,1\n", "a.csv")
    second = save("t,load\n2024-01-07 23:30,2\n2024-01-22 00:30,2\n", "b.csv")
    columns, options = {"gap": "gaps(t)", "n": "count(t, day)"}, {"time_unit": "hours"}
    for batches in (read([first, second], columns, **options, by=by) for by in (None, "load")):
        assert lists(batches, "gap") == [[25], [0.5, 337]]
        assert lists(batches, "n") == [[1], [2, *[0] * 14, 1]]
    batches = read([first, second], columns, by="t", every="week", **options)
    assert batches.labels == ("2024-W01", "2024-W02", "2024-W03", "2024-W04")
    assert lists(batches, "gap") == [[25, 0.5], [], [], [337]]
    assert lists(batches, "n") == [[1, 2], [0] * 7, [0] * 7, [1]]
    assert batches.notes == (
        "count(t, day): 14 of 17 days have no rows and count as 0; the longest stretch, which may "
        "be an outage, is 14 days, from 2024-01-08 to 2024-01-21.",
    )
    assert batches.locate(3, "gap", 0) == "b.csv, row 3, gaps(t)"
    assert batches.locate(1, "n", 2) == "b.csv, day 2024-01-10, count(t, day)"
    assert lists(read([first, second], {"n": "count(t, day)"}, batch_size=16), "n")[1] == [1]


def test_a_filter_keeps_the_span_of_the_whole_log(save, read):
    file = save(
        "day,item,qty\n2024-01-01,bun,?\n2024-01-02,loaf,3\n2024-01-02,loaf,4\n2024-01-04,bun,x\n"
    )
    batches = read(file, {"x": "sum(qty, day, day)"}, where={"item": "loaf"})
    assert whole(batches) == [0, 7, 0, 0]
    assert "3 of 4 days have no rows and count as 0 (in 2, the filter left out" in batches.notes[0]


def test_partial_periods_are_kept_and_named(read):
    days = pd.DataFrame({"d": pd.date_range("2024-01-25", "2024-04-30")})
    batches = read(days, {"x": "count(d, month)"})
    assert whole(batches) == [7, 29, 31, 30]
    assert batches.notes == (
        "count(d, month): the log starts at 2024-01-25, so the month 2024-01 may be incomplete; "
        "it was kept.",
    )
    assert "ends at 2024-04-10" in read(days[7:-20], {"x": "count(d, month)"}).notes[0]


def test_an_outage_and_overlapping_files_are_named(log, read):
    times = pd.date_range("2024-01-01", periods=200, freq="h").to_frame(name="t")
    options = {"columns": {"x": "gaps(t)"}, "time_unit": "hours"}
    assert read([times[:100], times[100:]], **options).notes == ()
    (note,) = read([times[:50], times[100:]], **options).notes
    assert "from 2024-01-03 01:00:00 to 2024-01-05 04:00:00, is 51 times the mean" in note
    (note,) = read([times[:100], times[90:]], **options).notes
    assert "DataFrame 2 has 10 times that DataFrame 1 has too" in note


def test_names_with_commas_brackets_and_signs(save, read):
    header = 'gaps(t),t,"a, b",c+d,t + u,u'
    file = save(f"{header}\n9,2024-01-01,1,2,2024-05-01,8:00\n8,2024-01-03,3,1,2024-05-08,9:00\n")
    columns = {"real": "gaps(t)", "s": " SUM( a, b , T, weeks ) ", "r": "repeat('a, b', c+d)"}
    (batch,) = read(file, columns | {"g": "gaps(t + u)"}, time_unit="days")
    assert {name: sorted(values) for name, values in batch.items()} == {
        "real": [8, 9],
        "s": [4],
        "r": [1, 1, 3],
        "g": [7],
    }


def test_a_form_finds_the_header_sheet_and_code_page(save, read):
    rows = [["Calls"], ["Время", "n"], ["2024-01-01 10:00", 1], ["2024-01-01 10:05", 2]]
    text = "\n".join(";".join(map(str, row)) for row in rows).encode("cp1251")
    for file in (save(text), save({"About": [["x", "y"], [1, 2]], "Log": rows})):
        assert whole(read(file, {"x": "gaps(Время)"}, time_unit="minutes")) == [5]


def test_dates_and_times_in_two_columns(save, read, lists):
    file = save(
        "Date,In,Out\n14/01/2024,11:50 PM,00:10\n14/01/2024,8:00,8:45:30\n15/01/2024,0:20,1 am\n"
    )
    columns = {
        "gap": "gaps(Date + In)",
        "clocks": "elapsed(In, Out)",
        "dated": "elapsed(Date + In, Date+Out)",
        "mixed": "elapsed(In + Date, Out)",
    }
    batches = read(file, columns, by="Date + In", every="week", time_unit="minutes")
    assert lists(batches, "gap") == [[950], [30]]
    for name in ("clocks", "dated", "mixed"):
        assert lists(batches, name) == [[45.5, 20], [40]]
    assert "sales.csv, row 2: elapsed(In, Out) was taken to pass midnight." in batches.notes


@pytest.mark.parametrize("kind", ["frame", "csv", "parquet", "names"])
def test_summer_time(kind, save, read):
    times = pd.date_range("2024-10-27 00:30", periods=10, freq="30min", tz="Europe/Zurich")
    source = frame = pd.DataFrame({"t": times, "end": times + pd.Timedelta(hours=1)})
    if kind == "parquet":
        frame.to_parquet(source := "t.parquet")
    elif kind != "frame":
        source = save(frame.to_csv(date_format="%d.%m.%Y %H:%M %Z" if kind == "names" else None))
    columns = {"gap": "gaps(t)", "stay": "elapsed(t, end)", "n": "count(t, hour)"}
    (batch,) = read(source, columns, time_unit="minutes")
    assert batch["gap"].tolist() == [30] * 9
    assert batch["stay"].tolist() == [60] * 10
    assert batch["n"].tolist() == [1, 2, 2, 2, 2, 1]
    assert [date.hour for date in batch.origins["n"].dates.tolist()] == [0, 1, 2, 2, 3, 4]


def test_hours_are_local_in_a_zone_of_half_hours(save, read):
    file = save("t\n2024-01-01T09:10+05:30\n2024-01-01T09:50+05:30\n2024-01-01T11:05+05:30\n")
    (batch,) = read(file, {"x": "count(t, hour)"})
    assert batch["x"].tolist() == [2, 0, 1]
    assert batch.origins["x"].dates.astype(str)[0] == "2024-01-01T09:00:00"


def test_unix_times(save, read):
    batches = read(save("t\n1700000000\n1700000090\n"), {"x": "gaps(t)"}, time_unit="minutes")
    assert whole(batches) == [1.5]
    assert "seconds since 1970, in UTC, so '1700000000' is 2023-11-14" in batches.notes[0]


@pytest.mark.parametrize("cutting", [{}, {"batch_size": 100}])
def test_a_frequency_table_is_expanded_in_no_order(cutting, save, read):
    file = save("demand,days\n0,100\n1,0\n2,200\n3,100\nTotal,400\n")
    batches = read(file, {"x": "repeat(demand, days)"}, **cutting)
    assert len(batches) == (4 if cutting else 1)
    assert sorted(whole(batches)) == [0] * 100 + [2] * 200 + [3] * 100
    # In the table's order the first 100 would average 0; in a random one 1.75, with error 0.095.
    assert np.mean(whole(batches)[:100]) == pytest.approx(1.75, abs=0.38)
    assert whole(batches) == whole(read(file, {"x": "repeat(demand, days)"}, **cutting))


@pytest.mark.parametrize(
    ("content", "form", "message"),
    [
        (CALLS, "gaps(Strat)", r"no column 'Strat' for gaps\(Strat\).*did you mean 'Start'"),
        (CALLS, "gaps(Strat, day)", "no column 'Strat' for"),
        (CALLS, "gaps(Start + Edn)", "no column 'Edn' for"),
        (CALLS, "gap(Start)", r"did you mean 'gaps\(Start\)'"),
        (CALLS, "gaps(Start", r"write gaps\(TIME\) or gaps\(TIME, PERIOD\)"),
        (CALLS, "count(Start)", r"write count\(TIME, PERIOD\)"),
        (CALLS, "elapsed(Start, End, day)", r"write elapsed\(START, END\)"),
        (CALLS, "mean(Start)", "'mean' is not a form; the forms are gaps, elapsed"),
        (CALLS, "gaps(Start, shift)", "'shift' is not a period; the periods are hour, day"),
        (CALLS, "Start", r"row 2, column 'Start': .* not a number but a date.*gaps\(Start\)"),
        (CALLS, "gaps(kind)", "row 2, column 'kind': 'a' is not a date"),
        (CALLS, "elapsed(End, Start)", r"row 2: elapsed\(End, Start\) is negative.*1 more"),
        ("Count (n),b\n1,2\n", "Count (m)", r"did you mean 'Count \(n\)'"),
        ("a,b\n10:05,10:00\n", "elapsed(a, b)", "row 2.*negative.*a date of its own"),
        ("a,b\n10:05,10:70\n", "elapsed(a, b)", "row 2, column 'b': '10:70' is not a"),
        ("Day,At\n2024-01-01,8:00\n", "gaps(At)", r"without dates.*'Day \+ At'"),
        ("Day,At\n2024-01-01,8:00\n2024-01-02,8:00\n", "gaps(Day)", r"without times.*'Day \+ At'"),
        ("d,e\n2024-01-01,2024-01-01\n2024-01-02,2024-01-03\n", "count(d, hour)", r"'d \+ Time'"),
        (
            "In,At,Out,Till\n2024-01-01,8:00,2024-01-02,7:00\n2024-01-02,8:00,2024-01-02,9:00\n",
            "elapsed(In, Out)",
            r"without times.*'In \+ At'",
        ),
        ("t\n2024-01-01 08:00\n", "gaps(t)", "no two rows have times"),
        ("t\n2024-01-01 08:00Z\n2024-01-01 09:00\n", "gaps(t)", "row 3.*no time zone.*row 2"),
        ("t\n1024-01-01\n2024-01-01\n", "count(t, day)", r"365,242 empty days.*row 2\) and"),
        ("a,n\n1,2\n2,-1\n", "repeat(a, n)", "row 3, column 'n': '-1' is not a count"),
        ("a,n\n1,0.25\n", "repeat(a, n)", "row 2, column 'n': '0.25' is not a count"),
        ("a,n\n1,1\n2,1e300\n", "repeat(a, n)", "row 3.*past the limit of 10,000,000"),
    ],
)
def test_bad_input_gets_one_line(content, form, message, save, read):
    with pytest.raises(DataError, match=message) as caught:
        read(save(content), {"x": form}, time_unit="minutes")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("form", ["gaps(Start)", "elapsed(Start, End)"])
def test_a_missing_unit_is_asked_for(form, save, read):
    with pytest.raises(DataError, match=r"sales.csv: .*\) needs a time unit.*--time-unit"):
        read(save(CALLS), {"x": form})
    with pytest.raises(SettingError, match="seconds, minutes, hours, days, not 'weeks'"):
        read(save(CALLS), {"x": form}, time_unit="weeks")


@pytest.mark.slow
def test_the_charging_log_as_it_was_kept(real_data, read):
    columns = {
        "stay": "elapsed(Arrival, Departure)",
        "gap": "gaps(Arrival)",
        "within": "gaps(Arrival, day)",
        "n": "count(Arrival, day)",
    }
    options = {"time_unit": "minutes", "by": "Arrival", "every": "week"}
    batches = read(real_data / "ev_sessions.xlsx", columns, **options)
    stay, gap, within, n = (whole(batches, name) for name in columns)
    assert [len(each) for each in (stay, gap, within, n)] == [1878, 1877, 1657, 449]
    assert [round(np.mean(each), 3) for each in (stay, gap, within)] == [31.916, 343.812, 95.518]
    assert n.count(0) == 228
    assert "228 of 449 days" in batches.notes[0]
