"""`gaps`: the times between a log's events."""

import math

import numpy as np

from rsstats.files._durations import unit_seconds
from rsstats.files._events import Events, Log, time_text
from rsstats.files._values import RowValues

_CHANCE_OF_A_FALSE_OUTAGE = 1e-3


def gap_values(log: Log, events: Events) -> RowValues:
    """Each gap, at the row of its later event. Events fed earlier only start gaps."""
    unit = unit_seconds(log.tables[0], f"{log.tables[0].file}: {log.name}")
    periods = events.periods(log.form.period)
    later = 1 + np.flatnonzero(np.diff(periods) == 0)
    seconds = (events.instants[later] - events.instants[later - 1]) / np.timedelta64(1, "s")
    new = events.tables[later] >= 0
    if log.form.period is None and len(seconds) > 2:
        longest = seconds.argmax()
        _note_outage(log, events.take(slice(longest, longest + 2)), seconds)
    return RowValues(seconds[new] / unit, events.at[later[new]], events.local[later[new]])


def _note_outage(log: Log, ends: Events, seconds: np.ndarray) -> None:
    """Tell of a longest gap that a Poisson process would hardly make."""
    count, longest = len(seconds), float(seconds.max())
    if (others := float(seconds.sum()) - longest) <= 0:
        return
    # One of n exponential gaps is over r times the sum of the others with chance (1 + r)^(1 − n).
    log_chance = math.log(count) - (count - 1) * math.log1p(longest / others)
    if log_chance < math.log(_CHANCE_OF_A_FALSE_OUTAGE):
        within = log.form._replace(period="day").spelled(log.tables[0].headers)
        log.note(
            f"the longest gap, from {time_text(ends.local[0])} to {time_text(ends.local[1])}, is "
            f"{longest * (count - 1) / others:,.0f} times the mean of the others and may be a "
            f"closure, an outage or a missing file; {within} leaves out those that pass midnight"
        )
