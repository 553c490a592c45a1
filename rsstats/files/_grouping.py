"""Decide which batch each row belongs to, and the order of the rows."""

import hashlib
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.errors import SettingError
from rsstats.files._dates import holds_dates
from rsstats.files._expressions import Time
from rsstats.files._periods import PERIODS, Dates, Integers, period_numbers, period_starts
from rsstats.files._series import TableSeries
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING_TEXT, as_text, name_key, name_rows
from rsstats.files._times import read_times


class Cutting(NamedTuple):
    """The options that cut the rows into batches, besides `by`."""

    every: str | None
    batch_size: int | None


class RowGroups(NamedTuple):
    """For each row of a series: its batch (-1 for none), its rank in that batch, and its date.

    `keys` stand for the row's time or its cell in `by`, and are the same for those in any file.
    """

    batches: Integers
    ranks: Integers
    keys: Integers | None = None
    dates: Dates | None = None


class Grouping(NamedTuple):
    """The batches of the rows of every series, and how to batch values that are not rows."""

    series: list[RowGroups]
    labels: list[str]
    by_time: Callable[[Dates], Integers] | None = None  # if `by` holds dates
    size: int | None = None

    def by_size(self, count: int) -> Integers:
        assert self.size is not None
        return np.arange(count) // min(self.size, count + 1)

    def label(self, batch: int) -> str:
        return self.labels[batch] if batch < len(self.labels) else str(batch + 1)


def group_rows(
    all_series: Sequence[TableSeries], cutting: Cutting, extra: Sequence[Dates]
) -> Grouping:
    """Group the rows of all tables. Grouping by date also makes batches for the `extra` times."""
    if all_series[0].by is None:
        grouping = _by_file(all_series)
    else:
        grouping = _by_column(all_series, cutting.every, extra)
    ordered = [_in_time(*pair) for pair in zip(all_series, grouping.series, strict=True)]
    grouping = grouping._replace(series=ordered)
    if cutting.batch_size is None:
        return grouping
    return _by_size(all_series, grouping._replace(size=int(cutting.batch_size)))


def _by_file(all_series: Sequence[TableSeries]) -> Grouping:
    files: list[list[str]] = [[] for _ in range(max(len(each.tables) for each in all_series))]
    groups = []
    for series in all_series:
        sizes = [len(table.rows) for table in series.tables]
        batches = np.repeat(np.arange(len(sizes)), sizes)
        groups.append(RowGroups(batches, np.zeros_like(batches)))
        for names, table in zip(files, series.tables, strict=False):
            names.append(table.file)
    return Grouping(groups, [", ".join(dict.fromkeys(names)) for names in files])


def _by_column(
    all_series: Sequence[TableSeries], every: str | None, extra: Sequence[Dates]
) -> Grouping:
    tables, by = [table for series in all_series for table in series.tables], all_series[0].by
    assert by is not None
    if any(series.by != by for series in all_series):
        raise SettingError("by must name the same columns in every input's files")
    wholes = [table.whole or table for table in tables]
    if every or len(by) == 2 or all(holds_dates(t, by[0]) for t in wholes if len(t.rows)):
        grouping = _by_date(tables, by, every, extra)
    else:
        grouping = _by_value(tables, by[0])
    for table, rows in zip(tables, grouping.series, strict=True):
        if (gaps := rows.batches < 0).any():
            table.note(by[0], f"left out {name_rows(table.rows[gaps])}, where it is empty")
        if (np.diff(rows.ranks[~gaps]) < 0).any() and not _is_log(all_series, table):
            table.note(by[0], "the rows were out of order and have been sorted")
    each_table = iter(grouping.series)
    groups = []
    for series in all_series:
        fields = zip(*(next(each_table) for _ in series.tables), strict=True)
        groups.append(RowGroups._make(f[0] if f[0] is None else np.concatenate(f) for f in fields))
    return grouping._replace(series=groups)


def _is_log(all_series: Sequence[TableSeries], table: Table) -> bool:
    """Whether a form reads times in a table. Its rows are then expected in any order."""
    return any(series.time for series in all_series if any(t is table for t in series.tables))


def _by_date(
    tables: Sequence[Table], by: Time, every: str | None, extra: Sequence[Dates]
) -> Grouping:
    def rounded(times: Dates) -> Dates:
        if every is None:
            return times
        starts, known = times.astype("datetime64[us]"), ~np.isnat(times)
        starts[known] = period_starts(period_numbers(times[known], every), every)
        return starts

    times = [each.local for each in read_times(tables, by)]
    distinct = np.unique(rounded(np.concatenate([*times, *extra])))
    distinct = distinct[~np.isnat(distinct)]

    def batches(times: Dates) -> Integers:
        return np.where(np.isnat(times), -1, np.searchsorted(distinct, rounded(times)))

    groups = [RowGroups(batches(each), time_keys(each), time_keys(each), each) for each in times]
    label = PERIODS[every] if every else as_text
    return Grouping(groups, [label(time) for time in distinct.tolist()], by_time=batches)


def time_keys(times: Dates) -> Integers:
    """Times as whole numbers, in one unit whatever the file's."""
    return times.astype("datetime64[us]").astype(np.int64)


def _in_time(series: TableSeries, rows: RowGroups) -> RowGroups:
    """Where a form reads the rows' times, those put the rows in order, after any other `by`."""
    if (time := series.time) is None:
        return rows
    times = read_times(series.tables, time)
    local = np.concatenate([each.local for each in times])
    order = np.argsort(np.concatenate([each.instants for each in times]), kind="stable")
    if series.by and list(map(name_key, series.by)) != list(map(name_key, time)):
        order = order[np.argsort(rows.ranks[order], kind="stable")]
    keys, dates = time_keys(local), local
    if rows.keys is not None:
        keys = np.where(np.isnat(local), rows.keys, keys)
    if rows.dates is not None:
        dates = np.where(np.isnat(local), rows.dates, local)
    return RowGroups(rows.batches, np.argsort(order), keys, dates)


def _by_value(tables: Sequence[Table], by: str) -> Grouping:
    columns = [read_texts(table, by) for table in tables]
    spellings = {
        text: re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
        for text in dict.fromkeys(text for column in columns for text in column)
        if text.lower() not in MISSING_TEXT
    }
    labels = _in_order(list(dict.fromkeys(spellings.values())))
    number = {label: i for i, label in enumerate(labels)}
    lookup = {text: number[label] for text, label in spellings.items()}
    batches = [np.array([lookup.get(t, -1) for t in column], dtype=np.int64) for column in columns]
    digests = b"".join(hashlib.sha256(label.encode()).digest()[:8] for label in [*labels, ""])
    keys = np.frombuffer(digests, dtype="<i8")
    return Grouping([RowGroups(batch, batch, keys[batch]) for batch in batches], labels)


def _in_order(labels: list[str]) -> list[str]:
    """Sort labels that count (7, "week 7", "2024-07"); leave others as they first appear."""
    if all(re.fullmatch(r"-?\d{1,30}", label) for label in labels):
        return sorted(labels, key=int)
    numbers = {label: [int(n) for n in re.findall(r"\d{1,30}", label)] for label in labels}
    one_pattern = len({re.sub(r"\d+", "0", label) for label in labels}) == 1
    if one_pattern and all(len(n) < 2 or n[0] >= 1000 for n in numbers.values()):
        return sorted(labels, key=numbers.__getitem__)
    return labels


def _by_size(all_series: Sequence[TableSeries], grouping: Grouping) -> Grouping:
    groups, size = [], grouping.size
    assert size is not None
    for series, rows in zip(all_series, grouping.series, strict=True):
        batches, kept = rows.batches.copy(), np.flatnonzero(rows.batches >= 0)
        batches[kept[np.argsort(rows.ranks[kept], kind="stable")]] = grouping.by_size(len(kept))
        groups.append(rows._replace(batches=batches))
        if (rest := len(kept) % size) and series.has_row_values:
            last = series.tables[-1]
            last.notes.append(f"{last.file}: the last batch has only {rest:,} of {size:,} rows.")
    count = 1 + max(int(rows.batches.max(initial=-1)) for rows in groups)
    return grouping._replace(series=groups, labels=[str(i + 1) for i in range(count)])
