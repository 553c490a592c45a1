"""A log as events in time: what gaps and totals are made from."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._expressions import ColumnForm
from rsstats.files._form import option
from rsstats.files._numbers import read_numbers
from rsstats.files._periods import Dates, Integers, period_numbers, period_starts
from rsstats.files._placeholders import check_placeholders
from rsstats.files._table import Table
from rsstats.files._text import as_text
from rsstats.files._times import check_zones, has_only_dates, read_times
from rsstats.files._values import note_empty, note_empty_times


class Events(NamedTuple):
    """Arrays with an entry for each row of a log that has a time."""

    instants: Dates  # in UTC if the log gives zones
    local: Dates
    amounts: NDArray[np.float64]  # what each adds to a total: 1 in a count; NaN if it is filtered
    tables: Integers  # the position of its table in the series; -1 if it was fed earlier
    rows: Integers
    at: Integers  # its position among the rows of the series that `where` keeps, or -1

    def take(self, chosen: Any) -> "Events":
        return Events(*(each[chosen] for each in self))

    def followed_by(self, others: "Events") -> "Events":
        """Both in order of time, with these first among ties."""
        both = Events._make(map(np.concatenate, zip(self, others, strict=True)))
        return both.take(np.argsort(both.instants, kind="stable"))

    def periods(self, period: str | None) -> Integers:
        """Each one's period number. The hour that summer time's end repeats is two hours."""
        if period is None:
            return np.zeros(len(self.local), dtype=np.int64)
        numbers = period_numbers(self.local, period)
        if period != "hour":
            return numbers
        return period_numbers(period_starts(numbers, period) - (self.local - self.instants), period)


class Log(NamedTuple):
    """The events that one form reads from a series of tables, in order of time."""

    form: ColumnForm
    tables: Sequence[Table]
    events: Events
    zoned: bool

    @property
    def name(self) -> str:
        return self.form.spelled(self.tables[0].headers)

    def place(self, events: Events, index: Any) -> str:
        """The file and row of one of these events."""
        number = events.tables[index]
        return f"{self.tables[number].file}, row {events.rows[index]}" if number >= 0 else "earlier"

    def note(self, sentence: str) -> None:
        self.tables[-1].notes.append(f"{self.name}: {sentence}.")


#: Joins an input's log to the events fed before it. The last period is then left open.
Carry = Callable[[str, Log], Events]


def read_log(tables: Sequence[Table], form: ColumnForm) -> Log:
    """Read the events. For totals, the rows that `where` drops still show when the log was kept."""
    (time,) = form.times
    read = [(table.whole or table) if form.is_total else table for table in tables]
    times = read_times(read, time)
    zoned = check_zones(read, [time[-1]] * len(read), times)
    pieces, start = [], 0
    for number, (table, source, each) in enumerate(zip(tables, read, times, strict=True)):
        kept = slice(None) if source is table else table.kept
        check_placeholders(source, [time], [each.local])
        timeless, size = np.isnat(each.local), len(source.rows)
        note_empty_times(table, time, timeless[kept])
        amounts, at = np.full(size, np.nan), np.full(size, -1)
        amounts[kept] = _amounts(table, form)
        at[kept] = start + np.arange(len(table.rows))
        start += len(table.rows)
        found = Events(each.instants, each.local, amounts, np.full(size, number), source.rows, at)
        pieces.append(found.take(~timeless))
    events = Events(*map(np.concatenate, zip(*pieces, strict=True)))
    return Log(form, tables, events.take(np.argsort(events.instants, kind="stable")), zoned)


def _amounts(table: Table, form: ColumnForm) -> Any:
    if form.kind != "sum":
        return 1.0
    amounts = read_numbers(table, form.values[0])
    note_empty(table, form.values[0], np.isnan(amounts))
    return np.nan_to_num(amounts) + 0.0


def check_times_of_day(log: Log, events: Events) -> None:
    """Refuse dates alone where the form needs times of day, or the file seems to hold them."""
    table, form = log.tables[0], log.form
    if not has_only_dates(events.local):
        return
    if len(form.times[0]) == 2 or (form.is_total and form.period != "hour"):
        return
    date, clock = table.headers[form.times[0][0]], table.first_of_kind("clock")
    remedy = f"add the column of times, as in {date + ' + ' + (clock or 'Time')!r}"
    has_ties = (np.diff(events.instants) == np.timedelta64(0, "s")).any()
    problem = f"{table.file}, column {date!r} holds dates without times of day"
    if form.period in ("hour", "day"):
        raise DataError(f"{problem}, which {log.name} needs; {remedy}")
    if table.form.time_unit != "days" and (clock or has_ties):
        raise DataError(f"{problem}; {remedy}, or give {option('time_unit', 'days')}")
    if clock:
        log.note(f"the gaps are whole days; for exact ones, {remedy}")


def note_overlaps(log: Log) -> None:
    """Tell of files that share events, as exports that overlap do."""
    events = log.events
    tied = np.diff(events.instants) == np.timedelta64(0, "s")
    shared = np.flatnonzero(tied & (np.diff(events.tables) != 0))
    for number in np.unique(events.tables[shared + 1]):
        own = shared[events.tables[shared + 1] == number]
        between = events.instants[own[0] : own[-1] + 1]
        if len(own) > 1 and 2 * len(own) > len(np.unique(between)):
            earlier = log.tables[events.tables[own[0]]].file
            log.note(
                f"{log.tables[number].file} has {len(own):,} times that {earlier} has too, from "
                f"{time_text(events.local[own[0]])}; if they overlap, those rows count twice"
            )


def time_text(time: np.datetime64) -> str:
    return as_text(time.astype("datetime64[s]").item())
