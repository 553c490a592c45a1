"""Gather each input's values from its tables into batches."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._batches import Batches, InputValues
from rsstats.files._grouping import Grouping
from rsstats.files._numbers import read_numbers
from rsstats.files._sources import InputTable
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING_TEXT, listing, name_rows


def collect(parts: Sequence[InputTable], grouping: Grouping, text: Collection[str]) -> Batches:
    """Return the batches, without empty cells and without batches that hold nothing."""
    names = dict.fromkeys(name for part in parts for name in part.columns)
    gathered = {name: _gather(name, parts, grouping, name in text) for name in names}
    used = np.unique(np.concatenate([batch for batch, *_ in gathered.values()]))
    inputs = {
        name: InputValues(values, np.append(np.searchsorted(batch, used), len(batch)), *sources)
        for name, (batch, values, *sources) in gathered.items()
    }
    notes = [note for part in parts for note in part.table.notes]
    if unused := np.setdiff1d(np.arange(len(grouping.labels)), used).tolist():
        notes.append(f"No batch for {listing(grouping.labels[i] for i in unused)}: no values.")
    return Batches(inputs, [grouping.labels[i] for i in used], list(dict.fromkeys(notes)))


def _gather(
    name: str, parts: Sequence[InputTable], grouping: Grouping, is_text: bool
) -> tuple[Any, ...]:
    """Return an input's batch numbers, values, rows and origins in order, places and keys."""
    pieces: list[tuple[NDArray[Any], ...]] = []
    places: list[tuple[str, str]] = []
    keys: list[NDArray[np.int64]] = []
    for i, (part, batch, rank) in enumerate(
        zip(parts, grouping.batches, grouping.ranks, strict=True)
    ):
        if name not in part.columns:
            continue
        table, column = part.table, part.columns[name]
        if not len(table.rows):
            table.notes.append(f"{table.file} has a header but no rows of data.")
        values, empty = (
            _texts_and_gaps(table, column) if is_text else _numbers_and_gaps(table, column)
        )
        if count := int(empty.sum()):
            cells = "1 empty or NA cell" if count == 1 else f"{count:,} empty or NA cells"
            table.note(column, f"left out {cells} ({name_rows(table.rows[empty])})")
        keep = ~empty & (batch >= 0)
        if not is_text and keep.any() and keep[-1] and _ends_in_sum(values[~empty]):
            keep[-1] = not table.last_row_differs
            verdict = "was kept; delete it if it is a total" if keep[-1] else "was left out"
            table.note(column, f"row {table.rows[-1]} is the sum of the rows above and {verdict}")
        origin = np.full(len(keep), len(places))
        pieces.append(tuple(array[keep] for array in (rank, batch, values, table.rows, origin)))
        places.append((table.file, table.headers[column]))
        if grouping.keys is not None:
            keys.append(grouping.keys[i][keep])
    rank, batch, values, rows, origin = map(np.concatenate, zip(*pieces, strict=True))
    if not len(values):
        files = listing(file for file, _ in places)
        if not any(len(part.table.rows) for part in parts if name in part.columns):
            raise DataError(f"{files} has a header but no rows of data")
        raise DataError(f"{files}: column {places[0][1]!r} has no values to put in a batch")
    order = np.lexsort((rank, batch))
    key = np.concatenate(keys)[order] if keys else None
    return batch[order], values[order], rows[order], origin[order], places, key


def _numbers_and_gaps(table: Table, column: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    values = read_numbers(table, column)
    return values, np.isnan(values)


def _texts_and_gaps(table: Table, column: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    texts = read_texts(table, column)
    size = 4 * len(texts) * max(map(len, texts), default=0)  # each takes the room of the longest
    _limits.check_limit(table.file, size, _limits.MAX_UNPACKED_BYTES, "bytes of text in a column")
    empty = np.array([text.lower() in MISSING_TEXT for text in texts], dtype=bool)
    return np.array(texts, dtype=str), empty


def _ends_in_sum(values: NDArray[np.float64]) -> bool:
    """Whether the last value is the sum of enough others for that to be no accident."""
    above = values[:-1]
    if np.count_nonzero(above) < 4:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(above.sum())
    return abs(total) > 2 * float(np.abs(above).max()) and math.isclose(total, values[-1])
