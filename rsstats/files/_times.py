"""Read when things happened: from one column or two, and with their time zones."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._dates import read_dates
from rsstats.files._durations import duration_seconds
from rsstats.files._expressions import Time
from rsstats.files._periods import Dates
from rsstats.files._table import Table
from rsstats.files._text import MISSING, as_text, quoted

Lengths = NDArray[np.timedelta64]

# Hours ahead of UTC, for the names of zones that change with the season.
_ZONES = {
    name: hours
    for hours, names in {
        0: "z utc gmt wet",
        1: "bst west cet mez",
        2: "cest mesz eet",
        3: "eest",
        -4: "edt",
        -5: "est cdt",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst",
        10: "aest",
        11: "aedt",
        12: "nzst",
        13: "nzdt",
    }.items()
    for name in names.split()
}
_ZONE = re.compile(
    r"(?P<clock>\d:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?) ?(?P<name>[a-z]{1,4})? ?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
# Programs that have no type for a time of day put it on their calendar's first day.
_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|19(?:00|04|70)-01-01)[ t]?)?([\d:.,]*|\d+ days?,? [\d:.]+)"
    r" ?(?:([ap])\.?m\.?)?"
)


class Times(NamedTuple):
    """A time for each row, or NaT: as on the local clock, and that clock's lead on UTC if known."""

    local: Dates
    offsets: Lengths

    @property
    def instants(self) -> Dates:
        """In UTC where the zone is known, and otherwise as written."""
        return np.where(np.isnat(self.offsets), self.local, self.local - self.offsets)


def read_times(tables: Sequence[Table], time: Time) -> list[Times]:
    """Return each table's times, from one column or from one of dates and one of times of day."""
    if all(time in table.times for table in tables):
        return [table.times[time] for table in tables]
    found = None
    if any(table.whole for table in tables):  # any row may settle the order of day and month
        with contextlib.suppress(DataError):
            wholes = read_times([table.whole or table for table in tables], time)
            found = [
                Times(*(each[table.kept] for each in times)) if table.whole else times
                for table, times in zip(tables, wholes, strict=True)
            ]
    for table, times in zip(tables, found or _read_times(tables, time), strict=True):
        table.times[time] = times
    return [table.times[time] for table in tables]


def _read_times(tables: Sequence[Table], time: Time) -> list[Times]:
    if len(time) == 2 and any(holds_clocks(table, time[0]) for table in tables):
        time = time[::-1]
    for table in tables:
        if holds_clocks(table, time[0]):
            name, date = table.headers[time[0]], table.first_of_kind("date") or "Date"
            raise DataError(
                f"{table.file}, column {name!r} holds times of day without dates; "
                f"add the column of dates, as in {date + ' + ' + name!r}"
            )
    found = []
    for table, local in zip(tables, read_dates(tables, time[0]), strict=True):
        if len(time) == 2:
            local = local.astype("datetime64[D]") + read_clocks(table, time[1])
        found.append(Times(local, _offsets(table, time[-1])))
    return found


def clock_seconds(text: str) -> float | None:
    """The seconds from midnight to a time of day, or None. Timetables count on past 24:00."""
    text = text.lower()
    if (zone := _ZONE.search(text)) and (zone["sign"] or zone["name"] in _ZONES):
        text = text[: zone.end("clock")].strip()
    if not (text and (parts := _CLOCK.fullmatch(text))):
        return None
    clock = parts[1] + ":00" * bool(parts[2] and parts[1].isdigit())  # 3 pm
    seconds = duration_seconds(clock, "h:mm") if clock or parts[2] else 0.0
    if seconds is None or not 0 <= seconds < 3600 * (13 if parts[2] else 48):
        return None
    return seconds % 43_200 + 43_200 * (parts[2] == "p") if parts[2] else seconds


def holds_clocks(table: Table, column: str) -> bool:
    """Whether most of a column's first values are times of day with no date."""
    texts = table.first_texts(column)  # a simulated log may really start on 1 January 1970
    votes = [clock_seconds(text) is not None and "1970" not in text[:4] for text in texts]
    return 2 * sum(votes) > len(votes)


def read_clocks(table: Table, column: str) -> Lengths:
    """Return a column of times of day as the time since midnight, with NaT for an empty cell."""
    parsed = {}
    for cell in table.distinct(column):
        if (seconds := clock_seconds(text := as_text(cell))) is not None:
            parsed[cell] = seconds
        elif text.lower() not in MISSING:
            raise table.error(column, cell, "is not a time of day; write it like 14:05 or 14:05:30")
    return _lengths([parsed.get(cell) for cell in table.cells[column]])


def has_only_dates(times: Dates) -> bool:
    """Whether there are several times, and all are at midnight."""
    known = times[~np.isnat(times)]
    return len(known) > 1 and bool((known == known.astype("datetime64[D]")).all())


def check_zones(tables: Sequence[Table], columns: Sequence[str], times: Sequence[Times]) -> bool:
    """Whether times that will be compared have zones. It is an error if only some have."""
    examples = {}
    for table, column, each in zip(tables, columns, times, strict=True):
        for zoned in (True, False):
            found = ~np.isnat(each.local) & (np.isnat(each.offsets) != zoned)
            if found.any() and zoned not in examples:
                at = int(found.argmax())
                examples[zoned] = table.place(at, column), quoted(table.cells[column][at])
    if len(examples) > 1:
        raise DataError(
            f"{examples[False][0]}: {examples[False][1]} has no time zone, but "
            f"{examples[True][0]} has; give all the times one, or none"
        )
    return True in examples


def _offsets(table: Table, column: str) -> Lengths:
    if column in table.offsets:
        return table.offsets[column]
    cells = table.cells[column]
    parsed = {}
    if not isinstance(cells, np.ndarray):
        parsed = {cell: s for cell in cells if (s := _offset_seconds(cell)) is not None}
    if not parsed:
        return np.full(len(cells), np.timedelta64("NaT", "us"))
    return _lengths([parsed.get(cell) for cell in cells])


def _offset_seconds(cell: object) -> int | None:
    text = as_text(cell)
    if text[-1:].isdigit() and "+" not in text and "-" not in text[-6:]:  # most times, quickly
        return None
    if (zone := _ZONE.search(text.lower())) is None:
        return None
    if zone["sign"]:
        seconds = 3600 * int(zone["hours"]) + 60 * int(zone["minutes"] or 0)
        return -seconds if zone["sign"] == "-" else seconds
    return 3600 * _ZONES[zone["name"]] if zone["name"] in _ZONES else None


def _lengths(seconds: Sequence[float | None]) -> Lengths:
    return np.round(np.array(seconds, dtype=float) * 1e6).astype("timedelta64[us]")
