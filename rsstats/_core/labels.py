"""Design labels, which can be any objects, as text and as coordinates."""

import numbers
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def without_addresses(text: str, instead: str = "") -> str:
    """A memory address changes from run to run, and stored settings must be recognised."""
    return _ADDRESS.sub(instead, text)


def _text(label: Any, position: int, show: Any) -> str:
    if isinstance(label, str):
        return show(label)
    name = getattr(label, "__name__", None)
    if isinstance(name, str) and name.isidentifier():
        return name
    return without_addresses(show(label), f" #{position}")


def label_texts(labels: Sequence[Any]) -> tuple[str, ...]:
    """One distinct text for each label, the same in every process."""
    for show in (str, repr):
        texts = tuple(_text(label, k, show) for k, label in enumerate(labels))
        if len(set(texts)) == len(texts):
            return texts
    return tuple(f"{text} #{k}" for k, text in enumerate(texts))


def label_coordinate(labels: Sequence[Any]) -> Array:
    """The labels as an array that NetCDF can hold: numbers if all are numbers, or else text."""
    if all(isinstance(v, numbers.Real) and not isinstance(v, bool) for v in labels):
        values = np.array(labels)
        if values.dtype.kind in "iuf" and len(np.unique(values)) == len(values):
            return values
    return np.array(label_texts(labels))
