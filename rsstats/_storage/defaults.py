"""Arguments whose default is not what a file without them implies, and the bands that hold them.

All of it follows from `IMPLIED`. A user's object is never changed: it is copied.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from rsstats._core.described import Described
from rsstats._core.objects import slots
from rsstats._storage.settings import IMPLIED

Thing = TypeVar("Thing")


class Change(NamedTuple):
    """An argument's value in files that lack it, and its default today."""

    before: Any
    now: Any


def changed_defaults(kind: type) -> dict[str, Change]:
    """Those of a band or an estimator, or a user's subclass. A procedure's are its band's."""
    found = {}
    for base in kind.__mro__:
        if base.__module__.startswith(("rsstats.bands.", "rsstats.estimators.")):
            for name, before in IMPLIED.get(base.__name__, {}).items():
                found[name] = Change(before, inspect.signature(base).parameters[name].default)
    return {name: each for name, each in found.items() if each.before != each.now}


def has_earlier_defaults(part: Described) -> bool:
    """Whether it has arguments whose default has changed, and all are as they were before."""
    changes = changed_defaults(type(part)).items()
    return bool(changes) and all(getattr(part, name) == each.before for name, each in changes)


def held_parts(thing: Any) -> list[Described]:
    """The procedures, bands and estimators that `thing` is or holds, however deep."""
    found: list[Described] = []

    def visit(part: Described) -> Described:
        found.append(part)
        return part

    _mapped(thing, visit)
    return found


def later_settings(thing: Any) -> dict[str, Any]:
    """The settings, anywhere in `thing`, that it could not have had before they were added."""
    return {
        name: value
        for part in held_parts(thing)
        for name, change in changed_defaults(type(part)).items()
        if (value := vars(part).get(name, change.before)) != change.before
    }


def without_earlier_settings(text: str, thing: Any) -> str:
    """A repr of `thing` as it read before its bands had these arguments, if they are as then."""
    for part in held_parts(thing):
        for name, change in changed_defaults(type(part)).items():
            text = text.replace(f", {name}={change.before!r}", "")
    return text


def with_earlier_defaults(thing: Thing) -> Thing:
    """What the same call made before the defaults changed, or `thing` itself if that is no other.

    A band with any of these arguments off its default was made by a later program, so it stays.
    """

    def earlier(part: Described) -> Described:
        changes = changed_defaults(type(part)).items()
        if not changes or any(vars(part).get(name) != each.now for name, each in changes):
            return part
        return _copy_with(part, vars(part) | {name: each.before for name, each in changes})

    return _mapped(thing, earlier)


def without_implied(thing: Thing) -> Thing:
    """For a fingerprint: `thing` without the attributes that its earlier self did not have."""

    def bare(part: Described) -> Described:
        changes = changed_defaults(type(part))
        kept = {k: v for k, v in vars(part).items() if k not in changes or v != changes[k].before}
        return part if len(kept) == len(vars(part)) else _copy_with(part, kept)

    return _mapped(thing, bare)


def _copy_with(part: Described, attributes: dict[str, Any]) -> Described:
    made = object.__new__(type(part))
    for name, value in slots(part).items():
        object.__setattr__(made, name, value)
    vars(made).update(attributes)
    return made


def _mapped(
    thing: Any, change: Callable[[Described], Described], within: tuple[int, ...] = ()
) -> Any:
    """`thing` with `change` made to each part. Only what holds a changed part is copied."""
    if isinstance(thing, Described):
        members: dict[Any, Any] = vars(thing)
    elif type(thing) in (list, tuple, dict):
        members = thing if isinstance(thing, dict) else dict(enumerate(thing))
    else:
        return thing
    if id(thing) in within:
        return thing
    new = {key: _mapped(each, change, (*within, id(thing))) for key, each in members.items()}
    same = all(new[key] is each for key, each in members.items())
    if isinstance(thing, Described):
        return change(thing if same else _copy_with(thing, new))
    return thing if same else new if isinstance(thing, dict) else type(thing)(new.values())
