"""Dates that stand for "unknown" or "still open", and the lengths of time that they make."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._expressions import Time
from rsstats.files._periods import Dates
from rsstats.files._table import Table
from rsstats.files._text import name_rows, quoted

# The first and last days of databases, spreadsheets and Unix time. They can be real dates too.
_STAND_INS = np.array(
    [
        *("1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01"),
        *("2038-01-19", "2099-12-31", "2999-12-31"),
    ],
    dtype="datetime64[D]",
)
_FIRST_REAL, _LAST_REAL = np.datetime64("0002-01-01"), np.datetime64("9998-12-31")
_YEAR = np.timedelta64(366, "D")
_LONG_SECONDS, _LONG_RATIO = 30 * 86_400, 1000


def check_placeholders(
    table: Table, times: Sequence[Time], dates: Sequence[Dates]
) -> NDArray[np.bool_]:
    """Refuse unreal dates. Tell of stand-ins far from the rest, and return which rows they are."""
    days = [each.astype("datetime64[D]") for each in dates]
    present = np.unique(np.concatenate(days))
    stands_in = np.isin(present, _STAND_INS)
    real = present[~stands_in & ~np.isnat(present)]
    far = [day for day in present[stands_in] if len(real) and np.abs(real - day).min() > _YEAR]
    noted = np.zeros(len(table.rows), dtype=bool)
    for (column, *_), own in zip(times, days, strict=True):
        if (unreal := np.flatnonzero((own < _FIRST_REAL) | (own > _LAST_REAL))).size:
            at = int(unreal[0])
            others = f" (as in {len(unreal) - 1:,} more rows)" if len(unreal) > 1 else ""
            raise DataError(
                f"{table.place(at, column)}: {quoted(table.cells[column][at])} stands for an "
                f"unknown or open time{others}; correct the cell, or empty it to leave it out"
            )
        for day in far:
            if (rows := own == day).any():
                noted |= rows
                table.note(
                    column,
                    f"{day} ({name_rows(table.rows[rows])}) is far from the other dates and was "
                    "kept; if it stands for an unknown or open time, empty those cells",
                )
    return noted


def note_long_times(table: Table, name: str, seconds: NDArray[np.float64]) -> None:
    """Tell of elapsed times that only a wrong date is likely to make."""
    if not (positive := seconds[seconds > 0]).size:
        return
    median = np.quantile(positive, 0.5, method="lower")
    if (long := seconds > max(_LONG_SECONDS, _LONG_RATIO * median)).any():
        table.notes.append(
            f"{table.file}, {name_rows(table.rows[long])}: {name} is over {_LONG_RATIO:,} times "
            f"its median, at up to {positive.max() / 86_400:,.0f} days, and was kept."
        )
