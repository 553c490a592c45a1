import datetime as dt

import pandas as pd
import pytest

from rsstats._core.errors import DataError


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        *[(cell, 134) for cell in ("0:02:14", "00:02:14", "0 days 00:02:14", "PT2M14S", "2m 14s")],
        *[(cell, 93_784) for cell in ("26:03:04", "1 day, 2:03:04", "1.02:03:04", "P1DT2H3M4S")],
        *[("0:02:14.5", 134.5), ("0:02:14,25", 134.25), ("1,5 h", 5400), ("250 ms", 0.25)],
    ],
)
def test_spellings(cell, seconds, save, read, lists):
    file = save(f"call;talk\n1;{cell}\n2;\n")
    assert lists(read(file, "talk", time_unit="seconds"), "talk") == [[seconds]]
    assert lists(read(file, "talk", time_unit="hours"), "talk") == [[seconds / 3600]]


def test_typed_durations(save, read, lists):
    lengths = [dt.timedelta(seconds=90), None, dt.timedelta(hours=26)]
    frame = pd.DataFrame({"n": [1, 2, 3], "talk": pd.to_timedelta(lengths)})
    frame.to_parquet("talk.parquet")
    book = save({"Calls": [["n", "talk"], [1, dt.time(0, 1, 30)], [2, None], [3, lengths[2]]]})
    for source in (frame, frame.astype(object), "talk.parquet", save(frame.to_csv()), book):
        assert lists(read(source, "talk", time_unit="minutes"), "talk") == [[1.5, 1560]]
        with pytest.raises(DataError, match=r"column 'talk': .* is a duration.*--time-unit"):
            read(source, "talk")


def test_two_numbers_are_never_guessed(save, read):
    file = save("talk\n1:00:30\n2:30\n")
    with pytest.raises(DataError, match=r"row 3.*'2:30' could be.*h:mm\(talk\) or m:ss\(talk\)"):
        read(file, "talk", time_unit="minutes")
    (batch,) = read(file, {"a": "h:mm(talk)", "b": "m:ss(talk)"}, time_unit="minutes")
    assert (batch["a"].tolist(), batch["b"].tolist()) == ([60.5, 150], [60.5, 2.5])


def test_a_bare_number_among_durations_is_refused(save, read):
    with pytest.raises(DataError, match="row 4, column 'talk': '95' is not a duration"):
        read(save("talk\n0:01:00\n0:02:00\n95\n"), "talk", time_unit="seconds")


def test_plain_numbers_are_not_converted_and_a_note_says_so(save, read, lists):
    batches = read(save("talk\n5\n"), time_unit="hours")
    assert lists(batches, "talk") == [[5]]
    assert batches.notes == ("No input is read from durations, so nothing was converted to hours.",)


@pytest.mark.parametrize(
    "cells",
    [
        *(["0:02:14", bad] for bad in ("-0:01:00", "-1 days +23:59:30", "-1.00:00:30")),
        ["5 min", "-3 min"],
        pd.to_timedelta([5, -3], "s"),
    ],
)
def test_a_negative_duration_is_refused(cells, read):
    with pytest.raises(DataError, match=r"row 2, column 'talk': .* is a negative duration"):
        read(pd.DataFrame({"talk": cells}), "talk", time_unit="minutes")


def stays(save, start, end):
    return save(
        "A,D\n2024-01-01 10:00,2024-01-01 11:00\n2024-01-01 10:30,2024-01-01 11:00\n"
        f"{start} 12:00,{end} 13:00\n"
    )


@pytest.mark.parametrize("form", ["elapsed(A, D)", "gaps(D, day)", "count(D, year)"])
def test_an_open_session_is_refused(form, save, read):
    with pytest.raises(DataError, match="row 4, column 'D': '9999-12-31 13:00' stands for"):
        read(stays(save, "2024-01-01", "9999-12-31"), {"x": form}, time_unit="minutes")


@pytest.mark.parametrize(
    ("form", "start", "end", "note"),
    [
        ("elapsed(A, D)", "1900-01-01", "2024-01-01", "column 'A': 1900-01-01 (row 4) is far"),
        ("elapsed(A, D)", "1970-01-01", "2024-01-01", "column 'A': 1970-01-01 (row 4) is far"),
        ("elapsed(A, D)", "2024-01-01", "2099-12-31", "column 'D': 2099-12-31 (row 4) is far"),
        ("gaps(A, day)", "1970-01-01", "2024-01-01", "column 'A': 1970-01-01 (row 4) is far"),
        ("elapsed(A, D)", "2024-01-01", "2025-01-01", "row 4: elapsed(A, D) is over 1,000 times"),
    ],
)
def test_a_doubtful_date_is_noted_with_its_row(form, start, end, note, save, read):
    batches = read(stays(save, start, end), {"x": form}, time_unit="minutes")
    assert [note in each for each in batches.notes] == [True]


def test_a_log_may_really_start_in_1970(save, read):
    file = save("A,D\n1970-01-01 10:00,1970-01-01 11:00\n1970-01-02 10:00,1970-01-02 10:30\n")
    batches = read(file, {"x": "elapsed(A, D)"}, time_unit="minutes")
    assert (batches[0]["x"].tolist(), batches.notes) == ([60, 30], ())
