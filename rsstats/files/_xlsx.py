"""Read Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from rsstats._core.errors import DataError, RsstatsError
from rsstats.files import _limits
from rsstats.files._form import FileForm, option
from rsstats.files._header import Row, count_matches, filled, find_header, header_names
from rsstats.files._rows import build_table, head_size
from rsstats.files._table import Table
from rsstats.files._text import UnsavedFormula, is_figure, listing, name_key, quoted


def read_xlsx(
    data: bytes, file: str, wanted: Sequence[str], form: FileForm, *, others: bool
) -> Table:
    """Read the columns of the sheet that was named, or of the only one that has them."""
    import openpyxl  # noqa: F401  (so that a missing library is not reported as a damaged file)

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = _Workbook(data, file)
            title = _choose_sheet(book, file, wanted, form)
            name = f"{file}, sheet {title!r}" if len(book.sheets) > 1 else file
            table = build_table(book.rows(title), name, wanted, form, others=others)
    except (RsstatsError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise DataError(
            f"{file} is damaged or is not an xlsx workbook ({quoted(str(error))}); "
            "save it again as xlsx or CSV"
        ) from error
    table.epoch = book.formulas.epoch
    return table


class _Workbook:
    """A workbook's values. Its formulas are read too, or an unsaved result would look empty."""

    def __init__(self, data: bytes, file: str) -> None:
        self.data = data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            _limits.check_limit(file, size, _limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
            has_settings = "xl/workbook.xml" in archive.namelist()
            settings = archive.read("xl/workbook.xml") if has_settings else b""
        # Programs that cannot calculate store 0 as every result, and ask Excel to recalculate.
        self.uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
        self.formulas = self._load(data_only=False)
        self.sheets = {sheet.title: sheet for sheet in self.formulas.worksheets}

    def _load(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        book = load_workbook(
            io.BytesIO(self.data), read_only=True, data_only=data_only, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state a wrong extent, which would cut rows off
        return book

    @cached_property
    def results(self) -> Any:
        return self._load(data_only=True)

    def rows(self, title: str) -> Iterator[Row]:
        results = None
        for number, cells in enumerate(self.sheets[title].iter_rows()):
            row = [cell.value for cell in cells]
            if formulas := [i for i, cell in enumerate(cells) if cell.data_type == "f"]:
                results = results or enumerate(self.results[title].iter_rows())
                saved = next(found for at, found in results if at == number)
                for i in formulas:
                    value = saved[i].value
                    absent = value is None and saved[i].data_type == "n"
                    if absent or (self.uncalculated and value == 0):
                        value = UnsavedFormula(str(getattr(row[i], "text", row[i])))
                    row[i] = value
            yield row


def _choose_sheet(book: _Workbook, file: str, wanted: Sequence[str], form: FileForm) -> str:
    titles = list(book.sheets)
    if form.sheet is not None:
        named = [title for title in titles if title == form.sheet]
        named = named or [title for title in titles if name_key(title) == name_key(form.sheet)]
        numbered = [title for i, title in enumerate(titles, 1) if str(i) == str(form.sheet)]
        if found := (named or numbered) if isinstance(form.sheet, str) else numbered:
            return found[0]
        raise DataError(
            f"{file} has no sheet {form.sheet!r} (its sheets: {listing(map(quoted, titles), 20)})"
        )
    if len(titles) == 1:
        return titles[0]

    def score(title: str) -> tuple[int, bool, bool, bool]:
        head = list(islice(book.rows(title), head_size(form)))
        start = find_header(head, wanted, form.header_row)
        return (
            count_matches(header_names(head, start), wanted),
            any(is_figure(cell) for row in head[start:] for cell in row),
            any(map(filled, head)),
            book.sheets[title].sheet_state == "visible",
        )

    scores = {title: score(title) for title in titles}
    top = max(scores.values())
    best = [title for title in titles if scores[title] == top]
    if len(best) > 1 and top[0] == len(wanted) and top[2]:
        raise DataError(
            f"{file}: sheets {listing(map(quoted, best))} could each hold the data; "
            f"choose one, such as {option('sheet', best[0])}"
        )
    return best[0]
