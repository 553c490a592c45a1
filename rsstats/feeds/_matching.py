"""Finding old values among new ones, and how likely a match is by chance. Arrays in and out."""

import difflib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln

from rsstats._core.arrays import Array
from rsstats.feeds._sources import NO_KEY, Column

# A match is proof of a repeat if independent data would make it less often than this.
CHANCE_FOR_PROOF = 1e-6
_HASH_BASE = 0x9E3779B97F4A7C15  # odd, so that it has an inverse modulo 2⁶⁴
_RECENT_PARTS = 4  # how far back a rolling window's short overlap is looked for
# Limits that keep a search quick among many ties, where a match would prove nothing anyway.
_MOST_PLACES, _MOST_OVERLAPS = 8, 200
_LONGEST_EDITED = 64  # a longer part with an edit still shares a long stretch

Spans = dict[str, range]  # for each input, some positions in a row


class Frequencies:
    """How often each value occurs among the old and the new, to judge a match between them."""

    def __init__(self, old: Array, new: Array) -> None:
        self._values, self._counts = np.unique(np.append(old, new), return_counts=True)
        self._total = len(old) + len(new)
        self.tie = float(((self._counts / self._total) ** 2).sum())  # of two independent values
        self.highest = float(self._counts.max(initial=0) / max(self._total, 1))

    def log_chance(self, match: Array, *, ordered: bool = True, in_both: bool = False) -> float:
        """The log chance of drawing these values, in that order or in any.

        If they are `in_both` the old and the new values, only one copy counts in the frequencies.
        """
        drawn, times = np.unique(match, return_counts=True)
        counts = self._counts[np.searchsorted(self._values, drawn)] - in_both * times
        log = times @ np.log(counts / (self._total - in_both * len(match)))
        return float(log if ordered else log + gammaln(len(match) + 1) - gammaln(times + 1).sum())


class Searchable:
    """Values with a one-byte hash of each, so that Python's fast search of bytes can find them."""

    def __init__(self, values: Array) -> None:
        bits = np.ascontiguousarray(values, dtype=float).view(np.uint64)
        mixed = (bits ^ (bits >> np.uint64(32))) * np.uint64(_HASH_BASE)
        self.values, self._text = values, (mixed >> np.uint64(56)).astype(np.uint8).tobytes()

    def __len__(self) -> int:
        return len(self._text)

    def has(self, other: "Searchable", span: range, at: int) -> bool:
        """Whether the values of `other` in `span` are here too, starting `at` this position."""
        return (
            at >= 0
            and self._text.startswith(other._text[span.start : span.stop], at)
            and np.array_equal(
                self.values[at : at + len(span)], other.values[span.start : span.stop]
            )
        )

    def places(self, other: "Searchable", span: range) -> Iterator[int]:
        """The first few positions at which the values of `other` in `span` start here."""
        wanted, at = other._text[span.start : span.stop], -1
        for _ in range(_MOST_PLACES):
            if (at := self._text.find(wanted, at + 1)) < 0:
                return
            if self.has(other, span, at):
                yield at

    def overlaps(self, stop: int, other: "Searchable", start: int, longest: int) -> Iterator[int]:
        """Each n, largest first, for which n values up to `stop` are `other`'s from `start`."""
        length = longest
        for _ in range(_MOST_OVERLAPS):
            if length < 1:
                return
            half = (length + 1) // 2  # any overlap of at least this length begins with this much
            at = self._text.find(other._text[start : start + half], stop - length, stop)
            if at >= 0 and self.has(other, range(start, start + stop - at), at):
                yield stop - at
            length = (half if at < 0 else stop - at) - 1


@dataclass(frozen=True)
class Part:
    """Values in a row that one earlier source added, as a span of each input's old values."""

    name: str
    spans: Spans


@dataclass(frozen=True)
class Match:
    """New values that equal old ones."""

    name: str  # of an earlier source that had them
    spans: Spans  # among the new values
    parts: frozenset[int]  # the numbers of the parts that they repeat
    chance: float  # that independent data would make such a match anywhere
    cut: bool = False  # whether it has only one end of a part, as in a rolling window
    unclear: bool = False  # whether it is inexact, or could as well have another length

    @property
    def size(self) -> int:
        return sum(map(len, self.spans.values()))


class PartFinder:
    """Finds earlier parts among new values. Every input of a part has to match."""

    def __init__(
        self, old: Mapping[str, Array], new: Mapping[str, Array], parts: Sequence[Part]
    ) -> None:
        self._old = {name: Searchable(old[name]) for name in new}
        self._new = {name: Searchable(values) for name, values in new.items()}
        self._parts = parts
        self.frequencies = functools.cache(lambda name: Frequencies(old[name], new[name]))
        # The input with the fewest ties shows best where a part lies.
        self._inputs = sorted(new, key=lambda name: len(np.unique(new[name][:1000])), reverse=True)

    def chains(self) -> Iterator[Match]:
        """Parts that follow each other, as they were fed or newest first, anywhere."""
        visited: set[tuple[int, ...]] = set()
        for number, part in enumerate(self._parts):
            for starts, step in itertools.product(self._starts(part), (1, -1)):
                if (step, number, *starts.values()) not in visited:
                    yield (match := self._chain(number, starts, step, visited))
                    complete = len(match.parts) == len(self._parts) and not match.cut
                    if complete and match.chance < CHANCE_FOR_PROOF:
                        return  # a grown file: no part is left to look for

    def overlaps(self) -> Iterator[Match]:
        """A recent part's end at the start of the new values, or its start at their end."""
        for number in range(len(self._parts))[-_RECENT_PARTS:]:
            for at_start in (True, False):
                if match := self._overlap(number, at_start):
                    yield match

    def edited(self, number: int, after: bool, free: Spans) -> Match | None:
        """A part with a few values changed, added or removed, just before or after a match.

        `free` holds the values on that side of the match, up to the next one.
        """
        spans = self._parts[number].spans
        lead = next(k for k in self._inputs if spans[k])
        size, outwards = len(spans[lead]), 1 if after else -1
        if size > _LONGEST_EDITED:
            return None
        old = self._old[lead].values[spans[lead]][::outwards].tolist()
        new = self._new[lead].values[free[lead][::outwards][: size + 1]].tolist()
        *blocks, _ = difflib.SequenceMatcher(None, old, new).get_matching_blocks()
        if 2 * (equal := sum(block.size for block in blocks)) <= size:
            return None
        ways = math.comb(size, equal) * math.comb(len(new), equal)
        share = (blocks[-1].b + blocks[-1].size) / size
        inside = {k: free[k][::outwards][: round(share * len(spans[k]))][::outwards] for k in spans}
        chance = ways * self.frequencies(lead).tie ** equal
        return Match(self._parts[number].name, inside, frozenset([number]), chance, unclear=True)

    def _starts(self, part: Part) -> list[dict[str, int]]:
        """Where the part begins in each input, for each place that has all of it."""
        old, new, spans = self._old, self._new, part.spans
        if any(len(spans[k]) > len(new[k]) for k in new):
            return []
        lead = next(k for k in self._inputs if spans[k])
        if not (places := list(new[lead].places(old[lead], spans[lead]))):
            return []

        def beside(place: int, k: str) -> int:
            level = round(place * len(new[k]) / len(new[lead]))
            if new[k].has(old[k], spans[k], level):
                return level
            return min(new[k].places(old[k], spans[k]), key=lambda at: abs(at - level), default=-1)

        tried = [dict.fromkeys(new, 0), {k: len(new[k]) - len(spans[k]) for k in new}]
        tried += [{k: beside(place, k) for k in new} for place in places]
        distinct = {tuple(starts.values()): starts for starts in tried}.values()
        return [starts for starts in distinct if self._has(spans, starts)]

    def _has(self, spans: Spans, starts: Mapping[str, int]) -> bool:
        return all(new.has(self._old[k], spans[k], starts[k]) for k, new in self._new.items())

    def _chain(
        self, number: int, starts: dict[str, int], step: int, visited: set[tuple[int, ...]]
    ) -> Match:
        """A part with all the neighbours that lie next to it. `step` is -1 for newest first."""
        stops = {k: starts[k] + len(span) for k, span in self._parts[number].spans.items()}
        numbers, cut = [number], False
        for after in (True, False):
            other = number
            while 0 <= (other := other + (step if after else -step)) < len(self._parts):
                whole = spans = self._parts[other].spans
                if step == 1 and not after:  # a rolling window has lost its oldest values
                    spans = {k: span[max(len(span) - starts[k], 0) :] for k, span in spans.items()}
                elif step == -1 and after:
                    spans = {k: span[: len(self._new[k]) - stops[k]] for k, span in spans.items()}
                at = stops if after else {k: starts[k] - len(spans[k]) for k in starts}
                if not (any(spans.values()) and self._has(spans, at)):
                    break
                if after:
                    stops = {k: at[k] + len(spans[k]) for k in at}
                else:
                    starts = at
                visited.add((step, other, *at.values()))
                numbers.append(other)
                cut = cut or spans != whole
        return self._match(numbers, {k: range(starts[k], stops[k]) for k in starts}, cut)

    def _overlap(self, number: int, at_start: bool) -> Match | None:
        spans, new = self._parts[number].spans, self._new

        def lengths(k: str) -> Iterator[int]:
            longest = min(len(spans[k]) - 1, len(new[k]))
            if at_start:
                return self._old[k].overlaps(spans[k].stop, new[k], 0, longest)
            return new[k].overlaps(len(new[k]), self._old[k], spans[k].start, longest)

        lead, *others = (k for k in self._inputs if spans[k])
        longest, second = [*itertools.islice(lengths(lead), 2), 0, 0][:2]
        if longest < 2:
            return None
        found = dict.fromkeys(new, 0) | {lead: longest}
        unclear = 2 * second > longest  # values that go round in a cycle
        for k in others:
            level, possible = longest * len(spans[k]) / len(spans[lead]), list(lengths(k))
            found[k] = min(possible, key=lambda length: abs(length - level), default=0)
            unclear = unclear or (found[k] != level and len(possible) != 1)
        inside = {
            k: range(n) if at_start else range(len(new[k]) - n, len(new[k]))
            for k, n in found.items()
        }
        return replace(self._match([number], inside, cut=True), unclear=unclear)

    def _match(self, numbers: Sequence[int], spans: Spans, cut: bool) -> Match:
        """The chance of these values, times the number of ways in which they might have matched."""
        new, newest = self._new, max(numbers)
        values = {k: new[k].values[span.start : span.stop] for k, span in spans.items() if span}
        chance = 1.0
        if any(each.min() < each.max() for each in values.values()):  # unlike a spell of zeros
            # Recent parts are the likeliest to come again, so they get most of the allowed chance.
            ways: float = 2 * min((len(self._parts) - newest) ** 2, len(self._parts))
            if any(spans[k].start > 0 and spans[k].stop < len(new[k]) for k in values):
                ways *= max(len(new[k]) - len(spans[k]) for k in values)
            if cut:  # any longer overlap would have done too: a geometric series
                ways /= 1 - min(self.frequencies(k).highest for k in values)
            logs = (self.frequencies(k).log_chance(v, in_both=True) for k, v in values.items())
            chance = min(ways * math.exp(sum(logs)), 1.0)
        return Match(self._parts[newest].name, spans, frozenset(numbers), chance, cut)


def match_by_key(values: Array, keys: Array, column: Column) -> tuple[Array, Array]:
    """Which values were fed under the same key, and which contradict what was.

    A key with more values than before has grown, and one with fewer has been cut off. One that
    has both lost and gained values is a contradiction.
    """
    old = (keys != NO_KEY) & np.isin(keys, column.keys)
    if not old.any():
        return np.zeros(len(column.keys), dtype=bool), np.zeros(len(column.keys), dtype=bool)
    key_codes = np.unique(np.append(keys[old], column.keys), return_inverse=True)[1]
    value_codes = np.unique(np.append(values[old], column.values), return_inverse=True)[1]
    # One code for each pair of a key and a value.
    before, now = np.split(key_codes * len(value_codes) + value_codes, [old.sum()])
    seen, lost = _has_partner(now, before), ~_has_partner(before, now)
    return seen, ~seen & np.isin(column.keys, keys[old][lost])


def _has_partner(codes: Array, others: Array) -> Array:
    """Which codes have a partner among `others`, each of which can be a partner only once."""
    order, others = np.argsort(codes, kind="stable"), np.sort(others)
    occurrence = np.empty(len(codes), dtype=int)
    occurrence[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return occurrence < np.searchsorted(others, codes, "right") - np.searchsorted(others, codes)


def in_shared_stretch(old: Array, new: Array) -> Array:
    """Which of `new` lie in a stretch that `old` has too, and that is too long to be chance."""
    none = np.zeros(len(new), dtype=bool)
    _, codes, frequency = np.unique(np.append(old, new), return_inverse=True, return_counts=True)
    if not (len(old) and len(new)) or len(frequency) < 2:
        return none
    # Two independent values are equal with chance `tie`, so a stretch matches with tie**length
    # at each of len(old) × len(new) pairs of starting points.
    tie = float(((frequency / len(codes)) ** 2).sum())
    length = math.ceil(math.log(CHANCE_FOR_PROOF / (len(old) * len(new))) / math.log(tie))
    if length > min(len(old), len(new)):
        return none
    before, now = (_rolling_hashes(part, length) for part in np.split(codes, [len(old)]))
    changes = np.append(0, np.cumsum(np.diff(new) != 0))
    varied = changes[length - 1 :] > changes[: len(now)]  # a spell of zeros proves nothing
    starts = np.flatnonzero(np.isin(now, before) & varied)
    edges = np.zeros(len(new) + 1, dtype=int)
    edges[starts] += 1
    edges[starts + length] -= 1
    return edges.cumsum()[:-1] > 0


def _rolling_hashes(codes: Array, length: int) -> Array:
    """A polynomial hash, modulo 2⁶⁴, of every stretch of this length."""
    powers = np.full(len(codes), _HASH_BASE, dtype=np.uint64).cumprod()
    inverses = np.full(
        len(codes) - length + 1, pow(_HASH_BASE, -1, 2**64), dtype=np.uint64
    ).cumprod()
    sums = np.append(np.uint64(0), (codes.astype(np.uint64) * powers).cumsum())
    return (sums[length:] - sums[:-length]) * inverses
