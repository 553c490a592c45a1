"""Where an input's data were read from."""

from collections.abc import Iterable
from operator import not_
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array

Conditions = tuple[tuple[str, tuple[str, ...]], ...]  # a filter: each column, with its values


class Origin(NamedTuple):
    """Where one input's n values in one batch came from.

    `column` is a column's name as the file has it, or a form such as "gaps(Arrival)". For paired
    fields it is "field: column" for each, joined by "; ". Two values have equal `rows` (n,) if they
    came from one row of one file; totals and repeated values have none. `dates` (n,) are of type
    datetime64[s]. `unread` names the files' columns of numbers that nothing reads. `where` is the
    filter that these files had, and `time_unit` is set only if values were converted to it. A batch
    that pools others has their sizes and origins as its `parts`.
    """

    files: tuple[str, ...]
    column: str
    rows: Array | None = None
    dates: Array | None = None
    unread: tuple[str, ...] = ()
    where: Conditions = ()
    time_unit: str | None = None
    parts: "tuple[tuple[int, Origin | None], ...]" = ()

    def masked(self, kept: Array) -> "Origin":
        """Of only the values that are `kept`."""
        rows, dates = (None if each is None else each[kept] for each in (self.rows, self.dates))
        return self._replace(rows=rows, dates=dates)


class DataRead(NamedTuple):
    """What was read for one input, in all the batches given.

    Attributes
    ----------
    files : tuple of str
        Empty if the data came as arrays.
    column : str or None
        The column, or the form that made the values.
    observations : int
        How many there were, whether or not the selection needed them all.
    first, last : str or None
        The earliest and latest date, as "2024-03-13", if the data are dated.
    unread : tuple of str
        The columns of numbers in those files that nothing reads.
    where : str or None
        The filter that chose the rows, as ``Plug is "CCS" and Site is "1" or "2"``.
    time_unit : str or None
        The unit to which times were converted, if any were.
    unrecorded, undated : int
        How many of the observations have no recorded file, and how many have no date. The other
        attributes say nothing of those.
    """

    files: tuple[str, ...]
    column: str | None
    observations: int
    first: str | None
    last: str | None
    unread: tuple[str, ...]
    where: str | None = None
    time_unit: str | None = None
    unrecorded: int = 0
    undated: int = 0


def filter_words(where: Conditions) -> str:
    return " and ".join(
        f"{column} is " + " or ".join(f'"{value}"' for value in values) for column, values in where
    )


def source_of(batches: Iterable[tuple[int, Origin | None]]) -> DataRead:
    """Sum up one input's batches, each given as its size and its origin."""
    given = [
        part for size, origin in batches for part in (origin and origin.parts) or [(size, origin)]
    ]
    known = [origin for _, origin in given if origin is not None]
    dated = [each.dates for each in known if each.dates is not None]
    days = np.concatenate([np.empty(0, "datetime64[s]"), *dated]).astype("datetime64[D]")
    days = days[~np.isnat(days)]
    first, last = (str(days.min()), str(days.max())) if len(days) else (None, None)
    filled = [origin for size, origin in given if size and origin is not None] or known
    filters = dict.fromkeys(filter_words(each.where) for each in filled)
    count = sum(size for size, _ in given)
    return DataRead(
        tuple(dict.fromkeys(file for each in known for file in each.files)),
        " or ".join(dict.fromkeys(each.column for each in known)) or None,
        count,
        first,
        last,
        tuple(dict.fromkeys(column for each in known for column in each.unread)),
        ", or in other batches ".join(text or "no filter" for text in sorted(filters, key=not_))
        if any(filters)
        else None,
        " or ".join(dict.fromkeys(each.time_unit for each in filled if each.time_unit)) or None,
        sum(size for size, origin in given if origin is None),
        count - len(days),
    )
