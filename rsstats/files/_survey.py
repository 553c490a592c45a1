"""What each column of a file holds, and how those that are not plain numbers could be read."""

import itertools
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.files._dates import holds_dates, read_dates
from rsstats.files._durations import holds_durations, read_durations
from rsstats.files._kinds import DATE_NAMES
from rsstats.files._numbers import holds_numbers, read_numbers
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING_TEXT, listing, name_key, quoted
from rsstats.files._times import holds_clocks

_MOST_CATEGORIES = 50
_FEWEST_NUMBERED = 20  # fewer consecutive numbers may well be data
_UNIT = "--time-unit minutes"


class OtherColumn(NamedTuple):
    """What a column holds, in words, and the commands' options that would read it."""

    holds: str
    options: tuple[str, ...] = ()


@dataclass
class Survey:
    """The columns that hold data as they stand, the `others`, and `remarks` on the whole."""

    rows: int
    measured: list[str] = field(default_factory=list)
    others: dict[str, OtherColumn] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def survey(tables: Sequence[Table], by: str | None) -> Survey:
    """Sort the columns of tables that follow on from each other. `by` is any that orders them."""
    found = Survey(sum(len(table.rows) for table in tables))
    tables = [table for table in tables if len(table.rows)]
    numbers: dict[str, Array] = {}
    times: dict[str, Array] = {}
    clocks: dict[str, tuple[Table, str]] = {}
    for column, name in {c: n for table in tables for c, n in table.headers.items()}.items():
        if lacking := [table.file for table in tables if column not in table.cells]:
            found.others[name] = OtherColumn(f"missing from {listing(lacking)}")
            continue
        first = next((table for table in tables if table.first_texts(column)), None)
        try:
            if first is None:
                found.others[name] = OtherColumn("nothing")
            elif holds_dates(first, column) or name_key(name) in DATE_NAMES:
                times[name] = np.concatenate(read_dates(tables, column))
            elif holds_numbers(first, column):
                numbers[name] = np.concatenate([read_numbers(table, column) for table in tables])
            elif not (holds_durations(first, column) or holds_clocks(first, column)):
                found.others[name] = _texts(tables, column, name)
            elif first.form.time_unit and _are_durations(tables, column):
                found.measured.append(name)
            else:
                clocks[name] = first, column
        except DataError as error:
            found.others[name] = OtherColumn(f"values that cannot be read: {error}")
    counted = not times and _frequency_table(numbers)
    for name, values in numbers.items():
        if name_key(name) == name_key(by):
            found.others[name] = OtherColumn("the order of the rows")
        elif not counted and _numbers_the_rows(values):
            found.others[name] = OtherColumn("a number for each row", (_column(name),))
        else:
            found.measured.append(name)
    found.others |= {name: _times(name, times, found.measured) for name in times}
    date = next((name for name, values in times.items() if not _has_clock(values)), None)
    found.others |= {name: _durations_or_clocks(*at, name, date) for name, at in clocks.items()}
    found.remarks += [counted] if counted else []
    found.remarks += [] if by else _remarks_on_order(times)
    return found


def _column(form: str) -> str:
    return f"--column {shlex.quote(form)}"


def _texts(tables: Sequence[Table], column: str, name: str) -> OtherColumn:
    texts = (text for table in tables for text in read_texts(table, column))
    counts = Counter(text for text in texts if text.lower() not in MISSING_TEXT).most_common()
    if len(counts) > _MOST_CATEGORIES:
        return OtherColumn(f"{len(counts):,} different texts, such as {quoted(counts[0][0])}")
    shown = listing(f"{quoted(text)} ({count:,})" for text, count in counts)
    where = f"--where {shlex.quote(f'{name}={counts[0][0]}')}"
    return OtherColumn(f"categories: {shown}", (where, _column(name)) if len(counts) > 1 else ())


def _are_durations(tables: Sequence[Table], column: str) -> bool:
    try:
        return all(len(read_durations(table, column)) for table in tables)
    except DataError:
        return False


def _durations_or_clocks(table: Table, column: str, name: str, date: str | None) -> OtherColumn:
    example = table.first_texts(column)[0]
    kinds, forms = [], []
    if holds_durations(table, column):
        kinds.append("durations")
        forms += [f"h:mm({name})", f"m:ss({name})"] if example.count(":") == 1 else [name]
    if date and holds_clocks(table, column):
        kinds.append("times of day")
        forms.append(f"gaps({date} + {name})")
    options = tuple(f"{_column(form)} {_UNIT}" for form in forms)
    return OtherColumn(
        f"{' or '.join(kinds) or 'times of day'}, such as {quoted(example)}", options
    )


def _times(name: str, times: Mapping[str, Array], measured: Sequence[str]) -> OtherColumn:
    values = times[name][~np.isnat(times[name])]
    days = values.astype("datetime64[D]")
    if not len(days):
        return OtherColumn("nothing")
    span = f"from {days.min()} to {days.max()}"
    earlier = [other for other in times if _precedes(times[other], times[name])]
    has_clock = _has_clock(values)
    kind, unit = ("times", _UNIT) if has_clock else ("dates", "--time-unit days")
    if earlier:  # the end of something, rather than an arrival
        options = [f"{_column(f'elapsed({start}, {name})')} {unit}" for start in earlier]
        return OtherColumn(f"{kind} {span}, never before {listing(earlier)}", tuple(options))
    options = [f"--by {shlex.quote(name)} --every week"]
    if has_clock:
        options += [f"{_column(form)} {unit}" for form in (f"gaps({name})", f"gaps({name}, day)")]
    distinct = len(np.unique(days))
    if distinct < len(days):
        options.append(_column(f"count({name}, day)"))
        options += [_column(f"sum(COLUMN, {name}, day)")] if measured else []
    length = int((days.max() - days.min()).astype(int)) + 1
    span += f", on {distinct:,} of those {length:,} days" if distinct < length else ""
    return OtherColumn(f"{kind} {span}", tuple(options))


def _precedes(start: Array, end: Array) -> bool:
    """Whether they may be a start and an end. A row's date is not the start of its time."""
    is_alike = _has_clock(start) == _has_clock(end)
    return bool(is_alike and (start < end).any() and not (start > end).any())


def _has_clock(values: Array) -> bool:
    return bool((values > values.astype("datetime64[D]")).any())


def _remarks_on_order(times: Mapping[str, Array]) -> Iterator[str]:
    """Drift and dependence are tested in the order of the rows, which may not be that of time."""
    steps = [np.diff(values[~np.isnat(values)]) for values in times.values()]
    if steps and all((each < np.timedelta64(0, "s")).any() for each in steps):
        name = next(iter(times))
        yield (
            "The rows are not in order of time, which the tests of drift and dependence need; "
            f"give --by {shlex.quote(name)}."
        )


def _numbers_the_rows(values: Array) -> bool:
    return len(values) >= _FEWEST_NUMBERED and bool((np.diff(np.sort(values)) == 1).all())


def _frequency_table(numbers: Mapping[str, Array]) -> str | None:
    """A remark, if the only numbers are values that rise and whole numbers beside them."""
    if len(numbers) != 2:
        return None
    for (name, values), (other, counts) in itertools.permutations(numbers.items()):
        is_counts = ((counts >= 0) & (counts == np.round(counts))).all()
        if is_counts and 2 < len(values) <= _MOST_CATEGORIES and (np.diff(values) > 0).all():
            return (
                f"If {other!r} says how often each value of {name!r} occurred, "
                f"give {_column(f'repeat({name}, {other})')}."
            )
    return None
