"""Read cells as lengths of time, or as times of day."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._form import TIME_UNITS, option
from rsstats.files._table import Table
from rsstats.files._text import MISSING, as_text, quoted

#: The seconds in each unit that may stand beside a number. A lone "m" could be metres.
UNIT_WORDS = {
    word: seconds
    for seconds, words in {
        0.001: "ms",
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
        86_400: "d day days",
    }.items()
    for word in words.split()
}
_PART = r"(\d{1,9}(?:\.\d+)?) ?([a-z]+)"
_COLONS = re.compile(
    r"(?:(?P<days>-?\d{1,6})(?: days?,? \+?|\.(?=\d\d:\d\d:)))?(?P<minus>-)?"
    r"(?P<first>\d{1,7}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
)
_SPELLED = re.compile(rf"{_PART}(?:,? ?{_PART}){{1,3}}")  # 2m 14s
_ISO = re.compile(r"p(?=.*\d)(\d+d)?(?:t((?:\d+(?:\.\d+)?[hms]){1,3}))?")  # PT2M14S


def duration_seconds(text: str, two_parts: str | None = None) -> float | None:
    """The seconds in a duration, or None. "2:14" is NaN unless `two_parts` is "h:mm" or "m:ss"."""
    text = text.lower()
    if parts := _COLONS.fullmatch(text):
        fraction = float("0." + (parts["fraction"] or ".")[1:] + "0")
        seconds = 60.0 * int(parts["first"]) + int(parts["second"])
        if parts["third"]:
            seconds = 60 * seconds + int(parts["third"]) + fraction
        elif two_parts is None:
            return np.nan
        else:
            seconds = (seconds + fraction) * (60 if two_parts == "h:mm" else 1)
        days = int(parts["days"] or 0)
        # Python writes -1 s as "-1 day, 23:59:59", but in "-1.02:00:00" the sign is the whole's.
        negative = parts["minus"] or (text.startswith("-") and "day" not in text)
        return 86_400 * days + (-seconds if negative else seconds)
    if iso := _ISO.fullmatch(text):
        text = (iso[1] or "") + (iso[2] or "")
    elif not _SPELLED.fullmatch(text):
        return None
    units, found = UNIT_WORDS | {"m": 60}, re.findall(_PART, text)
    if not all(unit in units for _, unit in found):
        return None
    return sum(float(number) * units[unit] for number, unit in found)


def holds_durations(table: Table, column: str) -> bool:
    """Whether most of a column's first values are durations, or times of day."""
    cells = table.cells[column]
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind == "m"
    votes = [duration_seconds(text) is not None for text in table.first_texts(column)]
    return 2 * sum(votes) > len(votes)


def read_durations(table: Table, column: str, two_parts: str | None = None) -> NDArray[np.float64]:
    """Return a column in the `time_unit`, with NaN for each empty cell."""
    cells = table.cells[column]
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "m":
        seconds = cells / np.timedelta64(1, "s")
    else:
        parsed = {cell: _seconds(table, column, cell, two_parts) for cell in table.distinct(column)}
        seconds = np.array([parsed.get(cell, np.nan) for cell in cells], dtype=float)
    if not (filled := np.flatnonzero(~np.isnan(seconds))).size:
        return seconds
    refuse_negative(table, column, seconds)
    first = int(filled[0])
    subject = f"{table.place(first, column)}: {quoted(cells[first])} is a duration, which"
    unit = unit_seconds(table, subject)
    table.timed.add(column)
    return seconds / unit


def refuse_negative(table: Table, column: str, lengths: NDArray[np.float64]) -> None:
    if (negative := np.flatnonzero(lengths < 0)).size:
        at = int(negative[0])
        others = f" (as in {len(negative) - 1:,} more rows)" if len(negative) > 1 else ""
        raise DataError(
            f"{table.place(at, column)}: {quoted(table.cells[column][at])} is a negative "
            f"duration{others}; correct or empty the cell, or write signed times as plain numbers"
        )


def unit_seconds(table: Table, subject: str) -> int:
    """The seconds in the `time_unit`, or an error that says that `subject` needs one."""
    if table.form.time_unit is None:
        raise DataError(
            f"{subject} needs a time unit; give the one that the model uses, such as "
            f"{option('time_unit', 'minutes')}, or seconds, hours or days"
        )
    return TIME_UNITS[table.form.time_unit]


def _seconds(table: Table, column: str, cell: Any, two_parts: str | None) -> float:
    text = as_text(cell)
    if text.lower() in MISSING:
        return np.nan
    seconds = duration_seconds(text, two_parts)
    if seconds is None and (one := re.fullmatch(_PART, text.lower())):  # "45s" among "2m 14s"
        seconds = duration_seconds(f"{one[0]} 0s")
    if seconds is None and text != "0":
        raise table.error(column, cell, "is not a duration; write it like 0:02:14, or empty it")
    if seconds != seconds:
        name = table.headers[column]
        raise table.error(
            column,
            cell,
            "could be hours and minutes or minutes and seconds; "
            f"give the column as h:mm({name}) or m:ss({name})",
        )
    return seconds or 0.0
