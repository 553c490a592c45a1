"""Decide which batch each row belongs to, and the order of the rows."""

import datetime as dt
import hashlib
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats.files._dates import holds_dates, read_dates
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING_TEXT, as_text, name_rows

PERIODS: dict[str, Callable[[dt.date], str]] = {
    "day": dt.date.isoformat,
    "week": lambda day: "{}-W{:02}".format(*day.isocalendar()),
    "month": lambda day: f"{day.year}-{day.month:02}",
    "quarter": lambda day: f"{day.year}-Q{(day.month + 2) // 3}",
    "year": lambda day: str(day.year),
}
Integers = NDArray[np.int64]


class Grouping(NamedTuple):
    """For each table, each row's batch (-1 for none) and its rank in time; and the labels.

    `keys` stand for the cells in `by`, and are the same for the same time or label in any file.
    """

    batches: list[Integers]
    ranks: list[Integers]
    labels: list[str]
    keys: list[Integers] | None = None


def group_rows(
    tables: Sequence[Table],
    series: Sequence[Sequence[int]],
    by: str | None,
    every: str | None,
    batch_size: int | None,
) -> Grouping:
    """Group the rows of all tables. A series holds the positions of tables that follow on."""
    if by is None:
        ranks = [np.zeros(len(table.rows), dtype=np.int64) for table in tables]
        grouping = _by_file(tables, series, ranks)
    else:
        filled = [table for table in tables if len(table.rows)]
        is_dated = every is not None or all(holds_dates(table, by) for table in filled)
        grouping = _by_date(tables, by, every) if is_dated else _by_value(tables, by)
        for table, batch, rank in zip(tables, grouping.batches, grouping.ranks, strict=True):
            if (gaps := batch < 0).any():
                table.note(by, f"left out {name_rows(table.rows[gaps])}, where it is empty")
            if (np.diff(rank[~gaps]) < 0).any():
                table.note(by, "the rows were out of order and have been sorted")
    return grouping if batch_size is None else _by_size(tables, series, grouping, batch_size)


def _by_file(
    tables: Sequence[Table], series: Sequence[Sequence[int]], ranks: list[Integers]
) -> Grouping:
    batches = list(ranks)
    files: list[list[str]] = [[] for _ in range(max(map(len, series)))]
    for members in series:
        for batch, i in enumerate(members):
            batches[i] = ranks[i] + batch
            files[batch].append(tables[i].file)
    return Grouping(batches, ranks, [", ".join(dict.fromkeys(names)) for names in files])


def _by_date(tables: Sequence[Table], by: str, every: str | None) -> Grouping:
    times = read_dates(tables, by)
    keys = [time.astype("datetime64[D]") for time in times] if every else times
    distinct = np.unique(np.concatenate([key[~np.isnat(key)] for key in keys]))
    label: Callable[[Any], str] = PERIODS[every] if every else as_text
    labels: dict[str, int] = {}
    numbers = [labels.setdefault(label(key), len(labels)) for key in distinct.tolist()]
    lookup = np.array([*numbers, -1])  # NaT sorts last
    batches = [lookup[np.searchsorted(distinct, key)] for key in keys]
    row_keys = [time_keys(time) for time in times]
    return Grouping(batches, [time.astype(np.int64) for time in times], list(labels), row_keys)


def time_keys(times: NDArray[np.datetime64]) -> Integers:
    """Times as whole numbers, in one unit whatever the file's."""
    return times.astype("datetime64[us]").astype(np.int64)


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
    return Grouping(batches, batches, labels, [keys[batch] for batch in batches])


def _in_order(labels: list[str]) -> list[str]:
    """Sort labels that count (7, "week 7", "2024-07"); leave others as they first appear."""
    if all(re.fullmatch(r"-?\d{1,30}", label) for label in labels):
        return sorted(labels, key=int)
    numbers = {label: [int(n) for n in re.findall(r"\d{1,30}", label)] for label in labels}
    one_pattern = len({re.sub(r"\d+", "0", label) for label in labels}) == 1
    if one_pattern and all(len(n) < 2 or n[0] >= 1000 for n in numbers.values()):
        return sorted(labels, key=numbers.__getitem__)
    return labels


def _by_size(
    tables: Sequence[Table], series: Sequence[Sequence[int]], order: Grouping, size: int
) -> Grouping:
    batches, count = list(order.batches), 0
    for members in series:
        batch = np.concatenate([order.batches[i] for i in members])
        rank = np.concatenate([order.ranks[i] for i in members])
        kept = np.flatnonzero(batch >= 0)
        step = min(size, len(kept) + 1)
        batch[kept[np.argsort(rank[kept], kind="stable")]] = np.arange(len(kept)) // step
        cuts = np.cumsum([len(tables[i].rows) for i in members])[:-1]
        for i, part in zip(members, np.split(batch, cuts), strict=True):
            batches[i] = part
        count = max(count, -(-len(kept) // size))
        if rest := len(kept) % size:
            last = tables[members[-1]]
            last.notes.append(f"{last.file}: the last batch has only {rest:,} of {size:,} rows.")
    return Grouping(batches, order.ranks, [str(i + 1) for i in range(count)], order.keys)
