"""Tell what a column holds from a few of its cells."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from rsstats.files._dates import is_date
from rsstats.files._durations import duration_seconds
from rsstats.files._numbers import is_number
from rsstats.files._table import Table
from rsstats.files._text import MISSING, as_text, is_failed_figure, is_figure, name_key
from rsstats.files._times import clock_seconds

#: Columns of these names hold dates, even in the form 45382 or 20240331.
DATE_NAMES = frozenset({"date", "datetime", "timestamp", "datum", "fecha"})


def column_kind(name: str, cells: Iterable[object]) -> str:
    """ "number", "date", "clock" (a time of day) or "other", by the first filled cells."""
    texts = (text for text in map(as_text, cells) if text.lower() not in MISSING)
    votes = Counter(map(_cell_kind, islice(texts, 15)))
    kind = max(votes, key=votes.__getitem__, default="other")
    return "date" if kind == "number" and name_key(name) in DATE_NAMES else kind


def holds_categories(columns: Sequence[tuple[Table, str]]) -> bool:
    """Whether columns are plainly text: under a third of their cells look like numbers or times."""
    words = figures = 0
    for table, column in columns:
        cells = table.cells[column]
        if isinstance(cells, np.ndarray):
            figures += len(cells)
            continue
        for cell in cells[:: len(cells) // 2000 + 1]:
            if (text := as_text(cell)).lower() not in MISSING:
                is_word = _cell_kind(text) == "other" and duration_seconds(text) is None
                is_word = is_word and not (is_figure(cell) or is_failed_figure(cell))
                words, figures = words + is_word, figures + (not is_word)
    return words > 2 * figures


def _cell_kind(text: str) -> str:
    if is_number(text):
        return "number"
    if clock_seconds(text) is not None:
        return "clock"
    return "date" if is_date(text) else "other"
