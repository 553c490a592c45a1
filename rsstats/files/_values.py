"""One input's values in a series of tables, for the forms that read each row on its own."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._durations import read_durations, unit_seconds
from rsstats.files._expressions import ColumnForm, Time
from rsstats.files._form import option
from rsstats.files._numbers import ends_in_sum, read_numbers
from rsstats.files._periods import Dates, Integers
from rsstats.files._placeholders import check_placeholders, note_long_times
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING_TEXT, as_text, name_rows, quoted
from rsstats.files._times import (
    Times,
    check_zones,
    has_only_dates,
    holds_clocks,
    read_clocks,
    read_times,
)

_DAY = np.timedelta64(1, "D")


class RowValues(NamedTuple):
    """Values, each with its row's position among all the rows of the series."""

    values: NDArray[Any]
    at: Integers
    dates: Dates | None = None


def column_values(
    tables: Sequence[Table], forms: Sequence[ColumnForm], is_text: bool, *, is_count: bool = False
) -> RowValues:
    """The filled cells of each table's column. A column of counts may end in a large one."""
    read = []
    for table, form in zip(tables, forms, strict=True):
        column = form.values[0]
        values, empty = _cells(table, form, is_text)
        note_empty(table, column, empty)
        keep = ~empty
        if not (is_text or is_count) and keep[-1:].any() and ends_in_sum(values[keep]):
            keep[-1] = not table.last_row_differs
            verdict = "was kept; delete it if it is a total" if keep[-1] else "was left out"
            table.note(column, f"row {table.rows[-1]} is the sum of the rows above and {verdict}")
        read.append((values[keep], keep))
    values, keep = map(np.concatenate, zip(*read, strict=True))
    return RowValues(values, np.flatnonzero(keep))


def note_empty(table: Table, column: str, empty: NDArray[np.bool_]) -> None:
    if count := int(empty.sum()):
        cells = "1 empty or NA cell" if count == 1 else f"{count:,} empty or NA cells"
        table.note(column, f"left out {cells} ({name_rows(table.rows[empty])})")


def note_empty_times(table: Table, time: Time, empty: NDArray[np.bool_]) -> None:
    """As `note_empty`, under whichever of a time's columns is the empty one."""
    lacking = np.isnat(read_clocks(table, time[-1])) if time[1:] and empty.any() else empty
    note_empty(table, time[0], empty & ~lacking)
    note_empty(table, time[-1], empty & lacking)


def _cells(table: Table, form: ColumnForm, is_text: bool) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """A column's values, and which are empty."""
    column = form.values[0]
    if is_text:
        texts = read_texts(table, column)
        size = 4 * len(texts) * max(map(len, texts), default=0)  # each has the longest's room
        _check_text_size(table, size)
        empty = np.array([text.lower() in MISSING_TEXT for text in texts], dtype=bool)
        return np.array(texts, dtype=str), empty
    if form.kind in ("h:mm", "m:ss"):
        values = read_durations(table, column, form.kind)
    else:
        values = read_numbers(table, column)
    return values, np.isnan(values)


def _check_text_size(table: Table, size: int) -> None:
    _limits.check_limit(table.file, size, _limits.MAX_UNPACKED_BYTES, "bytes of text in a column")


def repeated_values(tables: Sequence[Table], form: ColumnForm, is_text: bool) -> RowValues:
    """Each value as often as its count says, with the copies of a row side by side."""
    found = column_values(tables, [form] * len(tables), is_text, is_count=True)
    counts = np.concatenate([_counts(table, form.values[1]) for table in tables])[found.at]
    _check_text_size(tables[0], int(counts.sum()) * found.values.itemsize * is_text)
    return RowValues(found.values.repeat(counts), found.at.repeat(counts))


def _counts(table: Table, column: str) -> Integers:
    counts = read_numbers(table, column)
    note_empty(table, column, np.isnan(counts))
    counts = np.nan_to_num(counts)
    with np.errstate(over="ignore"):
        too_many = counts.cumsum() > _limits.MAX_ROWS
    for bad, problem in (
        ((counts < 0) | (counts % 1 != 0), "is not a count; it must be a whole number from 0"),
        (too_many, f"takes the counts past the limit of {_limits.MAX_ROWS:,} values in a file"),
    ):
        if bad.any():
            at = int(bad.argmax())
            raise DataError(
                f"{table.place(at, column)}: {quoted(table.cells[column][at])} {problem}"
            )
    return counts.astype(np.int64)


def shuffled(at: Integers) -> Integers:
    """An order for repeated values that depends only on the counts.

    A frequency table is sorted by value. In that order, its first batches would hold only the
    smallest values, and would decide the selection.
    """
    seed = int.from_bytes(hashlib.sha256(at.astype("<i8").tobytes()).digest()[:8])
    return np.argsort(np.random.PCG64(seed).random_raw(len(at)), kind="stable")


def is_dated(tables: Sequence[Table], time: Time) -> bool:
    """Whether a START or END is more than a time of day."""
    return len(time) == 2 or not any(holds_clocks(table, time[0]) for table in tables)


def elapsed_values(tables: Sequence[Table], form: ColumnForm) -> RowValues:
    """END less START, in the `time_unit`."""
    subject = f"{tables[0].file}: {form.spelled(tables[0].headers)}"
    dated = [is_dated(tables, time) for time in form.times]
    starts, ends = (
        read_times(tables, time) if has_date else [_undated(table, time[0]) for table in tables]
        for time, has_date in zip(form.times, dated, strict=True)
    )
    start_time, end_time = form.times
    # Without a date of its own, an end that is before the start may be on the next day.
    one_date = not all(dated) or (len(start_time) == 2 and start_time[0] in end_time)
    lengths = []
    for table, start, end in zip(tables, starts, ends, strict=True):
        for time, each in zip(form.times, (start, end), strict=True):
            note_empty_times(table, time, np.isnat(each.local))
        doubted = np.zeros(len(table.rows), dtype=bool)
        if all(dated):
            doubted = check_placeholders(table, form.times, [start.local, end.local])
            check_zones([table, table], [start_time[-1], end_time[-1]], [start, end])
            _check_dates_alone(table, form, start, end)
            length = end.instants - start.instants
        else:
            length = _time_of_day(end.local, dated[1]) - _time_of_day(start.local, dated[0])
        seconds = _past_midnight(table, form, length, one_date) / np.timedelta64(1, "s")
        note_long_times(table, form.spelled(table.headers), np.where(doubted, np.nan, seconds))
        lengths.append(seconds / unit_seconds(table, subject))
    values = np.concatenate(lengths)
    at = np.flatnonzero(~np.isnan(values))
    if not any(dated):
        return RowValues(values[at], at)
    dates = np.concatenate([each.local for each in (starts if dated[0] else ends)])
    return RowValues(values[at], at, dates[at])


def _check_dates_alone(table: Table, form: ColumnForm, start: Times, end: Times) -> None:
    """Refuse whole days where the unit is finer and the file seems to hold the times of day."""
    clock = table.first_of_kind("clock")
    if clock is None or table.form.time_unit == "days":
        return
    for time, each in zip(form.times, (start, end), strict=True):
        if len(time) == 1 and has_only_dates(each.local):
            date = table.headers[time[0]]
            raise DataError(
                f"{table.file}, column {date!r} holds dates without times of day; add the column "
                f"of times, as in {date + ' + ' + clock!r}, or give {option('time_unit', 'days')}"
            )


def _undated(table: Table, column: str) -> Times:
    clocks = read_clocks(table, column)
    no_offsets = np.full_like(clocks, np.timedelta64("NaT", "us"))
    return Times(np.datetime64(0, "us") + clocks, no_offsets)


def _time_of_day(times: Dates, has_date: bool) -> Any:
    return times - (times.astype("datetime64[D]") if has_date else np.datetime64(0, "D"))


def _past_midnight(table: Table, form: ColumnForm, lengths: Any, one_date: bool) -> Any:
    """Refuse a negative length, unless under 12 hours and a midnight between would explain it."""
    overnight = one_date & (lengths < -np.timedelta64(12, "h"))
    lengths = np.where(overnight, lengths + _DAY, lengths)
    name = form.spelled(table.headers)
    if (negative := np.flatnonzero(lengths < np.timedelta64(0, "s"))).size:
        at = negative[0]
        start, end = (" ".join(as_text(table.cells[c][at]) for c in time) for time in form.times)
        others = f" (as in {len(negative) - 1:,} more rows)" if len(negative) > 1 else ""
        remedy = "give the end a date of its own" if one_date else "empty one of the cells"
        raise DataError(
            f"{table.file}, row {table.rows[at]}: {name} is negative, since the "
            f"end {end!r} is before the start {start!r}{others}; correct the row, or {remedy}"
        )
    if overnight.any():
        rows = name_rows(table.rows[overnight])
        table.notes.append(f"{table.file}, {rows}: {name} was taken to pass midnight.")
    return lengths
