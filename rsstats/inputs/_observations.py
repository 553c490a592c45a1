"""Checking the data of an empirical input: numbers, texts, or rows of several fields.

Checked values are a 1-D array of floats, integers, booleans or strings. Rows are a structured
array, with one of those types for each field.
"""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arguments import suggestion
from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.inputs._family import LARGEST

MOST_CHARACTERS = 200  # of a category: every observation takes the room of the longest


def field_values(values: Array) -> list[Array]:
    """The checked values of each field, or of the only one."""
    return [values[name] for name in values.dtype.names] if values.dtype.names else [values]


def is_text(values: Array) -> bool:
    return values.dtype.kind == "U"


def checked_column(values: Any, place: str) -> Array:
    """One field's values, of the type that they were given in."""
    given = _as_array(values, place)
    if given.ndim != 1:
        hint = "; name its columns with Empirical(fields=...)" if given.ndim == 2 else ""
        raise DataError(f"{place} must be a 1-D array, not one of shape {given.shape}{hint}")
    if given.dtype.kind in "mM":
        raise DataError(
            f"{place} holds times, which need a unit: divide by one, as in "
            "values / np.timedelta64(1, 'm'), or give rs.read_batches a time_unit"
        )
    if isinstance(values, np.ma.MaskedArray):
        _refuse(np.ma.getmaskarray(values), given, place, "is masked")
    if given.dtype.kind not in "biufU":
        given = _from_objects(given.tolist(), place)
    if is_text(given):
        _refuse(np.char.strip(given) == "", given, place, "is blank")
        lengths = np.char.str_len(given)
        _refuse(lengths > MOST_CHARACTERS, given, place, f"is over {MOST_CHARACTERS} characters")
        return given.astype(f"U{lengths.max(initial=1)}")
    _refuse(~(np.abs(given.astype(float)) < LARGEST), given, place, "is missing or too large")
    whole = given.dtype.kind in "iu" and given.max(initial=0) < 2**63
    return given.astype(bool if given.dtype.kind == "b" else np.int64 if whole else float)


def checked_rows(values: Any, fields: Sequence[str], place: str) -> Array:
    """Rows of these fields. Columns that have names are found by name, and others by position."""
    columns = [
        checked_column(column, f"{place}, field {field!r}")
        for field, column in zip(fields, _columns(values, fields, place), strict=True)
    ]
    if len({len(column) for column in columns}) > 1:
        sizes = ", ".join(f"{f} {len(c):,}" for f, c in zip(fields, columns, strict=True))
        raise DataError(f"{place} has fields of unequal length, so they cannot be paired: {sizes}")
    return as_rows(dict(zip(fields, columns, strict=True)))


def as_rows(columns: Mapping[str, Array]) -> Array:
    """A structured array, from fields of one shape."""
    shape = next(iter(columns.values())).shape
    rows = np.empty(shape, [(field, column.dtype) for field, column in columns.items()])
    for field, column in columns.items():
        rows[field] = column
    return rows


def _columns(values: Any, fields: Sequence[str], place: str) -> list[Any]:
    if isinstance(values, list | tuple) and values:
        rows = [row._asdict() if hasattr(row, "_asdict") else row for row in values]
        if all(isinstance(row, Mapping) for row in rows):
            values = {key: [row.get(key) for row in rows] for key in rows[0]}
    if hasattr(values, "_asdict"):
        values = values._asdict()
    names = getattr(getattr(values, "dtype", None), "names", None)
    if isinstance(values, Mapping) or hasattr(values, "columns"):
        names = list(getattr(values, "columns", values))
    if names is not None:
        keys = range(len(fields)) if list(names) == list(range(len(fields))) else fields
        for key in keys:
            if key not in names:
                known = suggestion(key, map(str, names))
                raise DataError(f"{place} has no column for the field {key!r}; {known}")
        return [values[key] for key in keys]
    table = values if isinstance(values, np.ma.MaskedArray) else _as_array(values, place)
    if table.shape == (0,):
        return [table] * len(fields)
    if table.ndim != 2 or table.shape[1] != len(fields):
        raise DataError(
            f"{place} must be a table with one column for each of the fields {tuple(fields)}, "
            f"not an array of shape {table.shape}"
        )
    return list(table.T)


def _as_array(values: Any, place: str) -> Array:
    try:
        return np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    except ValueError as error:
        raise DataError(f"{place} is not an array: {error}") from error


def _from_objects(values: list[Any], place: str) -> Array:
    """Texts if most of the values are, and otherwise numbers."""
    texts = np.array([isinstance(value, str) for value in values], dtype=bool)
    if texts.sum() > len(values) / 2:
        _refuse(~texts, values, place, "is not text, as most of the values are")
        return np.array(values, dtype=str)
    real = [
        isinstance(value, numbers.Number | np.bool_)
        and not isinstance(value, complex | np.timedelta64)
        for value in values
    ]
    _refuse(~np.array(real, dtype=bool), values, place, "is not a number")
    found = np.array(values)
    return found.astype(float) if found.dtype.kind == "O" else found


def _refuse(bad: Array, values: Any, place: str, why: str) -> None:
    if bad.any():
        position, others = int(bad.argmax()), int(bad.sum()) - 1
        value = values[position]
        shown = repr(value.item() if isinstance(value, np.generic) else value)
        more = f" (and {others:,} more)" if others else ""
        raise DataError(f"{place}, position {position}: {shown:.40} {why}{more}")
