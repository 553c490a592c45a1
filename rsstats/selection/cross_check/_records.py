"""Each input's record in order: whole, cut into thirds, and lined up with the others by row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._input_model import joined
from rsstats.inputs._series import series_of
from rsstats.selection._batch import CheckedBatch
from rsstats.selection.cross_check._job import FEWEST
from rsstats.simulation._model import Model

_MOST_SUMS = 40_000_000
_SHARED_ROWS = 0.9  # inputs that share fewer are not taken as read side by side


class OrderedRecord(NamedTuple):
    """One input's checked `values`, by date if all have `dates`, and otherwise as given.

    `rows` (n, 2) are each value's batch and its row in the `files`, if all are known.
    """

    values: Array
    dates: Array | None = None
    rows: Array | None = None
    files: frozenset[str] = frozenset()

    def at(self, where: Array | slice) -> "OrderedRecord":
        dates, rows = (None if each is None else each[where] for each in (self.dates, self.rows))
        return OrderedRecord(self.values[where], dates, rows, self.files)


def ordered_record(batches: Sequence[CheckedBatch], s: int) -> OrderedRecord:
    """All the data of input s."""
    filled = {number: batch for number, batch in enumerate(batches) if len(batch[s])}
    record = OrderedRecord(joined(batch[s] for batch in filled.values()))
    origins = {n: origin for n, batch in filled.items() if (origin := batch.origins[s]) is not None}
    rows = [
        np.column_stack([np.full(len(origin.rows), number), origin.rows])
        for number, origin in origins.items()
        if origin.rows is not None
    ]
    if len(rows) == len(filled):
        files = frozenset(file for origin in origins.values() for file in origin.files)
        record = record._replace(rows=np.concatenate(rows), files=files)
    known = [origin.dates for origin in origins.values() if origin.dates is not None]
    if len(known) < len(filled) or np.isnat(dates := np.concatenate(known)).any():
        return record
    return record._replace(dates=dates).at(np.argsort(dates, kind="stable"))


def period(records: Sequence[OrderedRecord]) -> tuple[str | None, str | None]:
    """The first and the last day of the records that are dated."""
    ends = [each.dates[[0, -1]] for each in records if each.dates is not None and len(each.dates)]
    if not ends:
        return None, None
    days = np.concatenate(ends).astype("datetime64[D]")
    return str(days.min()), str(days.max())


def _dates_in_time(record: OrderedRecord) -> Array | None:
    """Its dates, unless they are all the same and so give no order."""
    dates = record.dates
    return None if dates is None or dates[0] == dates[-1] else dates


def sorted_input(model: Model, records: Sequence[OrderedRecord]) -> str | None:
    """The name of an undated input whose values come in order of size, if there is one."""
    for (name, each), record in zip(model.inputs.items(), records, strict=True):
        fields = series_of(record.values, each) if _dates_in_time(record) is None else []
        if any(series.is_testable and series.is_sorted for series in fields):
            return name
    return None


def thirds(records: Sequence[OrderedRecord]) -> list[list[OrderedRecord]]:
    """Each third of every record. Dated ones are all cut where the shortest of them is."""
    dated = [_dates_in_time(record) for record in records]
    shortest = min((dates for dates in dated if dates is not None), key=len, default=None)
    parts = []
    for record, dates in zip(records, dated, strict=True):
        cuts = np.array([1, 2]) * len(record.values) // 3
        if dates is not None and shortest is not None:
            cuts = np.searchsorted(dates, shortest[np.array([1, 2]) * len(shortest) // 3])
        parts.append(
            [record.at(slice(*ends)) for ends in zip([0, *cuts], [*cuts, None], strict=True)]
        )
    return [list(third) for third in zip(*parts, strict=True)]


def within_memory(model: Model, records: Sequence[Array], rng: np.random.Generator) -> list[Array]:
    """The records, or random samples of them in their order if they would not fit in memory.

    Measuring the input error takes a sum for each observation and each design or feature.
    """
    room = _MOST_SUMS // (len(model.designs) + model.theta_size + 1)
    kept = list(records)
    for done, s in enumerate(sorted(range(len(kept)), key=lambda s: len(kept[s]))):
        size = min(len(kept[s]), max(room // (len(kept) - done), FEWEST))
        if size < len(kept[s]):
            kept[s] = kept[s][np.sort(rng.choice(len(kept[s]), size, replace=False))]
        room -= size
    return kept


def lined_up(records: Sequence[OrderedRecord], rng: np.random.Generator) -> list[Array]:
    """The records' values, with those from one row of a file at one position.

    Otherwise one blank cell would put two columns out of step from there on. Each record follows
    the longest that shares nearly all its rows, and its blanks get values of its own at random.
    Dropping those rows instead would bias the other column.
    """
    values, leaders = [record.values for record in records], list[OrderedRecord]()
    for s in sorted(range(len(records)), key=lambda s: -len(values[s])):
        for leader in leaders:
            if (places := _places(leader, records[s])) is not None:
                blank = places < 0
                places[blank] = rng.integers(len(values[s]), size=blank.sum())
                values[s] = values[s][places]
                break
        else:
            leaders.append(records[s])
    return values


def _places(leader: OrderedRecord, other: OrderedRecord) -> Array | None:
    """Where each of the leader's rows is in the other record, or −1. None if they share few."""
    if leader.rows is None or other.rows is None or not leader.files & other.files:
        return None
    if np.array_equal(leader.rows, other.rows):
        return np.arange(len(leader.rows))
    batches, rows = np.concatenate([leader.rows, other.rows]).T
    keys = batches * len(rows) + np.unique(rows, return_inverse=True)[1]
    size = len(leader.rows)
    _, here, there = np.intersect1d(keys[:size], keys[size:], return_indices=True)
    places = np.full(size, -1)
    places[here] = there
    return places if len(here) >= _SHARED_ROWS * size else None
