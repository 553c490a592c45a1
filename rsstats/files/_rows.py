"""Turn the rows of a sheet or text file into a table, leaving out what is not data."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._form import FileForm, option
from rsstats.files._header import (
    Row,
    filled,
    find_header,
    header_hint,
    header_names,
    match_columns,
)
from rsstats.files._kinds import column_kind
from rsstats.files._table import Table
from rsstats.files._text import (
    MISSING,
    as_text,
    has_date,
    is_failed_figure,
    is_figure,
    name_key,
    name_rows,
    quoted,
)

_TOTAL = re.compile(
    r"(grand |sub-?)?totals?\b.*|.* total|(sum|average|mean|(gesamt|zwischen)?summe|(ins)?gesamt"
    r"|mittelwert|somme|totale|totaal|suma|итого|всего|合计|总计|合計|합계)\s*:?",
    re.IGNORECASE,
)
_DECORATION = re.compile(r"```\w*|#\s.*|[-=_*]{3,}")


def head_size(form: FileForm) -> int:
    """Return how many rows to look at before reading a file through."""
    return min(form.header_row or 0, _limits.MAX_ROWS) + _limits.HEADER_SEARCH_ROWS


def build_table(
    source: Iterable[Row],
    file: str,
    wanted: Sequence[str],
    form: FileForm,
    *,
    others: bool,
    delimiter: str | None = None,
) -> Table:
    """Read the wanted columns, and with `others` every other named one, below the header."""
    source = iter(source)
    head = list(islice(source, head_size(form)))
    if not any(map(filled, head)):
        raise DataError(f"{file} is empty" + (" at the top" if next(source, None) else ""))
    _limits.check_shape(file, 0, max(map(len, head)))
    start = find_header(head, wanted, form.header_row)
    if start > len(head):
        raise DataError(f"{file} has {len(head)} rows, so {option('header_row', start)} is too far")
    names = header_names(head, start)
    positions = match_columns(names, wanted, file, header_hint(start))
    if start == 0 and form.header_row is None and len(names) > 1:
        raise DataError(
            f"{file} has no row of column names; give {option('header_row', 1)} if the first "
            f"row is one, or {option('header_row', 0)} to call the columns 1, 2 and so on"
        )
    if others:
        taken = set(positions.values())
        rest = [name for i, name in enumerate(names) if name and i not in taken]
        positions |= match_columns(names, rest, file)

    scan = _RowScan(file, names, list(positions.values()), delimiter, has_header=start > 0)
    if any(name in positions for name in form.text):
        scan.unit_columns = [i for name, i in positions.items() if name not in form.text]
    scan.read(enumerate(chain(head[start:], source), start + 1))
    return Table(
        file=file,
        form=form,
        rows=np.array(scan.rows, dtype=np.int64),
        cells=dict(zip(positions, scan.columns, strict=True)),
        headers={name: names[i] for name, i in positions.items()},
        notes=scan.notes(),
        sample=head[start:],
        delimiter=delimiter,
        last_row_differs=scan.last_row_differs(),
        kinds={
            name: column_kind(name, (row[i] for row in head[start:] if i < len(row)))
            for i, name in enumerate(names)
        },
    )


class _RowScan:
    """One pass over the rows below a header, keeping only the cells that are wanted."""

    def __init__(
        self,
        file: str,
        names: list[str],
        positions: list[int],
        delimiter: str | None,
        has_header: bool,
    ) -> None:
        self.file, self.names, self.positions, self.delimiter = file, names, positions, delimiter
        self.header = [name_key(name) for name in filled(names)] if has_header else []
        self.columns: list[list[object]] = [[] for _ in positions]
        self.rows: list[int] = []
        self.left_out: dict[str, list[int]] = {}  # the rows' numbers, by reason
        self.short_rows: list[int] = []
        self.long_rows: list[int] = []
        self.last_two: tuple[Row, Row] = ((), ())
        self.unit_columns: Sequence[int] = range(len(names))  # where a word can be a unit

    def read(self, source: Iterable[tuple[int, Row]]) -> None:
        width = len(self.names)
        most = min(_limits.MAX_ROWS, _limits.MAX_CELLS // max(len(self.positions), 1))
        pairs = list(zip(self.columns, self.positions, strict=True))
        # A row that only later rows can explain waits here: units, a footer, a closing total.
        waiting: list[tuple[int, Row, str]] = []
        familiar: set[object] = set()
        previous: Row = ()
        last: Row = ()

        def keep(number: int, row: Row) -> None:
            nonlocal previous, last
            if len(row) != width:
                row = self._padded(number, row)
            for column, position in pairs:
                column.append(row[position])
            self.rows.append(number)
            previous, last = last, row

        for number, row in source:
            if number > most:
                _limits.check_shape(self.file, number, len(self.positions))
            first = row[0] if row else None
            # Most rows start with a date, a number or a familiar label, and need no closer look.
            plain = type(first) is str and (
                first in familiar or (first[:1].isdigit() and first[-1].isdigit())
            )
            if not plain:
                cells = [text for text in map(as_text, row) if text]
                if not cells or (len(cells) == 1 and _DECORATION.fullmatch(cells[0])):
                    if not cells and width == 1 and self.rows:  # an empty cell, unless at the end
                        waiting.append((number, [None], ""))
                    continue
                if why := self._why_not_data(cells):
                    self.left_out.setdefault(why, []).append(number)
                    continue
                if why := self._why_perhaps_not_data(
                    row, cells, is_first=not (self.rows or waiting)
                ):
                    waiting.append((number, row, why))
                    continue
                if first == cells[0] and len(familiar) < 10_000 and not _TOTAL.fullmatch(cells[0]):
                    familiar.add(first)
            if waiting:
                for held_number, held, why in waiting:
                    if why == "units" and _are_units(held, row, self.unit_columns):
                        self.left_out.setdefault(
                            f"units: {quoted(filled(held)[-1])}", [held_number]
                        )
                    else:
                        keep(held_number, held)
                waiting.clear()
            keep(number, row)
        for number, row, why in waiting:
            if why == "units":
                keep(number, row)
            elif why:
                self.left_out.setdefault(why, []).append(number)
        self.last_two = previous, last

    def _why_not_data(self, cells: list[str]) -> str | None:
        label = cells[0]
        if (
            self.header
            and name_key(label) == self.header[0]
            and list(map(name_key, cells)) == self.header
        ):
            return "the header again"
        if len(cells) > 1 and _is_total(cells) and all(map(_is_figure_or_gap, cells[1:])):
            return "totals"
        return None

    def _why_perhaps_not_data(self, row: Row, cells: list[str], is_first: bool) -> str | None:
        if len(self.names) > 1:
            if _is_total(cells):  # with other words beside it, this may be a firm called Total
                return "totals"
            is_sentence = len(cells) == 1 and " " in cells[0] and not is_figure(cells[0])
            if is_sentence and as_text(row[0]):
                return "a footer"
        if is_first and self.header and not any(map(is_figure, row)):
            return "units"
        return None

    def _padded(self, number: int, row: Row) -> Row:
        width = len(self.names)
        if self.delimiter and len(row) < width and filled(self.names[len(row) :]):
            self.short_rows.append(number)
        if self.delimiter and (extra := filled(row[width:])):
            raise DataError(
                f"{self.file}, row {number} has {len(row)} cells (the last is {quoted(extra[-1])}) "
                f"but the header has {width}; put quotes around values that contain "
                f"{self.delimiter!r}, or name the separator, such as {option('delimiter', ';')}"
            )
        if self.delimiter and len(row) > width and as_text(row[width - 1]):
            self.long_rows.append(number)
        return [*row, *[None] * (width - len(row))]

    def notes(self) -> list[str]:
        notes = [f"left out {name_rows(rows)} ({why})" for why, rows in self.left_out.items()]
        if self.short_rows:
            notes.append(
                f"fewer cells than the header in {name_rows(self.short_rows)}; "
                "the last ones were taken as empty"
            )
        if self.long_rows and len(self.long_rows) < len(self.rows):
            notes.append(
                f"an extra {self.delimiter!r} in {name_rows(self.long_rows)}; "
                "check that it does not split a value"
            )
        return [f"{self.file}: {note}." for note in notes]

    def last_row_differs(self) -> bool:
        """Whether the last row lacks the date or label that starts the row above it."""
        above, last = self.last_two
        for upper, lower in zip(above, last, strict=False):
            if as_text(upper):
                return not as_text(lower) or is_figure(upper) != is_figure(lower)
        return False


def _is_total(cells: list[str]) -> bool:
    return bool(_TOTAL.fullmatch(cells[0])) and not any(map(has_date, cells[1:]))


def _is_figure_or_gap(text: str) -> bool:
    return is_figure(text) or text.lower() in MISSING or text.startswith("=")


def _are_units(row: Row, below: Row, columns: Sequence[int]) -> bool:
    """Whether a row of words has one where the next row has a figure."""
    return not any(map(is_failed_figure, row)) and any(
        as_text(upper).lower() not in MISSING and is_figure(lower)
        for i, (upper, lower) in enumerate(zip(row, below, strict=False))
        if i in columns
    )
