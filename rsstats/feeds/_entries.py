"""The saved record of what was fed: an entry for each source, and the values' keys as text."""

import base64
import bisect
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._metadata import digest
from rsstats.feeds._sources import Masks, Source

_MOST_PARTS_OF_A_SOURCE = 16


def entry_of(source: Source) -> dict[str, Any]:
    """What is saved of a source: enough to know its values again, alone or among more."""
    values = [column.values for column in source.columns.values()]
    return {
        "name": source.name,
        "stamp": source.stamp,
        "dated": source.dated,
        "sizes": {name: len(column.values) for name, column in source.columns.items()},
        "digest": digest(values),
        "sorted_digest": digest(map(np.sort, values)),
    } | ({"logged": True} if source.logged else {})


def part_sizes(seen: Masks) -> dict[str, list[int]]:
    """The length of each stretch of new values in a source, by input.

    They count as one part if there are many, or if the inputs have different numbers of them.
    """
    edges = {
        k: np.flatnonzero(np.diff(mask, prepend=True, append=True)) for k, mask in seen.items()
    }
    sizes = {k: (each[1::2] - each[::2]).tolist() for k, each in edges.items()}
    counts = {len(each) for each in sizes.values()}
    if len(counts) == 1 and max(counts) <= _MOST_PARTS_OF_A_SOURCE:
        return sizes
    return {k: [sum(each)] for k, each in sizes.items()}


def with_bounds(
    entries: Sequence[dict[str, Any]],
    values: Mapping[str, Array],
    batch_sizes: Mapping[str, Sequence[int]],
) -> list[dict[str, Any]]:
    """The entries, with `bounds` inferred for any that was saved without them.

    A wrong guess can hide a repeat, but not invent one.
    """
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
    """The first of the sorted `ends` past `position`, or `position` itself if there is none."""
    return ends[at] if (at := bisect.bisect(ends, position)) < len(ends) else position


def packed_keys(keys: Array) -> str:
    """Keys as short text for JSON. The steps between dates repeat, so they compress well."""
    steps = np.diff(keys, prepend=0).astype("<i8")
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()


def unpacked_keys(text: str | None) -> Array:
    steps = zlib.decompress(base64.b64decode(text)) if text else b""
    return np.frombuffer(steps, dtype="<i8").cumsum()
