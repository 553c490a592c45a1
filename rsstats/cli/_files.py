"""Batches seen file by file, with each value's date where the file gives one."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats._storage.atomic import StrPath
from rsstats.cli._data import Reading, form_of, paths
from rsstats.files import Batches
from rsstats.files._dates import holds_dates, read_dates
from rsstats.files._grouping import time_keys
from rsstats.files._open import read_table
from rsstats.simulation._model import Model

NO_KEY = np.iinfo(np.int64).min


class Column(NamedTuple):
    """One input's values in one file, their dates or labels, and where each is."""

    values: Array
    keys: Array
    rows: Array
    positions: Array  # among all of the input's values in the batches


@dataclass(frozen=True)
class DataFile:
    name: str
    stamp: str  # equal only for the very same file: its place, time of writing and data
    columns: dict[str, Column]

    @property
    def size(self) -> int:
        return sum(len(column.values) for column in self.columns.values())

    @property
    def dated(self) -> bool:
        return all((column.keys != NO_KEY).all() for column in self.columns.values())


def digest(arrays: Iterable[Array], text: str = "") -> str:
    """A fingerprint that is the same on every machine."""
    found = hashlib.sha256(text.encode(errors="replace"))
    for array in arrays:
        found.update(b"%d:" % len(array) + array.astype(array.dtype.newbyteorder("<")).tobytes())
    return found.hexdigest()[:24]


def relative(path: StrPath, base: StrPath) -> str:
    """The way from `base` to `path`, which stays true when a folder that holds both is moved."""
    real = os.path.realpath(path)
    with contextlib.suppress(ValueError):  # on another drive
        if os.path.dirname(common := os.path.commonpath([real, os.path.realpath(base)])) != common:
            real = os.path.relpath(real, os.path.realpath(base))
    return real.replace(os.sep, "/")


def data_files(
    model: Model,
    files: Mapping[str, Sequence[str]],
    reading: Reading,
    batches: Batches,
    coded: Sequence[tuple[Array, ...]],
    base: StrPath,
) -> list[DataFile]:
    columns: dict[str, dict[str, Column]] = {path: {} for path in paths(files)}
    dates = {path: None if "by" in reading else _dates(path, reading) for path in columns}
    for s, name in enumerate(model.inputs):
        if name not in files:
            continue
        read = batches._inputs[name]
        values = np.concatenate([batch[s] for batch in coded]) + 0.0  # -0 is 0
        for origin, path in enumerate(files[name]):
            at = np.flatnonzero(read.origins == origin)
            keys = np.full(len(at), NO_KEY) if read.keys is None else read.keys[at]
            if found := dates[path]:
                keys = found[1][np.searchsorted(found[0], read.rows[at], "right") - 1]
            columns[path][name] = Column(values[at], keys, read.rows[at], at)
    return [DataFile(path, _stamp(path, base, each), each) for path, each in columns.items()]


def _stamp(path: str, base: StrPath, columns: Mapping[str, Column]) -> str:
    arrays = [array for column in columns.values() for array in (column.values, column.keys)]
    return digest(arrays, f"{relative(path, base)} {os.stat(path).st_mtime_ns} {list(columns)}")


def _dates(path: str, reading: Reading) -> tuple[Array, Array] | None:
    """The rows of a file and their dates, if a column holds dates beyond doubt."""
    if not os.path.isfile(path):  # a pipe cannot be read twice
        return None
    with contextlib.suppress(DataError):
        table = read_table(path, (), form_of(reading), others=True)
        for column in table.cells:
            if holds_dates(table, column):
                return table.rows, time_keys(read_dates([table], column)[0])
    return None
