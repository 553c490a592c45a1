"""Read Excel's old .xls workbooks.

This uses xlrd, because calamine gives an error cell as an empty one and −6:00 as 18:00.
"""

import datetime as dt
import io
from collections.abc import Iterator
from typing import Any

from rsstats.files._header import Row
from rsstats.files._sheets import serial_cell, trimmed


class XlsWorkbook:
    """The format holds at most 65,536 rows of 256 cells in a sheet, and is not compressed."""

    def __init__(self, data: bytes) -> None:
        import xlrd

        self.book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self.book.sheets()}
        self.epoch = dt.datetime(1904, 1, 1) if self.book.datemode else dt.datetime(1899, 12, 30)

    def rows(self, title: str) -> Iterator[Row]:
        for cells in self.book.sheet_by_name(title).get_rows():
            yield trimmed([self._value(cell) for cell in cells])

    def _value(self, cell: Any) -> object:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_DATE:
            shown = self.book.format_map[self.book.xf_list[cell.xf_index].format_key]
            # A built-in format of another locale has no text here. All but a few show a date.
            return serial_cell(cell.value, shown.format_str or "yyyy-mm-dd", self.epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.value == "" else cell.value
