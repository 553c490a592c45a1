"""Finding, among new values, the parts that earlier sources added.

A part is a stretch of consecutive values. In this module `k` is an input's name, and `lead` is the
input that is searched first; the others must then match beside it.
"""

import difflib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._matching import CHANCE_FOR_PROOF, Frequencies, Searchable

_RECENT_PARTS = 4  # how far back a rolling window's short overlap is looked for
_LONGEST_EDITED = 64  # a longer part with an edit still shares a long stretch

Spans = dict[str, range]  # for each input, some positions in a row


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
            """Where the part starts in input `k`, as near as can be to its `place` in the lead."""
            expected = round(place * len(new[k]) / len(new[lead]))
            if new[k].has(old[k], spans[k], expected):
                return expected
            return min(
                new[k].places(old[k], spans[k]), key=lambda at: abs(at - expected), default=-1
            )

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
        """The longest overlap of one part with the new values' start, or else with their end."""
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
            expected, possible = longest * len(spans[k]) / len(spans[lead]), list(lengths(k))
            found[k] = min(possible, key=lambda length: abs(length - expected), default=0)
            unclear = unclear or (found[k] != expected and len(possible) != 1)
        inside = {
            k: range(n) if at_start else range(len(new[k]) - n, len(new[k]))
            for k, n in found.items()
        }
        return replace(self._match([number], inside, cut=True), unclear=unclear)

    def _match(self, numbers: Sequence[int], spans: Spans, cut: bool) -> Match:
        """The match of these parts with the new values in `spans`.

        Its chance is that of drawing those values, times the number of ways in which they might
        have matched.
        """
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
