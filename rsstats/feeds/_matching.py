"""Finding old values among new ones, and how likely a match is by chance. Arrays in and out."""

import math

import numpy as np
from scipy.special import gammaln

from rsstats._core.arrays import Array
from rsstats.feeds._sources import NO_KEY, Column

# A match is proof of a repeat if independent data would make it less often than this.
CHANCE_FOR_PROOF = 1e-6
_HASH_BASE = 0x9E3779B97F4A7C15  # odd, so that it has an inverse modulo 2⁶⁴


def log_chance(old: Array, new: Array, inside: Array, ordered: bool) -> float:
    """The log chance of drawing `new[inside]`, in that order or in any, from all known values."""
    known, frequency = np.unique(np.append(old, new), return_counts=True)
    drawn, times = np.unique(new[inside], return_counts=True)
    log = times @ np.log(frequency[np.searchsorted(known, drawn)] / frequency.sum())
    return float(log if ordered else log + gammaln(times.sum() + 1) - gammaln(times + 1).sum())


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
