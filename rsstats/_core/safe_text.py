"""Keeping users' text from acting as a spreadsheet formula, or as a terminal command."""

import re

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Apostrophes already there are skipped, so that escaping can be undone exactly.
_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


def safe_cell(value: object) -> str:
    """Return the text of one CSV cell, with an apostrophe before anything formula-like.

    Numbers stay numbers, and floats read back exactly. ``None`` is an empty cell.

    Examples
    --------
    >>> [safe_cell(value) for value in ("=1+1", -0.1, "-3", None)]
    ["'=1+1", '-0.1', '-3', '']
    """
    if value is None:
        return ""
    if getattr(getattr(value, "dtype", None), "kind", "") == "f" and hasattr(value, "item"):
        value = value.item()  # a float32 prints fewer digits than its value has as a float
    text = str(value)
    if isinstance(value, int | float) or _NUMBER.fullmatch(text) or not _FORMULA.match(text):
        return text
    return "'" + text


def printable(text: object) -> str:
    """One line that cannot move the cursor or change a terminal's state."""
    line = " ".join(part.strip() for part in str(text).splitlines())
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
