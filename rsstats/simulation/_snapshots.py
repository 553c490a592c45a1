"""Designs as they were before a run, so that a simulator that changes one cannot pass that on."""

import collections
import functools
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.objects import ATOMS, is_record, items, own_dict, package_of, slots

_MOST_OBJECTS = 100_000


class Snapshot:
    """The contents of the arrays, containers and plain objects within a design.

    They are put back in place, so the simulator always gets the very objects that the user gave.
    The private state of a library's object is left alone, since half of it may be out of reach.
    """

    def __init__(self, design: Any) -> None:
        self._saved_parts: list[_SavedPart] = []
        pending = [design]
        seen: set[int] = set()
        for thing in pending:
            if id(thing) in seen or len(seen) > _MOST_OBJECTS:
                continue
            seen.add(id(thing))
            self._saved_parts += _saved_parts(thing)
            inside = [value for _, value in items(thing)]
            if is_record(thing):
                inside += (own_dict(thing) | slots(thing)).values()
            pending += [value for value in inside if not isinstance(value, ATOMS)]

    def restore(self) -> bool:
        """Undo any change, and say whether there was one."""
        return any([kept.restore() for kept in self._saved_parts])  # noqa: C419  (all must be restored)


class _Array(NamedTuple):
    array: Any
    saved: Any

    def restore(self) -> bool:
        if changed := self.array.tobytes() != self.saved.tobytes():
            self.array[...] = self.saved
        return changed


class _Table(NamedTuple):
    """A pandas Series or DataFrame."""

    table: Any
    saved: Any

    def restore(self) -> bool:
        if changed := not self.table.equals(self.saved):
            self.table.__init__(self.saved.copy())
        return changed


class _Members(NamedTuple):
    """A list, deque, set or bytearray."""

    members: Any
    saved: list[Any]

    def restore(self) -> bool:
        if changed := not _same_objects(self.members, self.saved):
            self.members.clear()
            add = self.members.update if isinstance(self.members, set) else self.members.extend
            add(self.saved)
        return changed


class _Mapping(NamedTuple):
    """A dict, or an object's attributes. Those that are `cached` properties may be added."""

    mapping: dict[Any, Any]
    saved: dict[Any, Any]
    cached: frozenset[str] = frozenset()

    def restore(self) -> bool:
        now, saved = self.mapping, self.saved
        if _same_objects(now, saved) and _same_objects(now.values(), saved.values()):
            return False
        only_caches = self.cached and now.keys() - saved.keys() <= self.cached
        if only_caches and _same_objects([now.get(key, self) for key in saved], saved.values()):
            return False
        now.clear()
        for key, value in saved.items():
            now[key] = value
        return True


class _Slots(NamedTuple):
    owner: Any
    saved: dict[str, Any]

    def restore(self) -> bool:
        now = slots(self.owner)
        if changed := not (
            _same_objects(now, self.saved) and _same_objects(now.values(), self.saved.values())
        ):
            for name in now.keys() - self.saved.keys():
                object.__delattr__(self.owner, name)
            for name, value in self.saved.items():
                object.__setattr__(self.owner, name, value)
        return changed


_SavedPart = _Array | _Table | _Members | _Mapping | _Slots


def _same_objects(now: Any, saved: Any) -> bool:
    return len(now) == len(saved) and all(map(operator.is_, now, saved))


def _saved_parts(thing: Any) -> Iterator[_SavedPart]:
    """Copies of what `thing` itself holds, each of which can `restore` it."""
    if isinstance(thing, np.ndarray | np.void):
        view = np.asarray(thing)
        yield _Array(view, view.copy())
    elif package_of(thing) == "pandas" and hasattr(thing, "iloc"):
        yield _Table(thing, thing.copy())
    elif isinstance(thing, list | collections.deque | set | bytearray):
        yield _Members(thing, list(thing))
    elif isinstance(thing, dict):
        yield _Mapping(thing, dict(thing))
    if is_record(thing):
        members = (item for kind in type(thing).__mro__ for item in vars(kind).items())
        cached = frozenset(k for k, v in members if isinstance(v, functools.cached_property))
        yield _Mapping(own_dict(thing), dict(own_dict(thing)), cached)
        if hasattr(type(thing), "__slots__"):
            yield _Slots(thing, slots(thing))
