"""Read a column as numbers, however they are spelled."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._dates import holds_dates
from rsstats.files._durations import (
    UNIT_WORDS,
    holds_durations,
    read_durations,
    refuse_negative,
    unit_seconds,
)
from rsstats.files._form import option
from rsstats.files._table import Table
from rsstats.files._text import MISSING, UnsavedFormula, as_text, quoted

# Full-width characters, and the typographer's dashes, spaces and apostrophe.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–\xa0\u202f\u2009\u3000’", "--    '"
)
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽]|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)"
_NUMBER_PARTS = re.compile(
    rf"'?(?P<sign>[-+]?) ?(?P<currency>{_CURRENCY})? *(?P<inner>[-(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)(?P<after>[-)]?) *"
    r"(?P<unit>%|[$€£¥₹₩₽]|°?[^\W\d_]{1,12}(?:/[^\W\d_]{1,8})?\.?)?"
)
# For each decimal mark: digits that are ungrouped, in thousands, or grouped as in India.
_DIGITS_BY_MARK = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group} '])\d{{3}}(\2\d{{3}})*|[1-9]\d?(,\d\d)+[{group}]\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_TO_PYTHON_DIGITS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_MARK_NAMES = {".": "point", ",": "comma"}
_BOOLEANS = {"true": 1.0, "false": 0.0}
_CLEAR_POINT = re.compile(r"\.(?!\d{3}(?![\deE]))|(?<!\d)0?\.|\d{4}\.")  # not a thousands mark
_COMMON_GAPS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "-"})


class _WrittenNumber(NamedTuple):
    """A cell taken apart, before its decimal mark is known."""

    negative: bool
    digits: str
    unit: str
    marks: str  # the decimal marks under which the digits are a number


def read_numbers(table: Table, column: str) -> NDArray[np.float64]:
    """Return a column as finite floats, with NaN for each empty cell or NA marker.

    Durations are given in the `time_unit`.
    """
    cells = table.cells[column]
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        place = f"{table.file}, column {table.headers[column]!r}"
        raise DataError(f"{place} holds dates, not numbers; {_forms_of_times(table, column)}")
    if holds_durations(table, column):
        return read_durations(table, column)
    values = cells.astype(float) if isinstance(cells, np.ndarray) else _read_plain(table, column)
    if values is None:
        parsed = _parse_cells(table, column)
        values = np.array([parsed[cell] for cell in cells], dtype=float)
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise table.error(column, cells[infinite[0]], "is not finite; correct or empty the cell")
    if column in table.timed:
        refuse_negative(table, column, values)
    return values


def holds_numbers(table: Table, column: str) -> bool:
    """Whether at least half of a column's first values are numbers."""
    cells = table.cells[column]
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind not in "mM"
    votes = []
    for cell in cells:
        if (text := as_text(cell)).lower() not in MISSING:
            votes.append(is_number(text) or isinstance(cell, UnsavedFormula))
            if len(votes) == 200:
                break
    return bool(votes) and 2 * sum(votes) >= len(votes)


def is_number(text: str) -> bool:
    return text.lower() in _BOOLEANS or _split_number(text) is not None


def exact_number(text: str, decimal: str | None) -> Decimal | None:
    """A cell's number if it has no unit, with all its digits, so that long codes stay distinct."""
    if text.lower() in _BOOLEANS:
        return Decimal(_BOOLEANS[text.lower()])
    if (parts := _split_number(text)) is None or parts.unit:
        return None
    mark = decimal if decimal and decimal in parts.marks else parts.marks[0]
    try:
        return Decimal("-" * parts.negative + parts.digits.translate(_TO_PYTHON_DIGITS[mark]))
    except ArithmeticError:  # an exponent of twenty digits
        return None


def ends_in_sum(values: NDArray[np.float64]) -> bool:
    """Whether the last value is the sum of enough others for that to be no accident."""
    above = values[:-1]
    if np.count_nonzero(above) < 4:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(above.sum())
    return abs(total) > 2 * float(np.abs(above).max()) and math.isclose(total, values[-1])


def _forms_of_times(table: Table, column: str) -> str:
    name = table.headers[column]
    return (
        f"give the column as gaps({name}) for the times between rows, count({name}, day) for "
        f"the rows in each day, or elapsed({name}, END)"
    )


def _read_plain(table: Table, column: str) -> NDArray[np.float64] | None:
    """Convert a column of plain numbers quickly, or return None if it needs a closer look."""
    cells = table.cells[column]
    try:
        joined = "\n".join(cells)
        if "_" in joined:  # Python reads 1_0 as 10
            return None
        mark, other = (",", ".") if "," in joined else (".", ",")
        given = table.form.decimal
        is_decimal = given == mark if given else _CLEAR_POINT.search(joined.replace(",", "."))
        if other in joined or (mark in joined and not is_decimal):
            return None
        return np.array(
            [math.nan if cell in _COMMON_GAPS else float(cell.replace(",", ".")) for cell in cells]
        )
    except (TypeError, ValueError):
        return None


def _split_number(text: str) -> _WrittenNumber | None:
    text = text.translate(_TO_ASCII) if not text.isascii() else text
    brackets = text.startswith("(") and text.endswith(")")
    parts = _NUMBER_PARTS.fullmatch(text[1:-1].strip() if brackets else text)
    if parts is None or (parts["currency"] and parts["unit"]):
        return None
    signs = parts["sign"] + parts["inner"] + parts["after"] + ("()" if brackets else "")
    marks = "".join(
        mark for mark, form in _DIGITS_BY_MARK.items() if form.fullmatch(parts["digits"])
    )
    if not marks or signs not in ("", "+", "-", "()"):
        return None
    unit = parts["currency"] or parts["unit"] or ""
    return _WrittenNumber(signs in ("-", "()"), parts["digits"], unit, marks)


def _parse_cells(table: Table, column: str) -> dict[Any, float]:
    values: dict[Any, float] = {}
    spelled: dict[Any, _WrittenNumber] = {}
    for cell in table.distinct(column):
        text = as_text(cell)
        if isinstance(cell, Real | Decimal):
            values[cell] = float(cell)
        elif text.lower() in MISSING or text.lower() in _BOOLEANS:
            values[cell] = _BOOLEANS.get(text.lower(), math.nan)
        elif isinstance(cell, str) and (parts := _split_number(text)):
            spelled[cell] = parts
        elif holds_dates(table, column):
            advice = _forms_of_times(table, column)
            raise table.error(column, cell, f"is not a number but a date; {advice}")
        else:
            raise table.error(column, cell, "is not a number; correct or empty the cell")
    has_bare = any(value == value for value in values.values())
    # Given a time unit, "90 s" and "2 min" are converted to it.
    timed = table.form.time_unit and spelled and not has_bare
    if not (timed := timed and all(each.unit.lower() in UNIT_WORDS for each in spelled.values())):
        _check_units(table, column, spelled, has_bare)
    mark = table.form.decimal or _decimal_mark(table, column, spelled)
    for cell, parts in spelled.items():
        if mark not in parts.marks:
            raise table.error(
                column,
                cell,
                f"is not a number with a decimal {_MARK_NAMES[mark]}; correct the cell, "
                f"or give {option('decimal', parts.marks)} if the whole file is written so",
            )
        digits = parts.digits.translate(_TO_PYTHON_DIGITS[mark])
        percent = parts.unit == "%"
        value = float(digits)
        if percent and math.isfinite(value):
            value = float(Decimal(repr(value)).scaleb(-2))  # 7% is 0.07 exactly as if typed so
        if timed:
            value = value * UNIT_WORDS[parts.unit.lower()] / unit_seconds(table, quoted(cell))
            table.timed.add(column)
        values[cell] = -value if parts.negative else value
    return values


def _check_units(
    table: Table, column: str, spelled: dict[Any, _WrittenNumber], has_bare: bool
) -> None:
    """Accept a unit only if every value has it. A currency sign may be left off some."""
    units = {parts.unit: cell for cell, parts in reversed(spelled.items())}
    has_bare = units.pop("", None) is not None or has_bare
    if not units:
        return
    unit = next(reversed(units))
    if len(units) > 1 or (has_bare and not re.fullmatch(_CURRENCY, unit)):
        odd = next(iter(units))
        raise table.error(
            column,
            units[odd],
            f"has {odd!r} beside it, unlike other values; write the column in one unit",
        )
    if unit == "%":
        table.note(column, "percentages were read as fractions, so 5% is 0.05")
    else:
        table.note(column, f"the unit {unit!r} beside the numbers was ignored")


def _certain_marks(spelled: Iterable[_WrittenNumber | None]) -> list[str]:
    return [parts.marks for parts in spelled if parts and len(parts.marks) == 1]


def _decimal_mark(table: Table, column: str, spelled: dict[Any, _WrittenNumber]) -> str:
    """Find the decimal mark from the column, else from the rest of the file, else refuse."""
    if own := _certain_marks(spelled.values()):
        return max(".,", key=own.count)
    unclear = [cell for cell, parts in spelled.items() if re.search("[.,]", parts.digits)]
    if not unclear:
        return "."
    cell = unclear[0]
    has_comma = any("," in spelled[other].digits for other in unclear)
    if table.delimiter == "," and not has_comma:
        return "."
    texts = (as_text(other) for row in table.sample for other in row if isinstance(other, str))
    elsewhere = set(_certain_marks(map(_split_number, texts)))
    if len(elsewhere) == 1:
        mark, why = elsewhere.pop(), "like other columns"
    elif not has_comma and table.delimiter != ";" and len(unclear) == len(spelled):
        mark, why = ".", "as every value has three decimals"
    else:
        raise table.error(
            column,
            cell,
            "is ambiguous, as its mark may separate thousands or decimals; "
            f"give {option('decimal', '.')} or {option('decimal', ',')}",
        )
    table.note(
        column,
        f"{quoted(cell)} was read with a decimal {_MARK_NAMES[mark]}, {why}; "
        f"{option('decimal', mark)} confirms or changes that",
    )
    return mark
