"""Calendar periods: their numbers, their starts and their names."""

import datetime as dt
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Dates = NDArray[np.datetime64]

PERIODS: dict[str, Callable[[dt.datetime], str]] = {
    "hour": lambda time: f"{time.date()} {time.hour:02}:00",
    "day": lambda time: str(time.date()),
    "week": lambda time: "{}-W{:02}".format(*time.isocalendar()),
    "month": lambda time: f"{time.year}-{time.month:02}",
    "quarter": lambda time: f"{time.year}-Q{(time.month + 2) // 3}",
    "year": lambda time: str(time.year),
}
# NumPy's unit, how many make a period, and how many of period 0 precede Thursday 1 January 1970.
_LENGTHS = {
    "hour": ("h", 1, 0),
    "day": ("D", 1, 0),
    "week": ("D", 7, 3),
    "month": ("M", 1, 0),
    "quarter": ("M", 3, 0),
    "year": ("Y", 1, 0),
}


def period_numbers(times: Dates, period: str) -> Integers:
    """Number each time's period, so that consecutive periods have consecutive numbers."""
    unit, length, lead = _LENGTHS[period]
    return (times.astype(f"datetime64[{unit}]").astype(np.int64) + lead) // length


def period_starts(numbers: Integers, period: str) -> Dates:
    unit, length, lead = _LENGTHS[period]
    return (numbers * length - lead).astype(f"datetime64[{unit}]").astype("datetime64[us]")


def period_name(time: np.datetime64, period: str) -> str:
    """Name the period that holds a time, as in "2024-W07"."""
    return PERIODS[period](time.astype("datetime64[us]").item())
