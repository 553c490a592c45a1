"""Telling new data from data that a selection already has.

Values that come with dates are matched by date. Otherwise only the values can tell, and a match
counts as proof if it is too long to be chance. What is neither proved nor ruled out is refused,
since leaving out new data loses them and counting old data twice narrows the bands falsely.
"""

import base64
import enum
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._errors import PossibleRepeatError
from rsstats.feeds._matching import CHANCE_FOR_PROOF, in_shared_stretch, log_chance, match_by_key
from rsstats.feeds._metadata import digest
from rsstats.feeds._sources import NO_KEY, Source

_CHANCE_FOR_DOUBT = 0.05  # a match that independent data make more often than this is ignored

Masks = dict[str, Array]  # for each input, a truth value for each of its values


class OnDoubt(enum.Enum):
    """What to do with values that may have been fed before."""

    REFUSE = enum.auto()
    SKIP = enum.auto()
    COUNT = enum.auto()  # even proved repeats, unless they are the very same file

    @classmethod
    def chosen(cls, *, skip_seen: bool, as_new: bool) -> "OnDoubt":
        return cls.COUNT if as_new else cls.SKIP if skip_seen else cls.REFUSE


class FedData:
    """Every value accepted so far with its key (date or label), and an entry for each source."""

    def __init__(self, values: Mapping[str, Array], saved: Mapping[str, Any]) -> None:
        self.values = dict(values)
        self.entries: list[dict[str, Any]] = list(saved.get("files", ()))
        self.keys = {}
        for name, each in values.items():  # batches from `Selection.update` have no keys
            keys = _unpacked(saved.get("keys", {}).get(name))
            self.keys[name] = np.concatenate([keys, np.full(len(each) - len(keys), NO_KEY)])

    def saved(self) -> dict[str, Any]:
        return {"files": self.entries, "keys": {k: _packed(v) for k, v in self.keys.items()}}

    def add(self, source: Source, seen: Masks) -> None:
        for name, column in source.columns.items():
            self.values[name] = np.append(self.values[name], column.values[~seen[name]])
            self.keys[name] = np.append(self.keys[name], column.keys[~seen[name]])
        self.entries.append(_entry(source))

    def seen(self, source: Source, on_doubt: OnDoubt) -> Masks:
        """Which values of each input were fed before, or a `DataError` if that is in doubt."""

        def doubt(problem: str) -> None:
            if on_doubt is OnDoubt.REFUSE:
                raise PossibleRepeatError(problem)

        same = bool(source.stamp) and any(entry["stamp"] == source.stamp for entry in self.entries)
        seen = {name: np.full(len(c.values), same) for name, c in source.columns.items()}
        if same or on_doubt is OnDoubt.COUNT:
            return seen
        for name, column in source.columns.items():
            seen[name], changed = match_by_key(self.values[name], self.keys[name], column)
            if changed.any():
                doubt(
                    f"{source.name}, {source.row_word} {column.rows[changed].min()}: "
                    f"its date or label was fed before, with another value of {name!r}"
                )
                seen[name] |= np.isin(column.keys, column.keys[changed])
        if match := self._earlier_source(source):
            entry, inside, chance = match
            if chance > CHANCE_FOR_PROOF:
                doubt(f"{source.name} repeats the values of {entry['name']}, perhaps by chance")
            seen = {name: seen[name] | inside[name] for name in seen}
        for name, column in source.columns.items():
            rest = np.flatnonzero(~seen[name])
            if len(found := rest[in_shared_stretch(self.values[name], column.values[rest])]):
                doubt(
                    f"{source.name}, from {source.row_word} {column.rows[found].min()}: "
                    f"{len(found):,} values of {name!r} repeat earlier data in the same order"
                )
                seen[name][found] = True
        return seen

    def _earlier_source(self, source: Source) -> tuple[dict[str, Any], Masks, float] | None:
        """The largest earlier source that this one holds, where, and the chance of that."""
        undated = [entry for entry in self.entries if not (entry["dated"] and source.dated)]
        for entry in sorted(undated, key=lambda entry: -sum(entry["sizes"].values())):
            for inside, ordered in _places_of_earlier(entry, source):
                logs = (
                    log_chance(self.values[name], column.values, inside[name], ordered)
                    for name, column in source.columns.items()
                )
                chance = len(undated) * math.exp(sum(logs))
                whole = all(mask.all() for mask in inside.values())
                if chance < _CHANCE_FOR_DOUBT or (
                    ordered and (whole or entry["name"] == source.name)
                ):
                    return entry, inside, chance
        return None


def repeat_warnings(sources: Sequence[Source]) -> Iterator[str]:
    """A warning for each source that surely shares data with one before it."""
    fed = FedData({name: np.empty(0) for source in sources for name in source.columns}, {})
    for source in sources:
        try:
            seen = fed.seen(source, OnDoubt.REFUSE)
        except PossibleRepeatError:
            seen = fed.seen(source, OnDoubt.COUNT)
        if count := sum(int(mask.sum()) for mask in seen.values()):
            yield f"{source.name} repeats {count:,} value(s) of earlier files, now counted twice"
        fed.add(source, seen)


def _entry(source: Source) -> dict[str, Any]:
    """What is saved of a source: enough to know its values again, alone or among more."""
    values = [column.values for column in source.columns.values()]
    return {
        "name": source.name,
        "stamp": source.stamp,
        "dated": source.dated,
        "sizes": {name: len(column.values) for name, column in source.columns.items()},
        "digest": digest(values),
        "sorted_digest": digest(map(np.sort, values)),
    }


def _places_of_earlier(entry: Mapping[str, Any], source: Source) -> Iterator[tuple[Masks, bool]]:
    """Where an earlier source lies in this one (first, last or shuffled), and if in order."""
    sizes, columns = entry["sizes"], source.columns
    if sizes.keys() != columns.keys() or any(sizes[k] > len(c.values) for k, c in columns.items()):
        return
    first = {name: np.arange(len(c.values)) < sizes[name] for name, c in columns.items()}
    for inside in (first, {name: mask[::-1] for name, mask in first.items()}):
        if digest(c.values[inside[name]] for name, c in columns.items()) == entry["digest"]:
            yield inside, True
    if (
        sum(sizes.values()) == source.size
        and _entry(source)["sorted_digest"] == entry["sorted_digest"]
    ):
        yield first, False


def _packed(keys: Array) -> str:
    """Keys as short text for JSON. The steps between dates repeat, so they compress well."""
    steps = np.diff(keys, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _unpacked(text: str | None) -> Array:
    steps = zlib.decompress(base64.b64decode(text)) if text else b""
    return np.frombuffer(steps, dtype="<i8").cumsum()
