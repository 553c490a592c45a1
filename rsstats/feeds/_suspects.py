"""Which matches between new and old values are unlikely enough, by chance, to suggest a repeat."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._metadata import digest
from rsstats.feeds._parts import Match, Part, PartFinder
from rsstats.feeds._sources import Source

# A match that independent data make more often than this is ignored. The limit is loosest for a
# whole source at either end, and beside another match. It is strictest for an overlap, since any
# two files can have one.
_CHANCE_FOR_DOUBT = 0.05
_CHANCE_FOR_DOUBT_ANYWHERE = 1e-3
_CHANCE_FOR_DOUBT_OF_OVERLAP = 1e-4

NumberedEntry = tuple[frozenset[int], Mapping[str, Any]]  # with the numbers of its parts


def suspected_repeats(
    source: Source,
    old: Mapping[str, Array],
    parts: Sequence[Part],
    entries: Sequence[NumberedEntry],
) -> list[Match]:
    """The earlier data that this source may hold. No value, old or new, is in two matches.

    `old` holds all the values fed so far. Only these `parts` and `entries` are looked for.
    """
    if not parts and not entries:
        return []
    new = {name: column.values for name, column in source.columns.items()}
    finder = PartFinder(old, new, parts)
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


def _whole_sources(
    entries: Sequence[NumberedEntry], source: Source, finder: PartFinder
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
