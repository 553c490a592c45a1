"""A log that is fed in pieces gives the same gaps and totals as if it were fed whole.

Every event fed so far is kept, by input. A new file's events are matched to those by their times,
and only the new ones make values: the first gap starts at the last old event, and the period that
was open is finished. Values that were fed can never change, so an event that would change one is
refused.
"""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError, SettingError
from rsstats.feeds._entries import packed_keys, unpacked_keys
from rsstats.feeds._errors import LateDataError, PossibleRepeatError
from rsstats.feeds._matching import has_partner
from rsstats.feeds._reading import check_same_filter
from rsstats.feeds._repeats import OnDoubt
from rsstats.files._events import Events, Log, time_text
from rsstats.files._periods import period_name


class FedLogs:
    """The saved events of each input. Calling it with a log enters that log's new events."""

    def __init__(self, saved: Mapping[str, Any], on_doubt: OnDoubt) -> None:
        self.saved, self._on_doubt = dict(saved), on_doubt
        self.changed = False
        self.read: list[str] = []  # the names of the logs that have been entered
        self.notes: list[str] = []  # for `on_note`

    def __call__(self, name: str, log: Log) -> Events:
        """All the events so far, in order of time."""
        record = self.saved.get(name) or _record(log, log.events.take(slice(0)), [])
        _check_same_reading(name, log, record)
        self.read.append(log.name)
        old = known = _unpacked(record)
        stamps = list(record["stamps"])
        for number, table in enumerate(log.tables):
            own = log.events.take(log.events.tables == number)
            stamp = _stamp(table.path, own)
            seen = np.full(len(own.local), True) if stamp in stamps else self._seen(log, known, own)
            late = ~seen & self._late(log, old, own, ~seen)
            for mask, why in ((seen, "as already fed"), (late, "as too late to be counted")):
                if mask.any():
                    share = f"{mask.sum():,} of {len(mask):,} row{'s' * (len(mask) > 1)}"
                    self.notes.append(f"{table.file}: left out {share} of {log.name}, {why}")
            known = known.followed_by(own.take(~seen & ~late))
            stamps += [stamp] if stamp and stamp not in stamps else []
        if len(known.local) > len(old.local):
            self.saved[name], self.changed = _record(log, known, stamps), True
            if log.form.is_total and (period := log.form.period):
                last = period_name(known.local.max(), period)
                self.notes.append(f"{log.name}: the {period} {last} waits for a row of a later one")
        return known

    def _seen(self, log: Log, known: Events, own: Events) -> Array:
        """Which of a file's events are known. Where it overlaps them, the two must agree."""
        none = np.zeros(len(own.local), dtype=bool)
        shared = np.isin(own.instants, known.instants)
        if self._on_doubt is OnDoubt.COUNT or not shared.any():
            return none
        start = max(known.instants[0], own.instants[0])
        stop = min(known.instants[-1], own.instants[-1])
        near = known.take((known.instants >= start) & (known.instants <= stop))
        before, now = _codes(near, own)
        seen, kept = has_partner(now, before), has_partner(before, now)
        # A file may begin or end among events that have the same time.
        extra = ~seen & (own.instants > start) & (own.instants < stop)
        extra |= ~seen & np.isin(own.instants, near.instants[~kept])
        lost = ~kept & (near.instants > start) & (near.instants < stop)
        if start == stop:
            if not seen.any() or _has_rows_around(log, own, start):
                return seen
            at, problem = seen.argmax(), "was fed before, and these may be the same rows or others"
        elif extra.any():
            at, problem = extra.argmax(), "is among rows fed before, but was not fed so"
        elif lost.any():
            missing = time_text(near.local[lost.argmax()])
            at, problem = shared.argmax(), f"was fed before, but with {missing}, which is not here"
        else:
            return seen
        if self._on_doubt is OnDoubt.REFUSE:
            raise PossibleRepeatError(
                f"{log.place(own, at)}: the time {time_text(own.local[at])} {problem}"
            )
        return seen | np.isin(own.instants, near.instants[~kept])

    def _late(self, log: Log, old: Events, own: Events, new: Array) -> Array:
        """Which events would split a gap that was fed, or add to a period that was."""
        if not len(old.local):
            return np.zeros(len(new), dtype=bool)
        before, now = (each.periods(log.form.period) for each in (old, own))
        if log.form.is_total:
            late = now < before.max()
        else:
            following = np.searchsorted(old.instants, own.instants, "right")
            late = np.append(before, before.max() + 1)[following] == now
            late &= following < len(before)
        # A row that `where` drops adds nothing to a total.
        if (harmful := late & new & (own.at >= 0)).any() and self._on_doubt is not OnDoubt.SKIP:
            at = harmful.argmax()
            raise LateDataError(
                f"{log.place(own, at)}: {time_text(own.local[at])} comes too late, since "
                f"{log.name} has been fed up to {time_text(old.local[-1])} without it"
            )
        return late


def _has_rows_around(log: Log, own: Events, instant: np.datetime64) -> bool:
    """Whether rows that `where` drops show that a file does not begin or end at this time."""
    whole = log.tables[own.tables[0]].whole
    times = None if whole is None else whole.times.get(log.form.times[0])
    if times is None:
        return False
    return bool((times.instants < instant).any() and (times.instants > instant).any())


def _codes(first: Events, second: Events) -> list[Array]:
    """For the events of each, numbers that are equal where the time and the amount are."""
    times = np.unique(np.append(first.instants, second.instants), return_inverse=True)[1]
    amounts = np.unique(np.append(first.amounts, second.amounts), return_inverse=True)[1]
    return np.split(times * len(amounts) + amounts, [len(first.local)])


def _stamp(path: str | None, events: Events) -> str:
    """A digest that is the same for the very same file, unchanged. A DataFrame has none."""
    if path is None:
        return ""
    text = f"{os.path.basename(path)} {os.stat(path).st_mtime_ns}".encode(errors="replace")
    return hashlib.sha256(text + events.instants.astype("<i8").tobytes()).hexdigest()[:24]


def _record(log: Log, events: Events, stamps: list[str]) -> dict[str, Any]:
    return {
        "form": [log.form.kind, log.form.period],
        "name": log.name,
        "zoned": log.zoned,
        "where": [[column, list(values)] for column, values in log.tables[0].where],
        "stamps": stamps,
        "instants": packed_keys(events.instants.astype(np.int64)),
        "offsets": packed_keys((events.local - events.instants).astype(np.int64)),
        "amounts": packed_keys(events.amounts.view(np.int64)),
    }


def _unpacked(record: Mapping[str, Any]) -> Events:
    instants = unpacked_keys(record["instants"]).astype("datetime64[us]")
    local = instants + unpacked_keys(record["offsets"]).astype("timedelta64[us]")
    nowhere = np.full(len(local), -1)
    amounts = unpacked_keys(record["amounts"]).view(float)
    return Events(instants, local, amounts, nowhere, nowhere, nowhere)


def _check_same_reading(name: str, log: Log, record: Mapping[str, Any]) -> None:
    if record["form"] != [log.form.kind, log.form.period]:
        raise SettingError(
            f"{name!r} has been fed as {record['name']}, so it cannot go on as {log.name}"
        )
    where = log.tables[0].where
    check_same_filter(f"the data of {name!r}", record.get("where", where), where)
    if len(log.events.local) and record["zoned"] != log.zoned:
        now, before = ("have", "had not") if log.zoned else ("have no", "had")
        raise DataError(
            f"{log.place(log.events, 0)}: the times of {log.name} {now} time zones, "
            f"but those fed before {before}; write them as before"
        )
