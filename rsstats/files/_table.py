"""The columns read from one file, with what is needed to name any cell's place."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._decode import is_plausible
from rsstats.files._expressions import ColumnForm, reading_in
from rsstats.files._form import FileForm, option
from rsstats.files._header import match_columns
from rsstats.files._text import MISSING, UnsavedFormula, as_text, name_key, quoted
from rsstats.inputs._origins import Conditions

Cells = list[Any] | NDArray[Any]


@dataclass(kw_only=True)
class Table:
    """Raw cells by column. `read_numbers`, `read_dates` and `read_texts` interpret them."""

    file: str  #: the name for messages, with the sheet if a workbook has several
    form: FileForm
    rows: NDArray[np.int64]  #: each data row's number, as a spreadsheet shows it
    cells: dict[str, Cells]  #: by the name that was asked for
    headers: dict[str, str]  #: the file's own spelling of each such name
    notes: list[str] = field(default_factory=list)
    sample: Sequence[Sequence[object]] = ()  #: the first rows in full, as evidence of locale
    delimiter: str | None = None
    code_page: str | None = None  #: set if the encoding is only assumed
    epoch: dt.datetime = dt.datetime(1899, 12, 30)  #: day 0 of spreadsheet serial dates
    last_row_differs: bool = False  #: it lacks the date or label that the row above has
    kinds: dict[str, str] = field(default_factory=dict)  #: of every column: see `column_kind`
    offsets: dict[str, NDArray[Any]] = field(default_factory=dict)  #: from UTC, of typed times
    times: dict[tuple[str, ...], Any] = field(default_factory=dict)  #: those read so far
    timed: set[str] = field(default_factory=set)  #: the columns converted to the `time_unit`
    path: str | None = None
    whole: "Table | None" = None  #: the table before `where` dropped rows
    kept: Any = None  #: which of its rows these are
    where: Conditions = ()  #: the filter that kept them

    def reading(self, text: str) -> ColumnForm:
        """What a column or form that was asked for means in this table."""
        form = reading_in(text, set(map(name_key, self.kinds)))
        assert form is not None
        return form

    def require(self, column: str) -> None:
        """Raise the usual error if the file lacks a column."""
        match_columns(list(self.kinds), [column], self.file)

    def first_of_kind(self, kind: str) -> str | None:
        """The name of the file's first column of a kind, to suggest it."""
        return next((name for name, each in self.kinds.items() if each == kind), None)

    def first_texts(self, column: str) -> list[str]:
        """A column's first filled cells, to tell what it holds."""
        texts = map(as_text, self.cells[column])
        return list(islice((text for text in texts if text.lower() not in MISSING), 200))

    def only(self, kept: NDArray[np.bool_], where: Conditions) -> "Table":
        """The table with only these rows. It shares its notes with this one."""
        cells = {
            name: each[kept] if isinstance(each, np.ndarray) else list(compress(each, kept))
            for name, each in self.cells.items()
        }
        return replace(
            self,
            rows=self.rows[kept],
            cells=cells,
            offsets={name: each[kept] for name, each in self.offsets.items()},
            times={},
            last_row_differs=self.last_row_differs and bool(kept[-1:].any()),
            whole=self,
            kept=kept,
            where=where,
        )

    def place(self, index: int, column: str) -> str:
        """Name the cell at a position in a column."""
        return f"{self.file}, row {self.rows[index]}, column {self.headers[column]!r}"

    def error(self, column: str, cell: object, problem: str) -> DataError:
        """Return the error for the first cell of a column that equals `cell`."""
        index = next(i for i, other in enumerate(self.cells[column]) if other == cell)
        if isinstance(cell, UnsavedFormula):
            problem = (
                "is a formula with no saved result; open the workbook in a spreadsheet and save it"
            )
        return DataError(f"{self.place(index, column)}: {quoted(cell)} {problem}")

    def note(self, column: str, sentence: str) -> None:
        """Record something about a column that the user should know."""
        self.notes.append(f"{self.file}, column {self.headers[column]!r}: {sentence}.")

    def distinct(self, column: str) -> list[Any]:
        """Return a column's different cells, in order, so that each is parsed only once."""
        try:
            return list(dict.fromkeys(self.cells[column]))
        except TypeError:
            raise DataError(
                f"{self.file}, column {self.headers[column]!r} holds lists or other nested "
                "values; give each value a row of its own"
            ) from None


def read_texts(table: Table, column: str) -> list[str]:
    """Return a column as trimmed text, with "" for an empty cell."""
    cells = table.cells[column]
    if isinstance(cells, np.ndarray):
        return [as_text(cell) for cell in cells.tolist()]
    texts = {cell: as_text(cell) for cell in table.distinct(column)}
    for cell in texts:
        if isinstance(cell, UnsavedFormula):
            raise table.error(column, cell, "")
    if table.code_page and (foreign := [c for c, text in texts.items() if not text.isascii()]):
        for cell in foreign:
            if not is_plausible(cell, table.code_page):
                raise table.error(
                    column,
                    cell,
                    "is garbled, as the file is not UTF-8 and does not name its code page; "
                    f"give it, such as {option('encoding', 'cp1251')}",
                )
        table.note(
            column,
            f"the file is not UTF-8 and was read as {table.code_page}, "
            f"giving {quoted(foreign[0])}; "
            f"{option('encoding', table.code_page)} confirms or changes that",
        )
    return [texts[cell] for cell in cells]
