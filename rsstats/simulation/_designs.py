"""A model's designs, whose labels can be any objects."""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from rsstats._core.arguments import MAX_DESIGNS, one_of
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.labels import label_coordinate, label_texts
from rsstats._core.objects import ATOMS


class DesignLabels:
    """The forms that the labels take in messages, datasets and files."""

    def __init__(self, designs: tuple[Any, ...]) -> None:
        self._designs = designs

    @cached_property
    def texts(self) -> tuple[str, ...]:
        return label_texts(self._designs)

    @cached_property
    def coordinate(self) -> Array:
        return label_coordinate(self._designs)

    @cached_property
    def mutable(self) -> frozenset[int]:
        """The positions of the designs that a simulator might change."""
        return frozenset(k for k, each in enumerate(self._designs) if not isinstance(each, ATOMS))

    def position(self, design: Any, role: str) -> int:
        """The index of a design given by its label, or by its text."""
        for k, label in enumerate(self._designs):
            if _same(label, design):
                return k
        return self.texts.index(one_of(role, str(design), self.texts))


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    try:
        return first is second or bool(first == second)
    except (TypeError, ValueError):  # it holds arrays, or is a record of another type
        return False


def _is_plain_scalar(label: Any) -> bool:
    """Whether it is a NumPy scalar that Python can hold whole. Python's integers never overflow."""
    return isinstance(label, np.generic) and label.dtype.kind in "biufcSU"


def checked_designs(designs: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(designs, str) or not isinstance(designs, Iterable):
        raise SettingError(f"designs must be a list of labels, not {designs!r}")
    if isinstance(designs, set | frozenset):  # its order would change from process to process
        designs = sorted(designs, key=repr)
    given = itertools.islice(designs, MAX_DESIGNS + 1)
    labels = tuple(label.item() if _is_plain_scalar(label) else label for label in given)
    if not labels:
        raise SettingError("designs is empty: give at least one")
    if len(labels) > MAX_DESIGNS:
        raise SettingError(f"there are more designs than the limit of {MAX_DESIGNS:,}")
    seen: dict[Any, list[int]] = {}
    for k, label in enumerate(labels):
        try:
            alike = seen.setdefault(label, [])
        except TypeError:
            alike = seen.setdefault(str(label), [])
        for earlier in alike:
            if _same(labels[earlier], label):
                raise SettingError(f"duplicate design {label!r}, at positions {earlier} and {k}")
        alike.append(k)
    return labels
