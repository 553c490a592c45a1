"""Telling new data from data that a selection already has.

Values that come with dates are matched by date. Otherwise only the values can tell, and a match
counts as proof if it is too long to be chance. What is neither proved nor ruled out is refused,
since leaving out new data loses them and counting old data twice narrows the bands falsely.
"""

import enum
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._entries import entry_of, packed_keys, part_sizes, unpacked_keys, with_bounds
from rsstats.feeds._errors import PossibleRepeatError
from rsstats.feeds._matching import CHANCE_FOR_PROOF, in_shared_stretch, match_by_key
from rsstats.feeds._parts import Match, Part, Spans
from rsstats.feeds._sources import NO_KEY, Masks, Source
from rsstats.feeds._suspects import NumberedEntry, suspected_repeats

# Matches that are each less likely than this can be proof together.
_CHANCE_FOR_JOINT_PROOF = 1e-4


class OnDoubt(enum.Enum):
    """What to do with values that may have been fed before."""

    REFUSE = enum.auto()
    SKIP = enum.auto()
    COUNT = enum.auto()  # even proved repeats, unless they are the very same file

    @classmethod
    def chosen(cls, *, skip_seen: bool, as_new: bool) -> "OnDoubt":
        return cls.COUNT if as_new else cls.SKIP if skip_seen else cls.REFUSE


class FedData:
    """Every value accepted so far with its key (date or label), and an entry for each source.

    An entry's `bounds` are where the parts that it added begin and end among each input's values.
    A saved entry may lack them; they are then inferred, with the help of `batch_sizes`.
    """

    def __init__(
        self,
        values: Mapping[str, Array],
        saved: Mapping[str, Any],
        batch_sizes: Mapping[str, Sequence[int]] | None = None,
    ) -> None:
        self.values = dict(values)
        self.entries = with_bounds(saved.get("files", ()), values, batch_sizes or {})
        self.keys = {}
        for name, each in values.items():  # batches from `Selection.update` have no keys
            keys = unpacked_keys(saved.get("keys", {}).get(name))
            self.keys[name] = np.concatenate([keys, np.full(len(each) - len(keys), NO_KEY)])

    def saved(self) -> dict[str, Any]:
        return {"files": self.entries, "keys": {k: packed_keys(v) for k, v in self.keys.items()}}

    def add(self, source: Source, seen: Masks) -> None:
        """Record a source, and those of its values that were not `seen` before."""
        bounds = {}
        for name, sizes in part_sizes(seen).items():
            bounds[name] = list(itertools.accumulate(sizes, initial=len(self.values[name])))
        for name, column in source.columns.items():
            self.values[name] = np.append(self.values[name], column.values[~seen[name]])
            self.keys[name] = np.append(self.keys[name], column.keys[~seen[name]])
        self.entries.append(entry_of(source) | {"bounds": bounds})

    def seen(self, source: Source, on_doubt: OnDoubt) -> Masks:
        """Which values of each input were fed before, or a `DataError` if that is in doubt."""

        def doubt(problem: str) -> None:
            if on_doubt is OnDoubt.REFUSE:
                raise PossibleRepeatError(problem)

        same = bool(source.stamp) and any(entry["stamp"] == source.stamp for entry in self.entries)
        seen = {name: np.full(len(c.values), same) for name, c in source.columns.items()}
        own = (entry for entry in self.entries if entry["sizes"].keys() & source.columns.keys())
        is_new = source.logged and all(entry.get("logged") for entry in own)
        if same or is_new or on_doubt is OnDoubt.COUNT:
            return seen
        for name, column in source.columns.items():
            seen[name], changed = match_by_key(self.values[name], self.keys[name], column)
            if changed.any():
                doubt(
                    f"{source.name}, {source.row_word} {column.rows[changed].min()}: "
                    f"its date or label was fed before, with another value of {name!r}"
                )
                seen[name] |= np.isin(column.keys, column.keys[changed])
        matches = suspected_repeats(source, self.values, *self._undated_parts(source))
        together = math.prod(m.chance for m in matches if m.chance < _CHANCE_FOR_JOINT_PROOF)
        for match in matches:
            chance = together if match.chance < _CHANCE_FOR_JOINT_PROOF else match.chance
            if chance > CHANCE_FOR_PROOF or match.unclear:
                doubt(_doubt_about(match, source))
            for name, span in match.spans.items():
                seen[name][span.start : span.stop] = True
        for name, column in source.columns.items():
            rest = np.flatnonzero(~seen[name])
            if len(found := rest[in_shared_stretch(self.values[name], column.values[rest])]):
                doubt(
                    f"{source.name}, from {source.row_word} {column.rows[found].min()}: "
                    f"{len(found):,} values of {name!r} repeat earlier data in the same order"
                )
                seen[name][found] = True
        return seen

    def _undated_parts(self, source: Source) -> tuple[list[Part], list[NumberedEntry]]:
        """The parts and entries that dates cannot tell from this source, oldest first."""
        parts: list[Part] = []
        entries: list[NumberedEntry] = []
        reached, dated = dict.fromkeys(source.columns, 0), source.dated

        def add_part(name: str, spans: Spans) -> None:
            if any(spans.values()):
                parts.append(Part(name, {k: spans.get(k, range(0)) for k in reached}))

        def add_batches_before(stops: Mapping[str, int]) -> None:
            """Those from `Selection.update`, which have no entry."""
            add_part("earlier batches", {k: range(reached[k], stop) for k, stop in stops.items()})

        for entry in self.entries:
            bounds = {k: each for k, each in entry["bounds"].items() if k in reached}
            add_batches_before({k: each[0] for k, each in bounds.items()})
            reached.update({k: each[-1] for k, each in bounds.items()})
            if not (dated and entry["dated"]):
                first = len(parts)
                for pairs in zip(*map(itertools.pairwise, bounds.values()), strict=True):
                    spans = {k: range(*pair) for k, pair in zip(bounds, pairs, strict=True)}
                    add_part(entry["name"], spans)
                entries.append((frozenset(range(first, len(parts))), entry))
        add_batches_before({k: len(self.values[k]) for k in reached})
        return parts, entries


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


def _doubt_about(match: Match, source: Source) -> str:
    """The sentence that tells the user of a match that is not proof."""
    if match.size == source.size and len(match.parts) < 2 and not match.cut:
        return f"{source.name} repeats the values of {match.name}, perhaps by chance"
    row = min(source.columns[k].rows[span.start] for k, span in match.spans.items() if span)
    earlier = match.name if len(match.parts) < 2 else f"{match.name} and earlier data"
    if match.name == source.name:
        earlier = "earlier data"
    verb = "resemble" if match.unclear else "repeat"
    return (
        f"{source.name}, from {source.row_word} {row}: "
        f"{match.size:,} value(s) {verb} those of {earlier}, perhaps by chance"
    )
