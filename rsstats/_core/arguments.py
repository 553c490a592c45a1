"""Checks on arguments, and the limits past which a request is refused before any allocation."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

from rsstats._core.errors import SettingError

MAX_DESIGNS = 5_000
MAX_PARAMETERS = 200
MAX_BATCH = 10_000_000
MAX_STAGE_OUTPUTS = 100_000_000
MAX_STAGES = 10_000_000
MAX_REPLICATIONS = 100_000_000


def real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise SettingError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if real(name, value) <= 0:
        raise SettingError(f"{name} must be greater than 0, not {value!r}")
    return float(value)


def optional_tolerance(value: Any) -> float | None:
    """A tolerance of 0 is none."""
    none = value is None or (value == 0 and not isinstance(value, bool))
    return None if none else positive("tolerance", value)


def probability(name: str, value: Any) -> float:
    if not 0 < real(name, value) < 1:
        raise SettingError(f"{name} must lie strictly between 0 and 1, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """A whole number in range. `1e6` counts as one."""
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if isinstance(value, bool) or not is_whole or value < least:
        raise SettingError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if most is not None and value > most:
        raise SettingError(f"{name} is {int(value):,}, past the limit of {most:,}")
    return int(value)


def worker_count(value: Any) -> int:
    """A number of processes, or -1 for one a core."""
    return -1 if isinstance(value, int) and value == -1 else whole("workers", value)


def suggestion(word: Any, known: Iterable[Any]) -> str:
    """The end of a message about an unknown name: the likely one, or else all of them."""
    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(word), names, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    shown = ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "")
    return f"expected one of {shown}" if names else "there are none"


def one_of(name: str, value: Any, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise SettingError(f"unknown {name} {value!r}; {suggestion(value, known)}")
    return value
