"""Batches seen by the file or table that they came from, with each value's date if it has one."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._storage.atomic import StrPath
from rsstats.feeds._metadata import digest, portable_path
from rsstats.feeds._reading import FilesByInput, Reading, form_of
from rsstats.files import Batches
from rsstats.files._dates import holds_dates, read_dates
from rsstats.files._grouping import time_keys
from rsstats.files._open import is_frame, read_table
from rsstats.inputs._input_model import joined
from rsstats.inputs._observations import field_values, is_text
from rsstats.selection._batch import CheckedBatch
from rsstats.simulation._model import Model

NO_KEY = np.iinfo(np.int64).min
_MIXER = 0xBF58476D1CE4E5B9  # an odd number with well-mixed bits, from SplitMix64

Masks = dict[str, Array]  # for each input, a truth value for each of its values


class Column(NamedTuple):
    """One input's values in one source, and where each is."""

    values: Array
    keys: Array  # each value's date or label as a whole number, or NO_KEY
    rows: Array
    positions: Array  # among all of the input's values in the batches


@dataclass(frozen=True)
class Source:
    """A file, a table or a list of batches, with a column for each input that it feeds."""

    name: str
    columns: dict[str, Column]
    stamp: str = ""  # only a file has one: a digest of its place, time of writing and data
    row_word: str = "row"  # what a message calls one of `Column.rows`
    logged: bool = False  # whether its values are gaps or totals, of rows that `FedLogs` found new

    @property
    def size(self) -> int:
        return sum(len(column.values) for column in self.columns.values())

    @property
    def dated(self) -> bool:
        return all((column.keys != NO_KEY).all() for column in self.columns.values())


def values_by_input(model: Model, batches: Sequence[CheckedBatch]) -> dict[str, Array]:
    """Each input's values in the order of the batches, as numbers that are equal where they are."""
    return {
        name: _as_numbers(joined(batch[s] for batch in batches))
        for s, name in enumerate(model.inputs)
    }


def _as_numbers(values: Array) -> Array:
    """A number stands for itself, and a hash for a text or a row of fields."""
    if values.dtype.names:
        mixed = np.zeros(len(values), dtype=np.uint64)
        for field in field_values(values):
            mixed = (mixed ^ _as_numbers(field).view(np.uint64)) * np.uint64(_MIXER)
            mixed ^= mixed >> np.uint64(32)
    elif is_text(values):
        texts, codes = np.unique(values, return_inverse=True)
        digests = (hashlib.sha256(text.encode(errors="replace")).digest()[:8] for text in texts)
        mixed = np.frombuffer(b"".join(digests), dtype="<u8")[codes]
    else:
        return values.astype(float) + 0.0  # adding zero turns −0 into 0
    return (mixed >> np.uint64(11)).astype(float)  # the 53 bits that a float holds


def batch_sources(batches: Sequence[Any], values: Mapping[str, Array]) -> list[Source]:
    """The sources of batches that were made elsewhere. Dates come from `by`, or a Series' index."""
    if isinstance(batches, Batches):
        by_source: dict[str, dict[str, Column]] = {}
        for name in values:
            for label, column in _columns(batches, name, values[name]):
                by_source.setdefault(label, {})[name] = column
        return [Source(label, columns) for label, columns in by_source.items()]
    columns = {}
    for name, each in values.items():
        if len(positions := np.arange(len(each))):
            keys = _index_dates([batch[name] for batch in batches if _has(batch, name)], len(each))
            columns[name] = Column(each, keys, positions + 1, positions)
    return [Source("the data", columns, row_word="value")]


def file_sources(
    files: FilesByInput,
    reading: Reading,
    batches: Batches,
    values: Mapping[str, Array],
    base: StrPath,
) -> list[Source]:
    """The sources of the batches just read from `files`. Stamps name paths from `base`.

    Gaps and totals are left out, since they belong to no one file.
    """
    found: dict[str, tuple[Any, dict[str, Column]]] = {}
    for name, own in files.items():
        if name in batches.spanning():
            continue
        for file, (label, column) in zip(own, _columns(batches, name, values[name]), strict=True):
            found.setdefault(label if is_frame(file) else file, (file, {}))[1][name] = column
    sources = []
    for label, (file, unordered) in found.items():
        columns = {name: unordered[name] for name in values if name in unordered}
        keyless = all((column.keys == NO_KEY).all() for column in columns.values())
        if "by" not in reading and keyless and (dated := _dated_rows(file, reading)):
            rows, dates = dated
            for name, column in columns.items():
                keys = dates[np.searchsorted(rows, column.rows, "right") - 1]
                columns[name] = column._replace(keys=keys)
        sources.append(
            Source(label, columns, "" if is_frame(file) else _stamp(file, base, columns))
        )
    return sources


def log_sources(batches: Batches, values: Mapping[str, Array]) -> list[Source]:
    """The sources of the gaps and totals in batches that were read through `FedLogs`."""
    return [
        Source(label, {name: column}, logged=True)
        for name in values
        if name in batches.spanning()
        for label, column in _columns(batches, name, values[name])
    ]


def _has(batch: Any, name: str) -> bool:
    return hasattr(batch, "keys") and name in list(batch.keys())


def _index_dates(arrays: Sequence[Any], size: int) -> Array:
    """The keys of one input's arrays: their dates if all have a pandas index of dates."""
    pandas = sys.modules.get("pandas")
    if pandas and arrays and all(isinstance(a, pandas.Series | pandas.DataFrame) for a in arrays):
        index = arrays[0].index.append([each.index for each in arrays[1:]])
        dated = _dated_rows(pandas.DataFrame({"value": 0}, index=index), {})
        if dated and len(dated[1]) == size:
            return dated[1]
    return np.full(size, NO_KEY)


def _columns(batches: Batches, name: str, values: Array) -> Iterator[tuple[str, Column]]:
    """One input's column in each of its files, with the reader's name for that file."""
    if (origins := batches.origins(name)) is None:
        return
    for number, label in enumerate(origins.files):
        at = np.flatnonzero(origins.file_numbers == number)
        keys = np.full(len(at), NO_KEY) if origins.keys is None else origins.keys[at]
        yield label, Column(values[at], keys, origins.rows[at], at)


def _stamp(path: str, base: StrPath, columns: Mapping[str, Column]) -> str:
    arrays = [array for column in columns.values() for array in (column.values, column.keys)]
    written = os.stat(path).st_mtime_ns
    return digest(arrays, f"{portable_path(path, base)} {written} {list(columns)}")


def _dated_rows(file: Any, reading: Reading) -> tuple[Array, Array] | None:
    """The rows of a file or table and their dates, if a column holds dates beyond doubt."""
    if is_frame(file):  # its index comes first, as it would in a file
        levels = map(file.index.get_level_values, range(file.index.nlevels))
        parts = [*(level.to_frame(index=False) for level in levels), file]
    else:
        parts = [file] if os.path.isfile(file) else []  # a pipe cannot be read twice
    for part in parts:
        with contextlib.suppress(ValueError):  # unclear dates, or cells that hold arrays
            table = read_table(part, (), form_of(reading), others=True)
            for column in table.cells:
                if holds_dates(table, column):
                    return table.rows, time_keys(read_dates([table], column)[0])
    return None
