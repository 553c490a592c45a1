"""Work out which column of which file feeds each input."""

import contextlib
import os
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rsstats._core.errors import DataError, SettingError
from rsstats.files._durations import holds_durations
from rsstats.files._expressions import ColumnForm, Expression, input_expression
from rsstats.files._form import FileForm
from rsstats.files._header import match_columns
from rsstats.files._kinds import DATE_NAMES
from rsstats.files._numbers import holds_numbers
from rsstats.files._open import is_frame, read_table
from rsstats.files._table import Table
from rsstats.files._text import listing, name_key, quoted
from rsstats.files._where import Filter


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is to be read from the files."""

    columns: Any = None
    by: Expression | None = None
    where: Filter = field(default_factory=dict)
    form: FileForm = field(default_factory=FileForm)
    text: Collection[str] = ()  #: the inputs that are categories
    maybe_text: Collection[str] = ()  #: those that are if their columns are plainly text
    continues: bool = False  #: earlier files have been read so, and a filter may match nothing
    partial: bool = False  #: other inputs have had other files, so these may lack a filter's column

    @property
    def helpers(self) -> list[Expression]:
        """The columns that are read but feed no input. A file may lack those of `where`."""
        filters = [Expression(column, ColumnForm("absent")) for column in self.where]
        return filters if self.by is None else [self.by, *filters]

    @property
    def dotted(self) -> list[str]:
        names = self.columns if isinstance(self.columns, Mapping) else ()
        return [name for name in names if isinstance(name, str) and "." in name]


@dataclass
class InputTable:
    """A table, and the column or form in it of each input that it feeds."""

    table: Table
    columns: dict[str, str]
    identity: object  # equal for the same file or DataFrame


def open_sources(source: Any, request: Request) -> list[list[InputTable]]:
    """Read every file. Each inner list is a series: files that follow on from each other."""
    named = _named_columns(request.columns)
    if not isinstance(source, Mapping):
        return [_read_series(source, "", named, request, alone=True)]
    if not source:
        raise SettingError("source is an empty mapping; give a file for each input")
    # The file of "visit" is also that of its fields, such as "visit.stay".
    owners = {name: name if name in source else str(name).rpartition(".")[0] for name in named}
    if unknown := [name for name, owner in owners.items() if owner not in source]:
        raise SettingError(f"columns names the input {unknown[0]!r}, but source has no file for it")
    opened = []
    for name, files in source.items():
        if own := {each: named[each] for each, owner in owners.items() if owner == name}:
            opened.append(_read_series(files, f" of {name!r}", own, request, len(source) == 1))
        else:
            listed = _listed_files(files, f" of {name!r}")
            opened.append([_read_own_file(file, label, name, request) for file, label in listed])
    return opened


def _read_series(
    files: Any, owner: str, named: dict[str, str], request: Request, alone: bool
) -> list[InputTable]:
    """Read the `named` inputs, or else all. If there is no other series, `where` must apply."""
    alone = alone and not request.partial
    helpers = [str(each) if alone and each in request.where else each for each in request.helpers]
    parts = []
    for file, label in _listed_files(files, owner):
        wanted = [*helpers, *(named.values() if named else request.text)]
        form = replace(request.form, text=_label_columns(named, request.text))
        table = read_table(file, wanted, form, others=not named, name=label)
        named = named or _all_inputs(table, request)
        parts.append(_input_table(table, named, file))
    return parts


def _label_columns(named: Mapping[str, str], text: Collection[str]) -> tuple[str, ...]:
    """Every column that may be read as text."""
    labels = [] if named else list(text)
    for name, column in named.items():
        for form in getattr(column, "readings", [ColumnForm("column", (column,))]):
            if name in text or form.kind == "text":
                labels += form.values[:1]
    return tuple(labels)


def _input_table(table: Table, columns: dict[str, str], file: Any) -> InputTable:
    if not is_frame(file):
        table.path = os.path.realpath(os.path.expanduser(os.fsdecode(file)))
    return InputTable(table, columns, table.path or id(file))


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
    return {
        name: input_expression(column if isinstance(column, str) else str(column))
        for name, column in columns.items()
    }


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


def _all_inputs(table: Table, request: Request) -> dict[str, str]:
    """Where no column is named, each column of numbers is the input of that name."""
    _require_rows(table)
    others = _other_columns(table, request)
    inputs = [name for name in others if name in request.text or _is_measured(table, name)]
    if not inputs:
        date = table.first_of_kind("date")
        example = f"count({date}, day)" if date else "steak"
        raise DataError(
            f"{table.file} has no column of numbers among {listing(map(quoted, table.cells))}; "
            f'name one, such as columns={{"demand": "{example}"}} '
            f"(--column {shlex.quote('demand=' + example)})"
        )
    if unused := [name for name in others if name not in inputs]:
        table.notes.append(
            f"{table.file}: left out columns of text or dates: {listing(map(quoted, unused))}."
        )
    return {name: name for name in inputs}


def _other_columns(table: Table, request: Request) -> list[str]:
    helpers = [name for each in request.helpers for name in table.reading(each).columns]
    return [name for name in table.cells if name not in helpers]


def _read_own_file(file: Any, label: str | None, name: str, request: Request) -> InputTable:
    """Read an input's own file: the column called like the input, or the only one."""
    is_text = name in request.text
    form = replace(request.form, text=(name,) * is_text)
    table = read_table(file, request.helpers, form, others=True, name=label)
    found = _other_columns(table, request)
    if name_key(name) in map(name_key, found):
        found = [found[match_columns(found, [str(name)], table.file)[str(name)]]]
    elif is_text and not is_frame(file) and os.path.isfile(file):
        # Among labels such as "small" and "007", the header cannot be told without its name.
        with contextlib.suppress(DataError):
            table = read_table(file, [*request.helpers, name], form, name=label)
            found = [name]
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
    return _input_table(table, {name: found[0]}, file)


def _is_measured(table: Table, column: str) -> bool:
    """Whether a column holds numbers that are not dates, or durations that have a unit."""
    if table.form.time_unit and holds_durations(table, column):
        return True
    return name_key(column) not in DATE_NAMES and holds_numbers(table, column)


def _require_rows(table: Table) -> None:
    if not len(table.rows):
        raise DataError(f"{table.file} has a header but no rows of data")
