"""A series: tables that follow on from each other, and what each input reads in them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rsstats._core.errors import DataError, SettingError
from rsstats.files._expressions import ColumnForm, Time
from rsstats.files._kinds import holds_categories
from rsstats.files._sources import InputTable, Request
from rsstats.files._table import Table
from rsstats.files._text import listing, name_key
from rsstats.files._values import is_dated
from rsstats.files._where import filtered

_MAY_BE_TEXT = ("column", "repeat", "text")


@dataclass(frozen=True)
class TableSeries:
    """The sequences have an entry for each table."""

    tables: Sequence[Table]  # without the rows that `where` drops
    ids: Sequence[int]  # the same for the same file in any series
    forms: Mapping[str, Sequence[ColumnForm]]  # by input
    unread: Sequence[tuple[str, ...]]
    by: Time | None
    text: Collection[str]
    dotted: Sequence[str]  # the inputs that may be fields of a table

    @property
    def is_filtered(self) -> bool:
        return self.tables[0].whole is not None

    @property
    def has_row_values(self) -> bool:
        """Whether any input has a value for each row, as totals and repeated values have not."""
        return not all(each[0].is_total or each[0].kind == "repeat" for each in self.forms.values())

    @cached_property
    def time(self) -> Time | None:
        """When each row happened, if a form tells: gaps and totals first, then `elapsed`."""
        forms = sorted((each[0] for each in self.forms.values()), key=lambda f: not f.spans_rows)
        times = (time for form in forms for time in form.times)
        return next((time for time in times if is_dated(self.tables, time)), None)


def as_series(opened: Sequence[Sequence[InputTable]], request: Request) -> list[TableSeries]:
    """Filter the rows, and settle what each input reads."""
    parts = [part for each in opened for part in each]
    for name in request.text:
        if not any(name in part.columns for part in parts):
            raise SettingError(f"text names {name!r}, which is not one of the inputs being read")
    for column in request.where:
        if not (request.partial or any(column in part.table.cells for part in parts)):
            parts[0].table.require(column)
    used: dict[object, set[str]] = {}
    for part in parts:
        wanted = [*part.columns.values(), *request.helpers]
        names = (name for text in wanted for name in part.table.reading(text).columns)
        used.setdefault(part.identity, set()).update(map(name_key, names))
    return [_series(each, request, used) for each in opened]


def _series(
    parts: Sequence[InputTable], request: Request, used: Mapping[object, Collection[str]]
) -> TableSeries:
    tables = _filtered([part.table for part in parts], request)
    forms = {
        name: _same_readings(tables, [part.columns[name] for part in parts])
        for name in parts[0].columns
    }
    by = None
    if request.by is not None:
        by = tuple(_same_readings(tables, [request.by] * len(tables))[0].columns)
    return TableSeries(
        tables=tables,
        ids=[list(used).index(part.identity) for part in parts],
        forms=forms,
        unread=[
            tuple(
                name
                for name, kind in part.table.kinds.items()
                if kind == "number" and name and name_key(name) not in used[part.identity]
            )
            for part in parts
        ],
        by=by,
        text=[name for name in forms if _is_text(name, tables, forms[name], request)],
        dotted=[name for name in forms if name in request.dotted],
    )


def _filtered(tables: list[Table], request: Request) -> list[Table]:
    """Where inputs have files of their own, a filter applies to those that have its column."""
    where = {}
    for column, values in request.where.items():
        lacking = [table for table in tables if column not in table.cells]
        if not lacking:
            where[column] = values
        elif len(lacking) < len(tables):
            lacking[0].require(column)
        else:
            files = listing(table.file for table in tables)
            tables[0].notes.append(f"{files}: not filtered by {column!r}, which is not a column.")
    return filtered(tables, where, must_match=not request.continues) if where else tables


def _same_readings(tables: Sequence[Table], texts: Sequence[str]) -> list[ColumnForm]:
    forms = [table.reading(text) for table, text in zip(tables, texts, strict=True)]
    for table, form in zip(tables, forms, strict=True):
        if form != forms[0] and {form.kind, forms[0].kind} != {"column"}:
            raise DataError(
                f"{texts[0]!r} means other columns in {table.file} than in {tables[0].file}; "
                "give the files the same header"
            )
    return forms


def _is_text(
    name: str, tables: Sequence[Table], forms: Sequence[ColumnForm], request: Request
) -> bool:
    kind = forms[0].kind
    if name in request.text and kind not in _MAY_BE_TEXT:
        raise SettingError(f"{name!r} takes categories, but {kind}(...) gives numbers")
    if name in request.text or kind == "text":
        return True
    if name not in request.maybe_text or kind not in _MAY_BE_TEXT:
        return False
    return holds_categories([(t, form.values[0]) for t, form in zip(tables, forms, strict=True)])
