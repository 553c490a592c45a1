"""Telling new data from data that a selection already has.

Values that come with dates are matched by date. Otherwise only the values can tell, and a match
counts as proof if it is too long to be chance. What is neither proved nor ruled out is refused,
since leaving out new data loses them and counting old data twice narrows the bands falsely.
"""

import base64
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.cli._files import NO_KEY, Column, DataFile, digest
from rsstats.cli._options import Repeats

_PROOF, _SUSPICION = 1e-6, 0.05  # chances of a match between independent data
_ODD = 0x9E3779B97F4A7C15

Masks = dict[str, Array]


class Ledger:
    """Every value accepted so far with its key (date or label), and the files that they came in."""

    def __init__(self, values: Mapping[str, Array], saved: Mapping[str, Any]) -> None:
        self.values = {name: each + 0.0 for name, each in values.items()}
        self.files: list[dict[str, Any]] = list(saved.get("files", ()))
        self.keys = {}
        for name, each in values.items():  # batches added from Python have no keys
            keys = _unpacked(saved.get("keys", {}).get(name))
            self.keys[name] = np.concatenate([keys, np.full(len(each) - len(keys), NO_KEY)])

    def saved(self) -> dict[str, Any]:
        return {"files": self.files, "keys": {k: _packed(v) for k, v in self.keys.items()}}

    def add(self, file: DataFile, seen: Masks) -> None:
        for name, column in file.columns.items():
            self.values[name] = np.append(self.values[name], column.values[~seen[name]])
            self.keys[name] = np.append(self.keys[name], column.keys[~seen[name]])
        self.files.append(_entry(file))

    def seen(self, file: DataFile, policy: Repeats) -> Masks:
        """Which values of each input were fed before, or a `DataError` if that is in doubt."""

        def doubt(problem: str) -> None:
            if not policy.skip_seen:
                raise DataError(
                    f"{problem}; nothing was added: give --skip-seen to leave out what was fed "
                    "before, or --as-new if these are other observations"
                )

        same = any(entry["stamp"] == file.stamp for entry in self.files)
        seen = {name: np.full(len(c.values), same) for name, c in file.columns.items()}
        if same or policy.as_new:
            return seen
        for name, column in file.columns.items():
            seen[name], changed = _by_key(self.values[name], self.keys[name], column)
            if changed.any():
                doubt(
                    f"{file.name}, row {column.rows[changed].min()}: its date or label was fed "
                    f"before, with another value of {name!r}"
                )
                seen[name] |= np.isin(column.keys, column.keys[changed])
        if match := self._earlier_file(file):
            entry, inside, chance = match
            if chance > _PROOF:
                doubt(f"{file.name} repeats the values of {entry['name']}, perhaps by chance")
            seen = {name: seen[name] | inside[name] for name in seen}
        for name, column in file.columns.items():
            rest = np.flatnonzero(~seen[name])
            if len(found := rest[_in_shared_stretch(self.values[name], column.values[rest])]):
                doubt(
                    f"{file.name}, from row {column.rows[found].min()}: {len(found):,} values of "
                    f"{name!r} repeat earlier data in the same order"
                )
                seen[name][found] = True
        return seen

    def _earlier_file(self, file: DataFile) -> tuple[dict[str, Any], Masks, float] | None:
        """The largest earlier file that this one holds, where, and the chance of that."""
        undated = [entry for entry in self.files if not (entry["dated"] and file.dated)]
        for entry in sorted(undated, key=lambda entry: -sum(entry["sizes"].values())):
            for inside, ordered in _places(entry, file):
                logs = (
                    _log_chance(self.values[name], column.values, inside[name], ordered)
                    for name, column in file.columns.items()
                )
                chance = len(undated) * math.exp(sum(logs))
                whole = all(mask.all() for mask in inside.values())
                if chance < _SUSPICION or (ordered and (whole or entry["name"] == file.name)):
                    return entry, inside, chance
        return None


def copies(files: Sequence[DataFile]) -> Iterator[str]:
    """A warning for each file that surely shares data with one before it."""
    ledger = Ledger({name: np.empty(0) for file in files for name in file.columns}, {})
    for file in files:
        try:
            seen = ledger.seen(file, Repeats())
        except DataError:
            seen = ledger.seen(file, Repeats(as_new=True))
        if count := sum(int(mask.sum()) for mask in seen.values()):
            yield f"{file.name} repeats {count:,} value(s) of earlier files, now counted twice"
        ledger.add(file, seen)


def _entry(file: DataFile) -> dict[str, Any]:
    values = [column.values for column in file.columns.values()]
    return {
        "name": file.name,
        "stamp": file.stamp,
        "dated": file.dated,
        "sizes": {name: len(column.values) for name, column in file.columns.items()},
        "digest": digest(values),
        "sorted_digest": digest(map(np.sort, values)),
    }


def _places(entry: Mapping[str, Any], file: DataFile) -> Iterator[tuple[Masks, bool]]:
    """Where an earlier file lies in this one (first, last, or all shuffled), and if in order."""
    sizes, columns = entry["sizes"], file.columns
    if sizes.keys() != columns.keys() or any(sizes[k] > len(c.values) for k, c in columns.items()):
        return
    first = {name: np.arange(len(c.values)) < sizes[name] for name, c in columns.items()}
    for inside in (first, {name: mask[::-1] for name, mask in first.items()}):
        if digest(c.values[inside[name]] for name, c in columns.items()) == entry["digest"]:
            yield inside, True
    if sum(sizes.values()) == file.size and _entry(file)["sorted_digest"] == entry["sorted_digest"]:
        yield first, False


def _log_chance(old: Array, new: Array, inside: Array, ordered: bool) -> float:
    """Of drawing `new[inside]`, in that order or in any, from all the values known."""
    known, frequency = np.unique(np.append(old, new), return_counts=True)
    drawn, times = np.unique(new[inside], return_counts=True)
    log = times @ np.log(frequency[np.searchsorted(known, drawn)] / frequency.sum())
    return float(log if ordered else log + gammaln(times.sum() + 1) - gammaln(times + 1).sum())


def _by_key(values: Array, keys: Array, column: Column) -> tuple[Array, Array]:
    """Which values were fed under the same key, and which contradict what was.

    A key with more values than before has grown, and one with fewer has been cut off. One that
    has both lost and gained values is a contradiction.
    """
    old = (keys != NO_KEY) & np.isin(keys, column.keys)
    if not old.any():
        return np.zeros(len(column.keys), dtype=bool), np.zeros(len(column.keys), dtype=bool)
    key_codes = np.unique(np.append(keys[old], column.keys), return_inverse=True)[1]
    value_codes = np.unique(np.append(values[old], column.values), return_inverse=True)[1]
    before, now = np.split(key_codes * len(value_codes) + value_codes, [old.sum()])
    seen, lost = _matched(now, before), ~_matched(before, now)
    return seen, ~seen & np.isin(column.keys, keys[old][lost])


def _matched(codes: Array, others: Array) -> Array:
    """Which codes have a partner among `others`, each of which can be a partner only once."""
    order, others = np.argsort(codes, kind="stable"), np.sort(others)
    occurrence = np.empty(len(codes), dtype=int)
    occurrence[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return occurrence < np.searchsorted(others, codes, "right") - np.searchsorted(others, codes)


def _in_shared_stretch(old: Array, new: Array) -> Array:
    """Which of `new` lie in a stretch that `old` has too, and that is too long to be chance."""
    none = np.zeros(len(new), dtype=bool)
    _, codes, frequency = np.unique(np.append(old, new), return_inverse=True, return_counts=True)
    if not (len(old) and len(new)) or len(frequency) < 2:
        return none
    tie = float(((frequency / len(codes)) ** 2).sum())
    length = math.ceil(math.log(_PROOF / (len(old) * len(new))) / math.log(tie))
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
    powers = np.full(len(codes), _ODD, dtype=np.uint64).cumprod()
    inverses = np.full(len(codes) - length + 1, pow(_ODD, -1, 2**64), dtype=np.uint64).cumprod()
    sums = np.append(np.uint64(0), (codes.astype(np.uint64) * powers).cumsum())
    return (sums[length:] - sums[:-length]) * inverses


def _packed(keys: Array) -> str:
    steps = np.diff(keys, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def _unpacked(text: str | None) -> Array:
    steps = zlib.decompress(base64.b64decode(text)) if text else b""
    return np.frombuffer(steps, dtype="<i8").cumsum()
