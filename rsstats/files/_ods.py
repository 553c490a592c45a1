"""Read OpenDocument spreadsheets.

calamine reads the values. It lays out every sheet in full, and ends the process if that takes too
much memory. It also gives an error, or a formula with no result, as an empty cell. So a survey of
the XML comes first, for the size and for those cells.
"""

import datetime as dt
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from rsstats.files import _limits
from rsstats.files._header import Row
from rsstats.files._sheets import clock_text, trimmed
from rsstats.files._text import UnsavedFormula

_BYTES_A_CELL = 64  # in calamine and then in Python, empty or not
_CELLS = ("table:table-cell", "table:covered-table-cell")
_ASIDES = ("office:annotation", "draw:frame", "draw:custom-shape")  # comments and drawings
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class OdsWorkbook:
    def __init__(self, data: bytes, file: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        survey = _Survey(file)
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("content.xml") as content:
            survey.read(content)
        self.corrections, self.epoch = survey.corrections, survey.epoch
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = self.book.sheets_metadata
        self.visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}

    def rows(self, title: str) -> Iterator[Row]:
        values = self.book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        corrections = self.corrections[title]
        for number in range(max(len(values), max(corrections, default=-1) + 1)):
            row = [_cell(value) for value in values[number]] if number < len(values) else []
            for columns, cell in corrections.get(number, ()):
                row += [None] * (columns.stop - len(row))
                row[columns.start : columns.stop] = [cell] * len(columns)
            yield trimmed(row)


def _cell(value: object) -> object:
    if type(value) is dt.date:
        return dt.datetime.combine(value, dt.time())
    return None if value == "" else value


class _Survey:
    """One pass over a document, which refuses it as soon as it is too large.

    `corrections` holds the cells that calamine would misread, by sheet and row, with their columns.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.epoch = dt.datetime(1899, 12, 30)
        self.corrections: dict[str, dict[int, list[tuple[range, object]]]] = defaultdict(dict)
        self.title = ""
        self.size = 0  # the bytes of all the cells so far
        self.height = self.width = 0  # of the filled part of this sheet
        self.rows = self.columns = range(0)  # one element can stand for many
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.spaces = 0
        self.has_paragraph = False
        self.before_aside = 0, False  # the length of `text`, and `has_paragraph`
        self.in_row: list[tuple[range, object]] = []

    def read(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text.append
        parser.ParseFile(content)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self.columns = _next(self.columns, attributes.get("table:number-columns-repeated", "1"))
            self.cell, self.spaces, self.has_paragraph = attributes, 0, False
            self.text.clear()
        elif tag == "text:p":
            self.has_paragraph = True
        elif tag in _ASIDES:
            self.before_aside = len(self.text), self.has_paragraph
        elif tag == "text:s":
            self.spaces += abs(int(attributes.get("text:c", "1")))
        elif tag == "table:table-row":
            self.rows = _next(self.rows, attributes.get("table:number-rows-repeated", "1"))
            self.columns, self.in_row = range(0), []
        elif tag == "table:table":
            self.title, self.rows = attributes.get("table:name", ""), range(0)
            self.height = self.width = 0
        elif tag == "table:null-date" and "table:date-value" in attributes:
            self.epoch = dt.datetime.fromisoformat(attributes["table:date-value"][:10])

    def _end(self, tag: str) -> None:
        if tag in _CELLS:
            self._end_cell()
        elif tag in _ASIDES:
            length, self.has_paragraph = self.before_aside
            del self.text[length:]
        elif tag == "table:table-row" and self.in_row:
            self.corrections[self.title].update(dict.fromkeys(self.rows, self.in_row))

    def _end_cell(self) -> None:
        cell, text = self.cell, "".join(self.text).strip()
        has_value = cell.get("office:value-type") == "string" or not _VALUES.isdisjoint(cell)
        if not (has_value or text or "table:formula" in cell):
            return
        self._count(len(text) + self.spaces + sum(map(len, cell.values())))
        if cell.get("calcext:value-type") == "error":
            self.in_row.append((self.columns, text or "#VALUE!"))
        elif "office:time-value" in cell:
            self.in_row.append((self.columns, _duration(cell["office:time-value"])))
        elif not has_value and self.has_paragraph:  # a formula whose result is "" has an empty one
            self.in_row.append((self.columns, text or None))
        elif not has_value:
            formula = cell["table:formula"].removeprefix("of:")
            self.in_row.append((self.columns, UnsavedFormula(formula)))

    def _count(self, length: int) -> None:
        """Add a filled cell with this many characters, and the empty ones that it encloses."""
        height, width = self.rows.stop, max(self.width, self.columns.stop)
        _limits.check_limit(self.file, height, _limits.MAX_ROWS, "rows")
        _limits.check_limit(self.file, width, _limits.MAX_COLUMNS, "columns")
        self.size += _BYTES_A_CELL * (height * width - self.height * self.width)
        self.size += length * len(self.rows) * len(self.columns)
        self.height, self.width = height, width
        _limits.check_unpacked(self.file, self.size)


def _next(span: range, repeats: str) -> range:
    if int(repeats) < 1:
        raise ValueError(f"a row or cell is repeated {repeats} times")
    return range(span.stop, span.stop + int(repeats))


def _duration(text: str) -> str:
    """An ISO 8601 duration as "H:MM:SS"."""
    if not (match := _DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    span = dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return clock_text(-span if match[1] else span)
