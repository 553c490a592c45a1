"""The columns read from one file, with what is needed to name any cell's place."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._decode import is_plausible
from rsstats.files._form import FileForm, option
from rsstats.files._text import UnsavedFormula, as_text, quoted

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
