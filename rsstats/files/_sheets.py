"""What the readers of all kinds of workbook have in common.

A cell is None, a number, a boolean, a datetime, an `UnsavedFormula` or text. An error is its text,
such as "#DIV/0!". A time of day or a duration is the text "H:MM:SS", as a CSV file would have it.
"""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Protocol

from rsstats.files._header import Row

_LONGEST_DURATION = 1000  # days: a later serial number is a date, even if only its time is shown


class Workbook(Protocol):
    visible: dict[str, bool]  #: whether each sheet is, by title, in the workbook's order
    epoch: dt.datetime  #: day 0 of its serial dates

    def rows(self, title: str) -> Iterator[Row]:
        """Every row of a sheet from the first, each from column A."""


def clock_text(span: dt.timedelta | dt.time) -> str:
    """Return "H:MM:SS", with any sign and fraction of a second. The hours may pass 24."""
    if isinstance(span, dt.time):
        span = dt.datetime.combine(dt.date.min, span, tzinfo=None) - dt.datetime.min
    minutes, rest = divmod(abs(span), dt.timedelta(minutes=1))
    sign = "-" if span.days < 0 else ""
    fraction = f".{rest.microseconds:06}" if rest.microseconds else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}{fraction}"


def serial_cell(serial: float, number_format: str, epoch: dt.datetime) -> str | dt.datetime:
    """Return the cell for a number of days that Excel shows as a date, a time or a duration."""
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import from_excel

    shows_date = re.search("[dy]", re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", number_format), re.I)
    is_time = not shows_date and abs(serial) < _LONGEST_DURATION
    try:
        value = from_excel(serial, epoch, timedelta=is_time or is_timedelta_format(number_format))
    except (OverflowError, ValueError):
        return "#VALUE!"
    return value if isinstance(value, dt.datetime) else clock_text(value)


def trimmed(row: list[object]) -> Row:
    """Return a row without the empty cells at its end."""
    while row and row[-1] is None:
        row.pop()
    return row
