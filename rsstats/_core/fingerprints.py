"""Digests of users' code and objects, which are the same in every process.

They leave out comments, docstrings and layout. State that differs harmlessly, such as a counter,
changes them too, so a difference is a reason to warn and not to refuse.
"""

import contextlib
import dis
import hashlib
import sys
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from rsstats._core.labels import without_addresses
from rsstats._core.objects import ATOMS, is_record, is_users, nested_code, package_of, parts

_MOST_PARTS = 200_000
_DEEPEST = 40


def fingerprint(
    thing: Any, packages: tuple[str, ...] = (), text: Callable[[Any], str] = repr
) -> str:
    """A digest of `thing` and all that it reads, short of libraries other than these `packages`.

    A library's object counts by its `text`.
    """
    digest = _Digest(packages, text)
    digest.add(thing, 0)
    python = sys.implementation.cache_tag if digest.has_code else "data"
    return f"{python}:{digest.hash.hexdigest()[:24]}"


def changed(stored: str, now: str) -> bool:
    """Whether two fingerprints show a change. Code from two versions of Python cannot."""
    kinds = {each.partition(":")[0] for each in (stored, now)}
    return stored != now and (len(kinds) == 1 or "data" in kinds)


class _Digest:
    def __init__(self, packages: tuple[str, ...], text: Callable[[Any], str]) -> None:
        self.hash, self.has_code = hashlib.sha256(), False
        self._packages, self._text, self._parts_left = packages, text, _MOST_PARTS
        self._being_added: set[int] = set()
        self._code_seen: set[int] = set()

    def _follow(self, package: str) -> bool:
        return package in self._packages or is_users(package)

    def _write(self, *texts: Any) -> None:
        self.hash.update(without_addresses(repr(texts)).encode(errors="replace"))

    def add(self, thing: Any, depth: int) -> None:
        self._parts_left -= 1
        if isinstance(thing, ATOMS):
            self._write(thing)
            return
        if (
            self._parts_left < 0
            or depth > _DEEPEST
            or id(thing) in self._being_added | self._code_seen
        ):
            return
        self._being_added.add(id(thing))
        for name, part in self._write_and_list_parts(thing):
            self._write(name)
            self.add(part, depth + 1)
        self._being_added.remove(id(thing))

    def _write_and_list_parts(self, thing: Any) -> list[tuple[str, Any]]:
        """Write what `thing` is in itself, and return the parts that are still to be added."""
        if isinstance(thing, ModuleType):
            return []
        if isinstance(thing, FunctionType | type):
            self._write(thing.__name__)
            self._code_seen.add(id(thing))
            if isinstance(thing, FunctionType) and self._follow(package_of(thing)):
                self.has_code = True
                self._write(*map(_instructions, nested_code(thing.__code__)))
            return list(parts(thing, self._follow))
        self._write(type(thing).__name__)
        if isinstance(thing, set | frozenset):
            return [("", each) for each in sorted(fingerprint(member) for member in thing)]
        if package_of(thing) == "pandas" and hasattr(thing, "to_numpy"):
            return [("values", thing.to_numpy())]
        if isinstance(thing, np.ndarray | np.void) and not thing.dtype.hasobject:
            self._write(thing.shape, thing.dtype)
            self.hash.update(thing.tobytes())
            return []
        found = list(parts(thing, self._follow))
        if isinstance(thing, dict | list | tuple | np.ndarray) or is_record(thing):
            return found
        if callable(thing) or object.__repr__(thing) == (shown := _shown(thing, self._text)):
            # A library's private attributes are its caches.
            return [(k, v) for k, v in found if k[0] != "_" or k == "__wrapped__"]
        self._write(shown)
        return found if self._follow(package_of(thing)) else []


def _shown(thing: Any, text: Callable[[Any], str]) -> str:
    with contextlib.suppress(Exception):
        return text(thing)
    return object.__repr__(thing)


def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    """The bytecode as operations and arguments, without what differs between processes."""

    def argument(value: Any) -> Any:
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        return None if isinstance(value, CodeType) else value

    found = dis.get_instructions(code)
    return [(each.opname, argument(each.argval)) for each in found if each.opname != "NOP"]
