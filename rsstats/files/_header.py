"""Find the header among a file's first rows, and the wanted columns in the header."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence

from rsstats._core.errors import DataError
from rsstats.files._expressions import form_advice, nearest_reading, reading_in
from rsstats.files._form import option
from rsstats.files._periods import PERIODS
from rsstats.files._text import (
    MISSING,
    as_text,
    is_failed_figure,
    is_figure,
    listing,
    name_key,
    quoted,
)

Row = Sequence[object]
_UNIT = re.compile(r"\W+|[(\[].*[)\]]|°.|[kmc]?[gml]|h|s|min|pcs|usd|eur|gbp")


def filled(row: Row) -> list[object]:
    """Return the cells of a row that are not blank."""
    return [cell for cell in row if as_text(cell)]


def find_header(head: Sequence[Row], wanted: Sequence[str], header_row: int | None) -> int:
    """Return the header's row number, from 1, or 0 if there is none.

    The header is the fullest row that holds every wanted name. Failing that, it is the last
    row of words before the figures begin.
    """
    if header_row is not None:
        return header_row
    rows = [filled(row) for row in head]
    best, best_width, widest_words = 0, 0, 0
    for number, row in enumerate(rows if wanted else (), 1):
        keys = set(map(name_key, row))
        forms = [reading_in(text, keys) for text in wanted]
        names = {name_key(name) for form in forms if form for name in form.columns}
        figures = any(is_figure(cell) and name_key(cell) not in names for cell in row)
        is_data = figures and widest_words >= len(row)
        if len(row) > best_width and not is_data and all(forms):
            best, best_width = number, len(row)
        if not figures:
            widest_words = max(widest_words, len(row))
    return best or _words_above_figures(rows)


def _words_above_figures(rows: Sequence[Row]) -> int:
    widths = Counter(len(row) for row in rows if any(map(is_figure, row)))
    if not widths:  # a table of words alone
        return max(range(len(rows)), key=lambda i: len(rows[i]), default=-1) + 1
    width = max(widths, key=lambda width: (widths[width], width))
    above: list[int] = []
    for number, row in enumerate(rows, 1):
        figures = sum(map(is_figure, row))
        if figures and len(row) >= width and (above or figures == len(row)):
            break
        if row and not figures and len(row) >= width - 1:
            above.append(number)
    # Take the row with the most different names, since headings over groups of columns repeat.
    return max(above, key=lambda n: (len(set(filter(_is_name, rows[n - 1]))), n), default=0)


def _is_name(cell: object) -> bool:
    """Whether a word could name a column: it is not a gap, a unit or an error code."""
    text = as_text(cell).lower()
    return not (text in MISSING or _UNIT.fullmatch(text) or is_failed_figure(text))


def header_names(head: Sequence[Row], number: int) -> list[str]:
    """Return the column names. Without a header they are "1", "2" and so on."""
    if number == 0:
        return [str(i + 1) for i in range(max(map(len, head), default=0))]
    return [as_text(cell) for cell in head[number - 1]] if number <= len(head) else []


def count_matches(names: Sequence[str], wanted: Sequence[str]) -> int:
    """Return how many of the wanted columns a header has."""
    folded = set(map(name_key, names))
    return sum(reading_in(text, folded) is not None for text in wanted)


def match_columns(
    names: Sequence[str], wanted: Sequence[str], file: str, hint: str = ""
) -> dict[str, int]:
    """Return the position of each column that is wanted, alone or in a form.

    An exact name beats a similar one.
    """
    folded = [name_key(name) for name in names]
    positions = {}
    keys = set(folded)
    columns: list[str] = []
    for text in wanted:
        if (form := reading_in(text, keys)) is None:
            raise _unknown(text, names, file, hint)
        columns += form.columns
    for name in columns:
        key = name_key(name)
        found = [i for i, other in enumerate(names) if other == name]
        found = found or [i for i, other in enumerate(folded) if other == key]
        if len(found) > 1:
            raise DataError(
                f"{file}: columns {listing(i + 1 for i in found)} are all called {quoted(name)}; "
                "rename all but one"
            )
        positions[name] = found[0]
    return positions


def _unknown(text: str, names: Sequence[str], file: str, hint: str) -> DataError:
    """The error for a column that is not there, or a form that cannot be read."""
    folded = [name_key(name) for name in names]
    form = nearest_reading(text, folded)
    missing = [name for name in form.columns if name_key(name) not in folded]
    if not missing:
        return DataError(
            f"{text}: {quoted(form.period)} is not a period; the periods are {', '.join(PERIODS)}"
        )
    name, is_plain = missing[0], form.kind == "column"
    close = difflib.get_close_matches(name_key(name), folded, n=1)
    ask = f"; did you mean {quoted(names[folded.index(close[0])])}?" if close else hint
    resembles = difflib.get_close_matches(name_key(name), folded, 1, 0.85)
    if (is_plain or "," in name) and not resembles and (advice := form_advice(text, folded)):
        ask = f"; {advice}"
    known = listing((quoted(other) for other in names if other), most=20) or "none"
    within = "" if is_plain else f" for {text}"
    return DataError(f"{file} has no column {quoted(name)}{within} (its columns: {known}){ask}")


def header_hint(number: int) -> str:
    """Return what to add to a message when the header may have been taken from the wrong row."""
    taken = f"row {number} was taken as the header" if number else "no header was found"
    return f"; {taken}, which {option('header_row', 'N')} changes".replace('"N"', "N")
