"""Cells as text: trimming, comparing, and telling what a cell looks like.

A *figure* is a cell that starts like a number or a date.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

#: In lower case, what marks an empty cell in any column.
MISSING_TEXT = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "\\n"})
#: The same for numbers and dates. In a column of text, these others may be real labels.
MISSING = MISSING_TEXT | {"none", "missing", "n.a.", "k.a.", "#nv", "-", "--", "–", "—", ".", "?"}

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\u200e\u200f\ufeff]")
_FIGURE = re.compile(r"[-+−(\s$€£¥]*[.,]?\d")
_FAILED = re.compile(r"#\S+[!?]|[-+]?inf(inity)?|[<>~≈] ?\d.*|(about|approx|ca)\.? ?\d.*", re.I)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}|\d\d?[-/. ]+[^\W\d]{3,}[-/., ]+\d\d")


@dataclass(frozen=True)
class UnsavedFormula:
    """A workbook cell whose formula was never calculated."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def as_text(cell: object) -> str:
    """Return a cell as trimmed text, the same from a workbook as from its CSV export."""
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable():
            return cell.strip()
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)


def name_key(cell: object) -> str:
    """Return a name without the differences that do not count: case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", as_text(cell)).casefold())


def is_figure(cell: object) -> bool:
    """Whether a cell starts like a number or a date, and so is unlikely to be a heading."""
    return isinstance(cell, UnsavedFormula) or _FIGURE.match(as_text(cell)) is not None


def is_failed_figure(cell: object) -> bool:
    """Whether a cell stands where a number should: "#DIV/0!", "inf", "about 12"."""
    return _FAILED.fullmatch(as_text(cell)) is not None


def has_date(cell: object) -> bool:
    """Whether a cell holds something shaped like a date."""
    return _DATE.search(as_text(cell)) is not None


def quoted(cell: object) -> str:
    """Quote a cell for a one-line message."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items, and count the rest."""
    found = list(items)
    more = f" and {len(found) - most:,} more" if len(found) > most else ""
    return ", ".join(map(str, found[:most])) + more


def name_rows(rows: Iterable[object]) -> str:
    """Return "row 3" or "rows 3, 8"."""
    found = list(rows)
    return ("row " if len(found) == 1 else "rows ") + listing(found)
