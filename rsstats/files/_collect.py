"""Gather each input's values from its tables into batches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._batches import Batches, InputValues, Place
from rsstats.files._events import Carry, check_times_of_day, note_overlaps, read_log
from rsstats.files._expressions import ColumnForm
from rsstats.files._gaps import gap_values
from rsstats.files._grouping import Cutting, Grouping, RowGroups, group_rows, time_keys
from rsstats.files._pairs import paired
from rsstats.files._periods import Integers
from rsstats.files._series import TableSeries
from rsstats.files._table import Table
from rsstats.files._text import listing
from rsstats.files._totals import Totals, period_totals
from rsstats.files._values import (
    RowValues,
    column_values,
    elapsed_values,
    repeated_values,
    shuffled,
)

_ROW_BITS = 24  # a file has fewer rows than 2²⁴, which leaves the higher bits for its number


class _Placed(NamedTuple):
    """An input's values, each with its batch's number, in the order of the batches."""

    batches: Integers
    data: InputValues


def collect(
    all_series: Sequence[TableSeries], cutting: Cutting, carry: Carry | None, may_be_empty: bool
) -> Batches:
    """Return the batches, without empty cells and without batches that hold nothing."""
    totals = {
        name: _totals(name, series, carry)
        for series in all_series
        for name, forms in series.forms.items()
        if forms[0].is_total
    }
    grouping = group_rows(all_series, cutting, [each.batch_times for each in totals.values()])
    placed: dict[str, _Placed] = {}
    for series, rows in zip(all_series, grouping.series, strict=True):
        for table in series.tables:
            if not len((table.whole or table).rows):
                table.notes.append(f"{table.file} has a header but no rows of data.")
        for name, forms in series.forms.items():
            if name in totals:
                placed[name] = _place_totals(name, series, totals[name], rows, grouping)
            else:
                found = _row_values(name, series, carry)
                placed[name] = _place_rows(name, series, found, rows, grouping)
            waits = carry is not None and forms[0].spans_rows
            if not (len(placed[name].batches) or waits or (may_be_empty and series.is_filtered)):
                raise _nothing_read(name, series)
    used = np.unique(np.concatenate([each.batches for each in placed.values()]))
    inputs = {
        name: data._replace(bounds=np.append(np.searchsorted(batches, used), len(batches)))
        for name, (batches, data) in placed.items()
    }
    notes = [note for series in all_series for table in series.tables for note in table.notes]
    unused = np.setdiff1d(np.arange(len(grouping.labels)), used).tolist()
    if unused and all(series.has_row_values and not series.time for series in all_series):
        notes.append(f"No batch for {listing(grouping.labels[i] for i in unused)}: no values.")
    tables = [table for series in all_series for table in series.tables]
    unit = tables[0].form.time_unit
    plain = all(f[0].kind == "column" for series in all_series for f in series.forms.values())
    if unit and plain and used.size and not any(table.timed for table in tables):
        notes.append(f"No input is read from durations, so nothing was converted to {unit}.")
    labels = [grouping.label(i) for i in used.tolist()]
    pairs = {name: each for series in all_series for name, each in paired(series, inputs).items()}
    return Batches(inputs, labels, list(dict.fromkeys(notes)), tables=pairs)


def _log_and_events(name: str, series: TableSeries, carry: Carry | None) -> Any:
    log = read_log(series.tables, series.forms[name][0])
    if carry is None:
        note_overlaps(log)
    events = log.events if carry is None else carry(name, log)
    check_times_of_day(log, events)
    return log, events


def _totals(name: str, series: TableSeries, carry: Carry | None) -> Totals:
    return period_totals(*_log_and_events(name, series, carry), leave_open=carry is not None)


def _row_values(name: str, series: TableSeries, carry: Carry | None) -> RowValues:
    form, is_text = series.forms[name][0], name in series.text
    if form.kind == "gaps":
        return gap_values(*_log_and_events(name, series, carry))
    if form.kind == "elapsed":
        return elapsed_values(series.tables, form)
    if form.kind == "repeat":
        return repeated_values(series.tables, form, is_text)
    return column_values(series.tables, series.forms[name], is_text)


def _place_rows(
    name: str, series: TableSeries, found: RowValues, rows: RowGroups, grouping: Grouping
) -> _Placed:
    """Each value goes in its row's batch."""
    at, kind = found.at, series.forms[name][0].kind
    order, marks = np.flatnonzero(rows.batches[at] >= 0), at
    tables = np.repeat(np.arange(len(series.tables)), [len(t.rows) for t in series.tables])[at]
    batches = rows.batches[at]
    if kind == "repeat":
        marks = at << _ROW_BITS | np.arange(len(at)) - np.searchsorted(at, at)
        order = order[shuffled(at[order])]
    # A row that is repeated stands for many values, so `batch_size` counts those.
    if recounted := kind == "repeat" and grouping.size:
        batches = tables if rows.keys is None else np.zeros_like(tables)
    order = order[np.lexsort((rows.ranks[at[order]], batches[order]))]
    at, tables = at[order], tables[order]
    batches = grouping.by_size(len(at)) if recounted else batches[order]
    numbers = np.concatenate([table.rows for table in series.tables])[at]
    dates = _taken(rows.dates, at) if found.dates is None else found.dates[order]
    data = InputValues(
        values=found.values[order],
        bounds=np.zeros(1, dtype=np.int64),
        places=_places(name, series),
        place_numbers=tables,
        rows=numbers,
        row_ids=None if kind == "repeat" else np.array(series.ids)[tables] << _ROW_BITS | numbers,
        marks=marks[order],
        keys=_taken(rows.keys, at),
        dates=dates,
    )
    return _Placed(batches, data)


def _place_totals(
    name: str, series: TableSeries, totals: Totals, rows: RowGroups, grouping: Grouping
) -> _Placed:
    """Each period goes whole in one batch."""
    anchors = totals.anchors
    if grouping.size:
        batches = grouping.by_size(len(totals.values))
    elif grouping.by_time is not None:
        batches = grouping.by_time(totals.batch_times)
    elif series.by is None:
        batches = anchors.tables
    else:  # by labels: that of the nearest row which has one
        labelled = np.flatnonzero(rows.batches >= 0)
        assert rows.dates is not None
        labelled = labelled[np.argsort(rows.dates[labelled], kind="stable")]
        nearest = np.searchsorted(rows.dates[labelled], anchors.local, "right") - 1
        batches = np.append(rows.batches[labelled], 0)[np.maximum(nearest, 0)]
    order = np.argsort(batches, kind="stable")
    data = InputValues(
        values=totals.values[order],
        bounds=np.zeros(1, dtype=np.int64),
        places=_places(name, series),
        place_numbers=anchors.tables[order],
        rows=anchors.rows[order],
        row_ids=None,
        marks=order,
        keys=time_keys(totals.starts[order]),
        dates=totals.starts[order],
    )
    return _Placed(batches[order], data)


def _taken(array: NDArray[Any] | None, at: Integers) -> NDArray[Any] | None:
    return None if array is None else array[at]


def _places(name: str, series: TableSeries) -> list[Place]:
    return [
        Place(
            table.file, form.spelled(table.headers), unread, form, table.where, _unit(table, form)
        )
        for table, form, unread in zip(
            series.tables, series.forms[name], series.unread, strict=True
        )
    ]


def _unit(table: Table, form: ColumnForm) -> str | None:
    """The `time_unit`, if the values just read were converted to it."""
    converted = form.kind in ("gaps", "elapsed") or table.timed.intersection(form.values[:1])
    return table.form.time_unit if converted and form.kind != "text" else None


def _nothing_read(name: str, series: TableSeries) -> DataError:
    files, place = listing(table.file for table in series.tables), _places(name, series)[0]
    if not any(len(table.rows) for table in series.tables):
        return DataError(f"{files} has a header but no rows of data")
    if place.form.kind == "gaps":
        within = f" in one {place.form.period}" if place.form.period else ""
        return DataError(
            f"{files}: {place.column} has no values, as no two rows have times{within}"
        )
    return DataError(f"{files}: column {place.column!r} has no values to put in a batch")
