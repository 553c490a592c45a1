"""`count` and `sum`: a value for each period of a log, with 0 for one that has no rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsstats._core.errors import DataError
from rsstats.files._events import Events, Log, time_text
from rsstats.files._periods import Dates, Integers, period_name, period_numbers, period_starts
from rsstats.files._times import has_only_dates

MOST_EMPTY_PERIODS = 100_000


class Totals(NamedTuple):
    """The periods in order, each with the row and the time that decide its batch."""

    values: NDArray[np.float64]
    starts: Dates
    anchors: Events
    batch_times: Dates


def period_totals(log: Log, events: Events, *, leave_open: bool) -> Totals:
    """Add up every period from the first event's to the last's.

    With `leave_open`, more of the log is to come. The last period then waits, those that events
    fed earlier had closed are not given again, and each is batched with the row that closes it.
    """
    period = log.form.period
    assert period is not None
    numbers = events.periods(period)
    if not len(numbers):
        return Totals(events.amounts, events.local, events, events.local)
    order = np.argsort(numbers, kind="stable")  # local days may interleave, across time zones
    events, numbers = events.take(order), numbers[order]
    _check_span(log, events, numbers)
    wanted = np.arange(numbers[0], numbers[-1] + (not leave_open))
    begins, ends = (np.searchsorted(numbers, wanted, side) for side in ("left", "right"))
    values, counts = (
        np.bincount(numbers - numbers[0], each)[: len(wanted)]
        for each in (np.nan_to_num(events.amounts), ~np.isnan(events.amounts))
    )
    starts = period_starts(wanted, period)
    if period == "hour":  # numbered in UTC, from which some zones are not whole hours
        offsets = (events.local - events.instants)[begins] + np.timedelta64(59, "m")
        starts = period_starts(period_numbers(starts + offsets, period), period)
    dropped = int(((counts == 0) & (ends > begins)).sum())
    _note_empty_periods(log, period, starts, counts == 0, dropped)
    if len(wanted):
        _note_partial_periods(log, period, events, leave_open)
    new = wanted >= numbers[events.tables < 0].max(initial=numbers[0])
    anchors = events.take((ends if leave_open else np.where(ends > begins, ends - 1, ends))[new])
    return Totals(values[new], starts[new], anchors, anchors.local if leave_open else starts[new])


def _check_span(log: Log, events: Events, numbers: Integers) -> None:
    holes = np.maximum(np.diff(numbers) - 1, 0)
    if holes.sum() > MOST_EMPTY_PERIODS:
        at = int(holes.argmax())
        before, after = (
            f"{time_text(events.local[i])} ({log.place(events, i)})" for i in (at, at + 1)
        )
        raise DataError(
            f"{log.name} would have {holes.sum():,} empty {log.form.period}s, past the limit of "
            f"{MOST_EMPTY_PERIODS:,}, since nothing lies between {before} and {after}; "
            "correct the date, or take a longer period"
        )


def _note_empty_periods(
    log: Log, period: str, starts: Dates, empty: NDArray[np.bool_], dropped: int
) -> None:
    if not (count := int(empty.sum())):
        return
    edges = np.flatnonzero(np.diff(empty, prepend=False, append=False)).reshape(-1, 2)
    begin, end = edges[np.diff(edges).argmax()]
    first, last = (period_name(starts[i], period) for i in (begin, end - 1))
    stretch = first if end == begin + 1 else f"{end - begin:,} {period}s, from {first} to {last}"
    verbs = "has no rows and counts" if count == 1 else "have no rows and count"
    filtered = f" (in {dropped:,}, the filter left out all that there were)" if dropped else ""
    log.note(
        f"{count:,} of {len(empty):,} {period}{'s' * (len(empty) > 1)} {verbs} as 0{filtered}; "
        f"the longest stretch, which may be an outage, is {stretch}"
    )


def _note_partial_periods(log: Log, period: str, events: Events, leave_open: bool) -> None:
    """Tell if the log starts later in its first period, or ends sooner, than in any other."""
    times = np.sort(events.local)
    numbers, begins = np.unique(period_numbers(times, period), return_index=True)
    ends = np.append(begins[1:], len(times)) - 1
    starts, stops = period_starts(numbers, period), period_starts(numbers + 1, period)
    late = (times[begins] - starts) / (stops - starts)
    dates_only = period != "hour" and has_only_dates(times)
    early = (stops - times[ends] - np.timedelta64(int(dates_only), "D")) / (stops - starts)
    for shares, at, verb in [(late, 0, "starts"), (early, -1, "ends")][: 1 if leave_open else 2]:
        others = np.delete(shares, at)
        if period in ("hour", "day") and len(others) < 5:  # opening hours are not known yet
            continue
        if shares[at] > others.max(initial=0) + 0.1:
            log.note(
                f"the log {verb} at {time_text(times[at])}, so the {period} "
                f"{period_name(times[at], period)} may be incomplete; it was kept"
            )
