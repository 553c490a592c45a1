"""State that declares its axes and its stored keys.

A state is a dataclass whose fields are all made by `state_field`. Dropping replications, dropping
designs, saving and loading are then written once, here, for the kernel and for every method.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rsstats._core.arrays import Array, take_columns, take_rows
from rsstats._core.errors import SettingError

State = TypeVar("State")

REPLICATION, DESIGN = "replication", "design"
DESIGNS_FIRST = "design+"  # an axis of the designs and then other variables, which always stay

_REQUIRED: Any = dataclasses.MISSING


class _Declared(NamedTuple):
    axes: tuple[str, ...]
    key: str | None
    default: Any
    stored: bool = True


def state_field(*axes: str, key: str | None = None, default: Any = _REQUIRED) -> Any:
    """Declare one field of a `Method`'s state, which is a dataclass.

    The field holds an array, a number, None, another such dataclass, or a tuple of those.

    Parameters
    ----------
    *axes : str
        A name for each axis of an array. "replication" comes first, and shrinks as a study's
        replications finish; it may have length 1 if all agree. Each "design" axis follows
        `Standing.columns`. An axis with any other name is left alone.
    key : str, optional
        The field's name in saved selections, so that its name in the code is free to change. By
        default the two are the same.
    default : number or None, optional
        What the field holds on loading a selection that was saved before the field was added.
        Without one, such a selection is refused.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Totals:
    ...     sums: np.ndarray = rs.state_field("replication", "design")
    ...     wins: np.ndarray = rs.state_field("replication", "design", "design", default=0)
    """
    for position, axis in enumerate(axes):
        if not isinstance(axis, str):
            raise SettingError(f"state_field takes the names of axes, not {axis!r}")
        meant = axis.strip().lower().removesuffix("s")
        if meant in (REPLICATION, DESIGN) and axis != meant:
            raise SettingError(f"state_field has no axis {axis!r}; did you mean {meant!r}?")
        if axis == REPLICATION and position:
            raise SettingError(f"the axis {REPLICATION!r} must come first, and not as in {axes}")
    return dataclasses.field(metadata={"state": _Declared(axes, key, default)})


def unstored_field() -> Any:
    """A field that no file holds. Loading takes it from the state before any data."""
    return dataclasses.field(metadata={"state": _Declared((), None, _REQUIRED, stored=False)})


@functools.cache
def _fields(kind: Any) -> dict[str, _Declared]:
    found = {}
    for field in dataclasses.fields(kind):
        if "state" not in field.metadata:
            raise SettingError(
                f"{kind.__name__}.{field.name} must be declared with rs.state_field(...), which "
                "names its axes"
            )
        declared = field.metadata["state"]
        found[field.name] = declared._replace(key=declared.key or field.name)
    keys = [each.key for each in found.values()]
    if len(set(keys)) < len(keys):
        raise SettingError(f"two fields of {kind.__name__} have the same key: {keys}")
    return found


@functools.cache
def _is_state(kind: Any) -> bool:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return any("state" in field.metadata for field in fields)


def _mapped(
    value: Any, change: Callable[[Array, tuple[str, ...]], Array], axes: tuple[str, ...] = ()
) -> Any:
    if isinstance(value, np.ndarray):
        return change(value, axes)
    if type(value) is tuple:
        return tuple(_mapped(each, change, axes) for each in value)
    kind: Any = type(value)
    if not _is_state(kind):
        return value
    return kind(**{k: _mapped(getattr(value, k), change, f.axes) for k, f in _fields(kind).items()})


def take_replications(state: State, rows: Array) -> State:
    """The state of only the replications with these indices."""

    def taken(array: Array, axes: tuple[str, ...]) -> Array:
        return take_rows(array, rows) if axes[:1] == (REPLICATION,) else array

    return _mapped(state, taken)


def keep_designs(state: State, kept: Array, designs: int) -> State:
    """The state of only the designs with the indices `kept`, of the `designs` that it has."""

    def narrowed(array: Array, axes: tuple[str, ...]) -> Array:
        for position, axis in enumerate(axes):
            if axis in (DESIGN, DESIGNS_FIRST):
                others = np.arange(designs, array.shape[position])
                array = take_columns(array, np.concatenate([kept, others]), position)
        return array

    return _mapped(state, narrowed)


def read_only(state: State) -> State:
    """The same state, with arrays that refuse to be written to.

    They are all in one layout, so that a sum is rounded alike however the state was made.
    """
    return _mapped(state, lambda array, _: read_only_view(np.asarray(array, order="F")))


def read_only_view(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def state_faults(
    value: Any, rows: int, designs: int, name: str = "", axes: tuple[str, ...] = ()
) -> Iterator[str]:
    """In words, each way in which a state is not as it declares."""
    if type(value) is tuple:
        for position, each in enumerate(value):
            yield from state_faults(each, rows, designs, f"{name}[{position}]", axes)
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields, name = _fields(type(value)), name or type(value).__name__
        for field, declared in fields.items():
            if declared.stored:
                each = getattr(value, field)
                yield from state_faults(each, rows, designs, f"{name}.{field}", declared.axes)
    elif value is None:
        return
    elif not isinstance(value, np.generic | int | float) and type(value) is not np.ndarray:
        yield f"{name} is a {type(value).__name__}, not a number or a plain NumPy array"
    elif (array := np.asarray(value)).dtype.kind not in "biufc":
        yield f"{name} holds values of type {array.dtype}, not numbers"
    else:
        allowed = {REPLICATION: (1, rows), DESIGN: (designs,)}
        sizes = zip(axes, array.shape, strict=False)
        if array.ndim != len(axes) or any(n not in allowed.get(axis, (n,)) for axis, n in sizes):
            yield (
                f"{name} has shape {array.shape}, but declares the axes {axes}, and there are "
                f"{rows} replication(s) and {designs} designs"
            )


def to_arrays(value: Any, key: str) -> dict[str, Array]:
    """A state's arrays and numbers by their stored keys. One may offer a `stored_form()`."""
    if type(value) is tuple:
        children = {str(position): each for position, each in enumerate(value)}
    elif dataclasses.is_dataclass(value):
        value = value.stored_form() if hasattr(value, "stored_form") else value
        fields = _fields(value.__class__).items()
        children = {str(f.key): getattr(value, name) for name, f in fields if f.stored}
    else:
        return {} if value is None else {key: np.asarray(value)}
    return {k: v for name, c in children.items() for k, v in to_arrays(c, f"{key}/{name}").items()}


def from_arrays(template: Any, key: str, arrays: Mapping[str, Array], dropped: int) -> Any:
    """The inverse of `to_arrays`, for one replication. A `KeyError` names a missing entry.

    `template` is the state before any data. It gives the classes, and the fields not stored.
    The saved state has `dropped` fewer designs than it.
    """
    if type(template) is tuple:
        return tuple(from_arrays(t, f"{key}/{k}", arrays, dropped) for k, t in enumerate(template))
    if not dataclasses.is_dataclass(template):
        if template is None and key not in arrays:
            return None
        return (
            arrays[key] if isinstance(template, np.ndarray) else _unwrapped(arrays[key], template)
        )
    kind: Any = type(template)
    values = {}
    for name, declared in _fields(kind).items():
        first, path = getattr(template, name), f"{key}/{declared.key}"
        if not declared.stored:
            values[name] = first
        elif declared.default is _REQUIRED or any(f"{k}/".startswith(f"{path}/") for k in arrays):
            values[name] = from_arrays(first, path, arrays, dropped)
        else:
            values[name] = _default(first, declared, dropped)
    return kind(**values)


def _unwrapped(stored: Array, template: Any) -> Any:
    """A number is stored as an array with no axes."""
    if stored.ndim:
        return stored
    return stored[()] if isinstance(template, np.generic) else stored.item()


def _default(template: Any, declared: _Declared, dropped: int) -> Any:
    if declared.default is None or not isinstance(template, np.ndarray):
        return declared.default
    sizes = zip(declared.axes, template.shape, strict=True)
    shape = [size - dropped * (axis in (DESIGN, DESIGNS_FIRST)) for axis, size in sizes]
    return np.full(shape, declared.default, np.result_type(template, declared.default), order="F")
