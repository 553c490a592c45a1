"""Read Excel workbooks.

This uses openpyxl, because calamine gives an error, or a formula with no result, as an empty cell.
"""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from rsstats.files._header import Row
from rsstats.files._sheets import clock_text, serial_cell
from rsstats.files._text import UnsavedFormula


class XlsxWorkbook:
    """A workbook's values. Its formulas are read too, or an unsaved result would look empty."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            has_settings = "xl/workbook.xml" in archive.namelist()
            settings = archive.read("xl/workbook.xml") if has_settings else b""
        # Programs that cannot calculate store 0 as every result, and ask Excel to recalculate.
        self.uncalculated = re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None
        self.formulas = self._load(data_only=False)
        self.sheets = {sheet.title: sheet for sheet in self.formulas.worksheets}
        self.visible = {title: each.sheet_state == "visible" for title, each in self.sheets.items()}
        self.epoch: dt.datetime = self.formulas.epoch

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
            row = [self._value(cell) for cell in cells]
            if formulas := [i for i, cell in enumerate(cells) if cell.data_type == "f"]:
                results = results or enumerate(self.results[title].iter_rows())
                saved = next(found for at, found in results if at == number)
                for i in formulas:
                    value = self._value(saved[i])
                    absent = value is None and saved[i].data_type == "n"
                    if absent or (self.uncalculated and value == 0):
                        value = UnsavedFormula(str(getattr(row[i], "text", row[i])))
                    row[i] = value
            yield row

    def _value(self, cell: Any) -> object:
        value = cell.value
        if isinstance(value, dt.time | dt.timedelta):
            return clock_text(value)
        if isinstance(value, dt.datetime) and value.year < 1910:  # perhaps a time past 24:00
            from openpyxl.utils.datetime import to_excel

            return serial_cell(to_excel(value, self.epoch), cell.number_format, self.epoch)
        return value
