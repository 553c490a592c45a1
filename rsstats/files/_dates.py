"""Read a column as dates and times, however they are spelled."""

import datetime as dt
import re
import sys
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats.files._form import DATE_ORDERS, option
from rsstats.files._table import Table
from rsstats.files._text import MISSING, as_text, quoted

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(?:[a-z]{1,4})? ?(?:[-+]\d\d:?(?:\d\d)?)?$"
)
_NUMERIC = re.compile(r"(?:[a-z]+\.?,? )?(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_UNIX = re.compile(r"1\d{9}(\.\d+)?|1\d{12}")  # seconds or milliseconds, from 2001 to 2033
_PLAIN_ISO = re.compile(r"((?!0000)\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?", re.ASCII)
_LONG_COLUMN = 10_000  # in a shorter one, messages can quote whole cells at little cost
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_UNIX_EPOCH, _MICROSECOND = dt.datetime(1970, 1, 1), dt.timedelta(microseconds=1)
_NOT_A_TIME = np.iinfo(np.int64).min


class _UnorderedDate(NamedTuple):
    """A date in three numbers whose order the cell does not show."""

    numbers: tuple[str, str, str]
    separator: str
    time: dt.timedelta

    def read(self, order: str) -> dt.datetime | None:
        year, month, day = (self.numbers[order.index(part)] for part in "ymd")
        return _valid_date(year, int(month), day, self.time)


def read_dates(tables: Sequence[Table], column: str) -> list[NDArray[np.datetime64]]:
    """Return a column of each table as local times, with NaT for an empty cell.

    The tables are read together so that one with 31/01/2024 settles 01/02/2024 in another.
    """
    plain = [_read_plain(table.cells[column]) for table in tables]
    apart = [
        _clocks_apart(table, column) if ready is None else (table, np.timedelta64(0, "us"))
        for table, ready in zip(tables, plain, strict=True)
    ]
    tables = [table for table, _ in apart]
    parsed = [
        _parse_column(table, column) if ready is None else {}
        for table, ready in zip(tables, plain, strict=True)
    ]
    unordered = [
        {c: v for c, v in cells.items() if isinstance(v, _UnorderedDate)} for cells in parsed
    ]
    orders = [
        _possible_orders(t, column, cells) for t, cells in zip(tables, unordered, strict=True)
    ]
    settled = {found[0] for found in orders if len(found) == 1}
    results = []
    for table, ready, cells, unclear, possible in zip(
        tables, plain, parsed, unordered, orders, strict=True
    ):
        raw = table.cells[column]
        if ready is not None:
            results.append(ready)
            continue
        if unclear:
            possible = [order for order in possible if order in settled] or possible
            order = _choose_order(table, column, unclear, possible)
            cells |= {cell: date.read(order) for cell, date in unclear.items()}
        microseconds = {cell: (when - _UNIX_EPOCH) // _MICROSECOND for cell, when in cells.items()}
        values = np.array([microseconds.get(cell, _NOT_A_TIME) for cell in raw], dtype=np.int64)
        results.append(values.view("datetime64[us]"))
    return [dates + clocks for dates, (_, clocks) in zip(results, apart, strict=True)]


def holds_dates(table: Table, column: str) -> bool:
    """Whether most of a column's first values are dates. Bare numbers do not count."""
    texts = [as_text(cell) for cell in table.cells[column][:200]]
    votes = [is_date(text) for text in texts if text.lower() not in MISSING]
    return 2 * sum(votes) > len(votes)


def is_date(text: str) -> bool:
    """Whether a cell is a date, and not a bare number or a label such as 2024-W07."""
    is_bare = text.replace(".", "", 1).isdigit()
    return not is_bare and "W" not in text[4:6] and bool(_parse_date(text))


def _read_plain(cells: Any) -> NDArray[np.datetime64] | None:
    """Convert typed or plain ISO times quickly, or return None if they need a closer look."""
    if isinstance(cells, np.ndarray):
        return cells if cells.dtype.kind == "M" else None
    with suppress(TypeError, ValueError):
        if all(map(_PLAIN_ISO.fullmatch, cells)):
            return np.array(cells, dtype="datetime64[us]")
    return None


def _clocks_apart(table: Table, column: str) -> tuple[Table, Any]:
    """A table with only the dates of a long column like "31.01.2024 08:15", and the times of day.

    A log's cells all differ, but its dates and its times of day repeat, and each is parsed once.
    """
    cells, whole = table.cells[column], (table, np.timedelta64(0, "us"))
    if len(cells) < _LONG_COLUMN or not all(type(cell) is str for cell in cells):
        return whole
    dates = [sys.intern(cell.partition(" ")[0]) for cell in cells]
    if not all(_NUMERIC.fullmatch(date) or date.lower() in MISSING for date in set(dates)):
        return whole
    clocks = [sys.intern(cell.partition(" ")[2]) for cell in cells]
    lengths = {}
    for clock in set(clocks):
        if not isinstance(when := _parse_date(f"1970/01/01 {clock}"), dt.datetime):
            return whole
        lengths[clock] = (when - _UNIX_EPOCH) // _MICROSECOND
    if any(clock and date.lower() in MISSING for date, clock in zip(dates, clocks, strict=True)):
        return whole
    times = np.array([lengths[clock] for clock in clocks], dtype="timedelta64[us]")
    return replace(table, cells={column: dates}), times


def _parse_column(table: Table, column: str) -> dict[Any, Any]:
    parsed: dict[Any, Any] = {}
    examples: dict[str, Any] = {}  # the first number that was read in each way
    for cell in table.distinct(column):
        text = as_text(cell)
        if _UNIX.fullmatch(text):
            unit = "seconds" if float(text) < 1e10 else "milliseconds"
            parsed[cell] = _UNIX_EPOCH + dt.timedelta(**{unit: float(text)})
            examples.setdefault(f"{unit} since 1970, in UTC", cell)
        elif when := _parse_date(text):
            parsed[cell] = when
        elif _SERIAL.fullmatch(text) and 10_000 <= (days := float(text.replace(",", "."))) < 80_000:
            parsed[cell] = table.epoch + dt.timedelta(seconds=round(days * 86_400))
            examples.setdefault("spreadsheet dates", cell)
        elif text.lower() not in MISSING:
            raise table.error(column, cell, "is not a date; write it like 2024-01-31")
    for how, cell in examples.items():
        table.note(
            column, f"numbers were read as {how}, so {quoted(cell)} is {parsed[cell].date()}"
        )
    return parsed


def _parse_date(text: str) -> dt.datetime | _UnorderedDate | None:
    """Read ISO dates, then three numbers, then a month's name; or return None."""
    if text[4:5] == "-" or text[8:9] in ("", "T", " "):  # Python takes any character for the T
        with suppress(ValueError):
            when = dt.datetime.fromisoformat(text)
            return when.replace(tzinfo=None) if when.tzinfo else when
    if not text.isascii():
        text = re.sub("[年月년월] ?", "-", re.sub("[日일]", "", text))
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = " ".join(text.lower().split())
    time = dt.timedelta()
    if clock := _TIME.search(text):
        hour, minute = int(clock[1]), int(clock[2])
        second = float((clock[3] or "0").replace(",", "."))
        if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
            return None
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        time, text = dt.timedelta(seconds=3600 * hour + 60 * minute + second), text[: clock.start()]
    if parts := _NUMERIC.fullmatch(text):
        if len(parts[1]) == 4:
            return _valid_date(parts[1], int(parts[3]), parts[4], time)
        date = _UnorderedDate((parts[1], parts[3], parts[4]), parts[2], time)
        return date if any(map(date.read, DATE_ORDERS)) else None
    months = [_MONTHS[word] for word in re.findall("[a-z]+", text) if word in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if not months or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _valid_date(year, months[-1], day, time)  # the last, since "mar" is also a Tuesday


def _valid_date(year: str, month: int, day: str, time: dt.timedelta) -> dt.datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return dt.datetime(century + int(year), month, int(day)) + time
    except (ValueError, OverflowError):
        return None


def _possible_orders(table: Table, column: str, unordered: dict[Any, _UnorderedDate]) -> list[str]:
    """Return the orders of day, month and year under which every cell is a date."""
    if not unordered:
        return []
    given = table.form.date_order
    possible = [given] if given else list(DATE_ORDERS)
    for cell, date in unordered.items():
        left = [order for order in possible if date.read(order)]
        if not left:
            why = option("date_order", given) + " says" if given else "the rows above are"
            raise table.error(
                column, cell, f"is not a date written {_ORDER_NAMES[possible[0]]}, as {why}"
            )
        possible = left
    separators = {date.separator for date in unordered.values()}
    if separators == {"."} and "dmy" in possible:  # no country writes month.day.year
        return ["dmy"]
    if "-" not in separators and len(possible) > 1 and "ymd" in possible:
        possible.remove("ymd")
    return possible


def _choose_order(
    table: Table, column: str, unordered: dict[Any, _UnorderedDate], possible: list[str]
) -> str:
    for cell, date in unordered.items() if len(possible) > 1 else ():
        if len({date.read(order) for order in possible}) > 1:
            choices = " or ".join(
                f"{option('date_order', order)} for {date.read(order):%Y-%m-%d}"
                for order in possible
            )
            raise table.error(column, cell, f"is an ambiguous date; give {choices}")
    cell, date = next(iter(unordered.items()))
    if not table.form.date_order and len(date.numbers[2]) < 4:
        table.note(
            column,
            f"{quoted(cell)} was read as {date.read(possible[0]):%Y-%m-%d}; "
            f"{option('date_order', possible[0])} confirms or changes that",
        )
    return possible[0]
