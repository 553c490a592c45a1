"""Telling new data from data that a selection already has.

Values that come with dates are matched by date. Otherwise only the values can tell, and a match
counts as proof if it is too long to be chance. What is neither proved nor ruled out is refused,
since leaving out new data loses them and counting old data twice narrows the bands falsely.
"""

import base64
import bisect
import enum
import functools
import itertools
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._errors import PossibleRepeatError
from rsstats.feeds._matching import (
    CHANCE_FOR_PROOF,
    Match,
    Part,
    PartFinder,
    Spans,
    in_shared_stretch,
    match_by_key,
)
from rsstats.feeds._metadata import digest
from rsstats.feeds._sources import NO_KEY, Source

# A match that independent data make more often than this is ignored. The limit is loosest for a
# whole source at either end, and beside another match. It is strictest for an overlap, since any
# two files can have one.
_CHANCE_FOR_DOUBT = 0.05
_CHANCE_FOR_DOUBT_ANYWHERE = 1e-3
_CHANCE_FOR_DOUBT_OF_OVERLAP = 1e-4
# Matches that are each less likely than this can be proof together.
_CHANCE_FOR_JOINT_PROOF = 1e-4
_MOST_PARTS_OF_A_SOURCE = 16

Masks = dict[str, Array]  # for each input, a truth value for each of its values
_NumberedEntry = tuple[frozenset[int], Mapping[str, Any]]  # with the numbers of its parts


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
        self.entries = _with_bounds(saved.get("files", ()), values, batch_sizes or {})
        self.keys = {}
        for name, each in values.items():  # batches from `Selection.update` have no keys
            keys = _unpacked(saved.get("keys", {}).get(name))
            self.keys[name] = np.concatenate([keys, np.full(len(each) - len(keys), NO_KEY)])

    def saved(self) -> dict[str, Any]:
        return {"files": self.entries, "keys": {k: _packed(v) for k, v in self.keys.items()}}

    def add(self, source: Source, seen: Masks) -> None:
        bounds = {}
        for name, sizes in _part_sizes(seen).items():
            bounds[name] = list(itertools.accumulate(sizes, initial=len(self.values[name])))
        for name, column in source.columns.items():
            self.values[name] = np.append(self.values[name], column.values[~seen[name]])
            self.keys[name] = np.append(self.keys[name], column.keys[~seen[name]])
        self.entries.append(_entry(source) | {"bounds": bounds})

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
        matches = self._matches(source)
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

    def _matches(self, source: Source) -> list[Match]:
        """The earlier data that this source may hold. No value, old or new, is in two matches."""
        parts, entries = self._undated_parts(source)
        if not parts and not entries:
            return []
        new = {name: column.values for name, column in source.columns.items()}
        finder = PartFinder(self.values, new, parts)
        whole = list(_whole_sources(entries, source, finder))
        fed = sum(len(span) for part in parts for span in part.spans.values())

        def is_suspect(match: Match) -> bool:
            """Whether it is worth a doubt on its own."""
            if match.cut and len(match.parts) == 1:
                return match.chance < _CHANCE_FOR_DOUBT_OF_OVERLAP
            if match.chance < _CHANCE_FOR_DOUBT_ANYWHERE:
                return True
            # Among many ties, only the shape tells: all data so far, or more of a whole source.
            return (
                len(match.parts) > 1
                and not match.cut
                and _at_an_end(match, source)
                and (match.size == fed or any(_contains(match, each) for each in whole))
            )

        found = [*finder.chains(), *finder.overlaps()]
        suspects = [*filter(is_suspect, found), *whole]
        if not suspects:
            return []
        weaker = [match for match in found if not match.cut and match.chance < _CHANCE_FOR_DOUBT]
        matches = _without_clashes([*suspects, *weaker], source)
        return matches + _edited_neighbours(matches, source, finder, len(parts))

    def _undated_parts(self, source: Source) -> tuple[list[Part], list[_NumberedEntry]]:
        """The parts and entries that dates cannot tell from this source, oldest first."""
        parts: list[Part] = []
        entries: list[_NumberedEntry] = []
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


def _part_sizes(seen: Masks) -> dict[str, list[int]]:
    """The sizes of the stretches of new values, or their sum if they are many or inputs differ."""
    edges = {
        k: np.flatnonzero(np.diff(mask, prepend=True, append=True)) for k, mask in seen.items()
    }
    sizes = {k: (each[1::2] - each[::2]).tolist() for k, each in edges.items()}
    counts = {len(each) for each in sizes.values()}
    if len(counts) == 1 and max(counts) <= _MOST_PARTS_OF_A_SOURCE:
        return sizes
    return {k: [sum(each)] for k, each in sizes.items()}


def _with_bounds(
    entries: Sequence[dict[str, Any]],
    values: Mapping[str, Array],
    batch_sizes: Mapping[str, Sequence[int]],
) -> list[dict[str, Any]]:
    """The entries, each with its bounds. A wrong guess can hide a repeat, but not invent one."""
    ends = {name: np.cumsum([0, *batch_sizes.get(name, ())]).tolist() for name in values}
    reached = dict.fromkeys(values, 0)
    completed = []
    for entry in entries:
        if "bounds" not in entry:
            sizes = {name: entry["sizes"][name] for name in values if name in entry["sizes"]}
            guesses = (
                {k: (reached[k], reached[k] + n) for k, n in sizes.items()},  # all of it was new
                {k: (0, n) for k, n in sizes.items()},  # it had all data so far, and more
            )
            for guess in guesses:
                if digest(values[k][a:b] for k, (a, b) in guess.items()) == entry["digest"]:
                    stops = {k: max(stop, reached[k]) for k, (_, stop) in guess.items()}
                    break
            else:  # what was new made one batch
                stops = {k: _next_after(reached[k], ends[k]) for k in sizes}
            entry = entry | {"bounds": {k: [reached[k], stop] for k, stop in stops.items()}}
        reached.update({name: each[-1] for name, each in entry["bounds"].items()})
        completed.append(entry)
    return completed


def _next_after(position: int, ends: Sequence[int]) -> int:
    return ends[at] if (at := bisect.bisect(ends, position)) < len(ends) else position


def _whole_sources(
    entries: Sequence[_NumberedEntry], source: Source, finder: PartFinder
) -> Iterator[Match]:
    """The largest earlier source that lies first, last or shuffled in this one, if any may."""
    new = {name: column.values for name, column in source.columns.items()}

    @functools.cache
    def digest_of(spans: tuple[range, ...], ordered: bool) -> str:
        inside = (v[span.start : span.stop] for v, span in zip(new.values(), spans, strict=True))
        return digest(inside if ordered else map(np.sort, inside))

    for parts, entry in sorted(entries, key=lambda pair: -sum(pair[1]["sizes"].values())):
        sizes = entry["sizes"]
        if sizes.keys() != new.keys() or any(sizes[k] > len(new[k]) for k in new):
            continue
        first = {k: range(sizes[k]) for k in new}
        last = {k: range(len(new[k]) - sizes[k], len(new[k])) for k in new}
        same_size = first == last
        for spans, ordered in [(first, True), (last, not same_size)]:
            wanted = entry["digest" if ordered else "sorted_digest"]
            if digest_of(tuple(spans.values()), ordered) != wanted:
                continue
            logs = (
                finder.frequencies(k).log_chance(new[k][span.start : span.stop], ordered=ordered)
                for k, span in spans.items()
            )
            chance = len(entries) * math.exp(sum(logs))
            if chance < _CHANCE_FOR_DOUBT or (
                ordered and (same_size or entry["name"] == source.name)
            ):
                yield Match(entry["name"], spans, parts, chance)
                return


def _at_an_end(match: Match, source: Source) -> bool:
    return all(span.start == 0 for span in match.spans.values()) or all(
        span.stop == len(source.columns[name].values) for name, span in match.spans.items()
    )


def _contains(outer: Match, inner: Match) -> bool:
    return all(
        outer.spans[name].start <= span.start and span.stop <= outer.spans[name].stop
        for name, span in inner.spans.items()
    )


def _without_clashes(matches: Sequence[Match], source: Source) -> list[Match]:
    """The largest matches that share no new value and no part."""
    taken = {name: np.zeros(len(c.values), dtype=bool) for name, c in source.columns.items()}
    used: set[int] = set()
    kept = []
    for match in sorted(matches, key=lambda match: (-match.size, match.chance)):
        places = [taken[name][span.start : span.stop] for name, span in match.spans.items()]
        if used.isdisjoint(match.parts) and not any(place.any() for place in places):
            kept.append(match)
            used |= match.parts
            for place in places:
                place[:] = True
    return kept


def _edited_neighbours(
    matches: Sequence[Match], source: Source, finder: PartFinder, part_count: int
) -> list[Match]:
    """Parts that are nearly there, next to a match: a corrected week of a grown file, say."""
    found = list(matches)
    unused = set(range(part_count)).difference(*(match.parts for match in matches))
    for match, after in itertools.product(matches, (True, False)):
        for number in sorted(unused & {n + step for n in match.parts for step in (1, -1)}):
            free = {}
            for name, span in match.spans.items():
                others = [each.spans[name] for each in found if each.spans[name]]
                if after:
                    starts = (other.start for other in others if other.start >= span.stop)
                    size = len(source.columns[name].values)
                    free[name] = range(span.stop, min(starts, default=size))
                else:
                    stops = (other.stop for other in others if other.stop <= span.start)
                    free[name] = range(max(stops, default=0), span.start)
            edited = finder.edited(number, after, free)
            if edited and edited.chance < _CHANCE_FOR_DOUBT:
                found.append(edited)
                unused.remove(number)
    return found[len(matches) :]


def _doubt_about(match: Match, source: Source) -> str:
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


def _packed(keys: Array) -> str:
    """Keys as short text for JSON. The steps between dates repeat, so they compress well."""
    steps = np.diff(keys, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _unpacked(text: str | None) -> Array:
    steps = zlib.decompress(base64.b64decode(text)) if text else b""
    return np.frombuffer(steps, dtype="<i8").cumsum()
