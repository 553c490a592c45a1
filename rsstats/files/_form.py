"""The options that say how a file is written, and how messages spell them."""

import shlex
from dataclasses import dataclass
from numbers import Integral

from rsstats._core.errors import SettingError

DATE_ORDERS = ("dmy", "mdy", "ymd")
TIME_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


def option(name: str, value: object) -> str:
    """Spell an option for Python and for the shell. The commands print only the second.

    >>> print(option("date_order", "dmy"))
    date_order="dmy" (--date-order dmy)
    """
    python = f'"{value}"' if isinstance(value, str) else value
    return f"{name}={python} (--{name.replace('_', '-')} {shlex.quote(str(value))})"


def is_count(value: object, least: int) -> bool:
    """Whether `value` is a whole number of at least `least`."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


@dataclass(frozen=True, kw_only=True)
class FileForm:
    """What the user has said about a file's form. ``None`` means: find out from the file."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    time_unit: str | None = None  #: in which durations are wanted
    text: tuple[str, ...] = ()  #: the columns of labels, whose first word is not a unit

    def __post_init__(self) -> None:
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        mark = self.delimiter
        if mark is not None and (not isinstance(mark, str) or len(mark) != 1 or mark in '"\r\n'):
            raise SettingError(f"delimiter must be one character or 'tab', not {mark!r}")
        if self.decimal not in (None, ".", ","):
            raise SettingError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise SettingError(f"date_order must be 'dmy', 'mdy' or 'ymd', not {self.date_order!r}")
        if self.time_unit not in (None, *TIME_UNITS):
            raise SettingError(
                f"time_unit must be one of {', '.join(TIME_UNITS)}, not {self.time_unit!r}"
            )
        if self.header_row is not None and not is_count(self.header_row, 0):
            raise SettingError(
                f"header_row must be a row number from 1, or 0 for none, not {self.header_row!r}"
            )
        if not (self.sheet is None or isinstance(self.sheet, str) or is_count(self.sheet, 1)):
            raise SettingError(f"sheet must be a name, or a number from 1, not {self.sheet!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise SettingError(
                    f"encoding {self.encoding!r} is unknown; try 'utf-8', 'cp1252' or 'gbk'"
                ) from None
