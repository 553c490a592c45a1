"""Work out which column of which file feeds each input."""

import contextlib
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from rsstats._core.errors import DataError, SettingError
from rsstats.files._form import FileForm
from rsstats.files._header import match_columns
from rsstats.files._numbers import holds_numbers
from rsstats.files._open import is_frame, read_table
from rsstats.files._table import Table
from rsstats.files._text import listing, name_key, quoted

_DATE_NAMES = frozenset({"date", "datetime", "timestamp", "datum", "fecha"})


@dataclass
class InputTable:
    """A table, and the column in it of each input that it feeds."""

    table: Table
    columns: dict[str, str]


def open_sources(
    source: Any, columns: Any, by: str | None, text: Collection[str], form: FileForm
) -> list[list[InputTable]]:
    """Read every file. Each inner list is a series: files that follow on from each other."""
    named = _named_columns(columns)
    by_column = [] if by is None else [by]
    if isinstance(source, Mapping):
        if not source:
            raise SettingError("source is an empty mapping; give a file for each input")
        if unknown := [name for name in named if name not in source]:
            raise SettingError(
                f"columns names the input {unknown[0]!r}, but source has no file for it"
            )
        return [
            [
                _read_own_file(file, label, name, named.get(name), by_column, name in text, form)
                for file, label in _listed_files(files, f" of {name!r}")
            ]
            for name, files in source.items()
        ]
    parts = []
    for file, label in _listed_files(source, ""):
        wanted = [*by_column, *(named.values() if named else text)]
        labels = tuple(named.get(name, name) for name in text)
        table = read_table(file, wanted, replace(form, text=labels), others=not named, name=label)
        named = named or _all_inputs(table, by_column, text)
        parts.append(InputTable(table, named))
    return [parts]


def _named_columns(columns: Any) -> dict[str, str]:
    if columns is None:
        return {}
    if isinstance(columns, str):
        columns = [columns]
    if isinstance(columns, Iterable) and not isinstance(columns, Mapping):
        columns = {str(name): name for name in columns}
    if not isinstance(columns, Mapping) or not columns or not all(map(name_key, columns.values())):
        raise SettingError(
            f'columns must name at least one column, like {{"demand": "steak"}}, not {columns!r}'
        )
    return {name: str(column) for name, column in columns.items()}


def _listed_files(source: Any, owner: str) -> list[tuple[Any, str | None]]:
    """List the files, each with the name that messages use if it has no path."""
    if is_frame(source):
        return [(source, f"the DataFrame{owner}")]
    if (
        isinstance(source, str | bytes)
        or not isinstance(source, Iterable)
        or hasattr(source, "read")
    ):
        return [(source, None)]
    # A set has no order of its own, and the result must not depend on chance.
    files = list(source)
    is_paths = all(isinstance(file, str | os.PathLike) for file in files)
    if is_paths and isinstance(source, set | frozenset):
        files.sort(key=os.fspath)
    if not files:
        raise SettingError(f"the list of files{owner} is empty")
    seen = set()
    for file in files:
        if isinstance(file, str | os.PathLike):
            if (path := os.path.realpath(file)) in seen:
                raise SettingError(f"{file} is listed twice, which would count its data twice")
            seen.add(path)
    return [
        (file, f"DataFrame {i}{owner}" if is_frame(file) else None)
        for i, file in enumerate(files, 1)
    ]


def _all_inputs(table: Table, by_column: list[str], text: Collection[str]) -> dict[str, str]:
    """Where no column is named, each column of numbers is the input of that name."""
    _require_rows(table)
    others = [name for name in table.cells if name not in by_column]
    inputs = [name for name in others if name in text or _is_measured(table, name)]
    if not inputs:
        raise DataError(
            f"{table.file} has no column of numbers among {listing(map(quoted, table.cells))}; "
            'name one, such as columns={"demand": "steak"} (--column demand=steak)'
        )
    if unused := [name for name in others if name not in inputs]:
        table.notes.append(
            f"{table.file}: left out columns of text or dates: {listing(map(quoted, unused))}."
        )
    return {name: name for name in inputs}


def _read_own_file(
    file: Any,
    label: str | None,
    name: str,
    column: str | None,
    by_column: list[str],
    is_text: bool,
    form: FileForm,
) -> InputTable:
    """Read an input's own file: the column named, or called like the input, or the only one."""
    if is_text:
        form = replace(form, text=(column or name,))
    if column is not None:
        return InputTable(read_table(file, [*by_column, column], form, name=label), {name: column})
    table = read_table(file, by_column, form, others=True, name=label)
    found = [other for other in table.cells if other not in by_column]
    if name_key(name) in map(name_key, found):
        found = [found[match_columns(found, [str(name)], table.file)[str(name)]]]
    elif is_text and not is_frame(file) and os.path.isfile(file):
        # Among labels such as "small" and "007", the header cannot be told without its name.
        with contextlib.suppress(DataError):
            return _read_own_file(file, label, name, name, by_column, is_text, form)
    elif not is_text and len(found) > 1:
        _require_rows(table)
        found = [other for other in found if _is_measured(table, other)] or found
    if len(found) != 1:
        example = found[-1] if found else "NAME"
        raise DataError(
            f"{table.file}: cannot tell which column holds {name!r} (its columns: "
            f"{listing(map(quoted, table.cells))}); name it, such as "
            f'columns={{"{name}": "{example}"}} (--column {name}={example})'
        )
    return InputTable(table, {name: found[0]})


def _is_measured(table: Table, column: str) -> bool:
    """Whether a column holds numbers, other than dates in the form 45382 or 20240331."""
    return name_key(column) not in _DATE_NAMES and holds_numbers(table, column)


def _require_rows(table: Table) -> None:
    if not len(table.rows):
        raise DataError(f"{table.file} has a header but no rows of data")
