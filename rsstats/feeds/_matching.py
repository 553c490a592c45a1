"""Finding old values among new ones, and how likely a match is by chance. Arrays in and out."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from rsstats._core.arrays import Array
from rsstats.feeds._sources import NO_KEY, Column

# A match is proof of a repeat if independent data would make it less often than this.
CHANCE_FOR_PROOF = 1e-6
_HASH_BASE = 0x9E3779B97F4A7C15  # odd, so that it has an inverse modulo 2⁶⁴
# Limits that keep a search quick among many ties, where a match would prove nothing anyway.
_MOST_PLACES, _MOST_OVERLAPS = 8, 200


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
    seen, lost = has_partner(now, before), ~has_partner(before, now)
    return seen, ~seen & np.isin(column.keys, keys[old][lost])


def has_partner(codes: Array, others: Array) -> Array:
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
