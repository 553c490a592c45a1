"""Looking inside users' functions and objects, without running any of their code."""

import collections
import contextlib
import dataclasses
import functools
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from types import (
    BuiltinMethodType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

# The types that cannot change and hold no other object.
ATOMS = (type(None), int, float, complex, str, bytes, range, np.number, np.bool_, np.datetime64)
Part = tuple[str, Any]


@functools.cache
def _library_folders() -> tuple[str, ...]:
    paths = (sysconfig.get_path(name) for name in ("stdlib", "purelib"))
    return (*paths, *site.getsitepackages(), site.getusersitepackages())


def is_installed(file: str) -> bool:
    """Whether a file belongs to the standard library or to an installed package."""
    return os.path.abspath(file).startswith(_library_folders())


def package_of(thing: Any) -> str:
    """The top-level package that defines a module, function or class, or an instance's class."""
    if isinstance(thing, ModuleType):
        return str(vars(thing).get("__name__")).partition(".")[0]
    owner = thing if isinstance(thing, type | FunctionType) else type(thing)
    return str(owner.__module__).partition(".")[0]


@functools.cache
def is_users(package: str) -> bool:
    """Whether a package is a notebook, a script or a project of the user's, and not a library."""
    if package == "rsstats" or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(package), "__dict__", {}).get("__file__")
    return package == "__main__" or not (isinstance(file, str) and is_installed(file))


def is_record(thing: Any) -> bool:
    """Whether an object is no more than its attributes: a user's own, or a plain container."""
    if type(thing) in (list, tuple, dict) or isinstance(thing, type | ModuleType | FunctionType):
        return False
    plain = dataclasses.is_dataclass(thing) or isinstance(thing, SimpleNamespace)
    return plain or is_users(package_of(thing))


def slots(thing: Any) -> dict[str, Any]:
    """The values in an object's `__slots__`."""
    found = {}
    for kind in type(thing).__mro__:
        for name, member in vars(kind).items() if "__slots__" in vars(kind) else ():
            if isinstance(member, MemberDescriptorType):
                with contextlib.suppress(AttributeError):  # it is empty
                    found[name] = member.__get__(thing)
    return found


def own_dict(thing: Any) -> dict[str, Any]:
    """An object's `__dict__`, read without running its `__getattr__`."""
    try:
        return object.__getattribute__(thing, "__dict__")
    except (AttributeError, TypeError):
        return {}


def items(thing: Any) -> Iterator[Part]:
    """The members of a list, tuple, dict or array of objects."""
    if isinstance(thing, dict):
        for position, (key, value) in enumerate(list(dict.items(thing))):
            yield (repr(key) if isinstance(key, ATOMS) else str(position)), value
    elif isinstance(thing, list | tuple | collections.deque):
        yield from ((str(position), value) for position, value in enumerate(thing))
    elif isinstance(thing, np.ndarray) and thing.dtype == object:
        yield from ((str(position), value) for position, value in enumerate(thing.flat))


def parts(thing: Any, follow: Callable[[str], bool]) -> Iterator[Part]:
    """What `thing` holds or would read, by name. Code is entered in the packages to `follow`."""
    if isinstance(thing, FunctionType):
        yield from _function_parts(thing, follow)
    elif isinstance(thing, type):
        for kind in thing.__mro__:
            members = list(vars(kind).items()) if follow(package_of(kind)) else ()
            yield from ((k, v) for k, v in members if k[0] != "_" or _is_code(v))
    elif isinstance(thing, functools.partial):
        yield from {"func": thing.func, "args": thing.args, "keywords": thing.keywords}.items()
    elif isinstance(thing, staticmethod | classmethod):
        yield "func", thing.__func__
    elif isinstance(thing, property):
        yield "func", thing.fget
    elif isinstance(thing, BuiltinMethodType):
        yield "self", thing.__self__
    elif type(thing).__name__ == "method":
        yield from {"self": thing.__self__, "func": thing.__func__}.items()
    elif not isinstance(thing, ModuleType):
        yield from items(thing)
        yield from (own_dict(thing) | slots(thing)).items()
        if follow(package_of(thing)):
            yield "class", type(thing)


def _is_code(member: Any) -> bool:
    return isinstance(member, FunctionType | staticmethod | classmethod | property)


def _function_parts(function: FunctionType, follow: Callable[[str], bool]) -> Iterator[Part]:
    code = function.__code__
    held = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # it is empty
            held[name] = cell.cell_contents
    names = sorted({name for each in nested_code(code) for name in each.co_names})
    if follow(package_of(function)):
        held |= {name: function.__globals__[name] for name in names if name in function.__globals__}
    pending, entered = [*held.items(), *vars(function).items()], set()
    for name, value in pending:
        yield name, value
        # Of a module, only the attributes that the code names can matter.
        if isinstance(value, ModuleType) and value not in entered and follow(package_of(value)):
            entered.add(value)
            pending += [(f"{name}.{k}", vars(value)[k]) for k in names if k in vars(value)]


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)
