"""What a model's `bounds` say of the difference between two designs' outputs in one run."""

import math
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.labels import label_texts

BoundsFunction = Callable[[Any, Any], Any]
_ROUNDING = 1e-9


def checked_bounds(bounds: Any) -> tuple[float, float] | BoundsFunction | None:
    """The argument as a model keeps it. A function is not called until its values are needed."""
    if bounds is None or callable(bounds):
        return bounds
    try:
        return _interval(bounds)
    except ValueError as fault:
        raise SettingError(
            f"bounds={bounds!r} {fault}; give (low, high) for every output, or a function of two "
            "designs (a, b) that returns (low, high) for a's output less b's"
        ) from None


def tabulated_bounds(
    bounds: tuple[float, float] | BoundsFunction | None, designs: tuple[Any, ...]
) -> tuple[Array, Array] | None:
    """(low, high) with low[i, j] ≤ X_i − X_j ≤ high[i, j], or None if there are no bounds.

    They are in the outputs' own sign, and read-only. The diagonals are 0, and low = −highᵀ.
    """
    if bounds is None:
        return None
    if callable(bounds):
        high = _from_function(bounds, designs)
    else:
        high = np.full((len(designs), len(designs)), bounds[1] - bounds[0])
        np.fill_diagonal(high, 0.0)
    low = np.subtract(0.0, high.T, order="C")
    low.flags.writeable = high.flags.writeable = False
    return low, high


def _from_function(function: BoundsFunction, designs: tuple[Any, ...]) -> Array:
    """The upper bounds. Each pair is asked in both orders, which catches a forgotten sign."""

    def call(i: int, j: int) -> str:
        texts = label_texts(designs)
        return f"bounds({texts[i]}, {texts[j]})"

    def asked(i: int, j: int) -> tuple[float, float]:
        try:
            answer = function(designs[i], designs[j])
        except Exception as error:
            raise SettingError(f"{call(i, j)} raised {type(error).__name__}: {error}") from error
        try:
            return _interval(answer)
        except ValueError as fault:
            raise SettingError(f"{call(i, j)} returned {answer!r}, which {fault}") from None

    highs = np.zeros((len(designs), len(designs)))
    for i in range(len(designs)):
        for j in range(i):
            (low, high), (back_low, back_high) = asked(i, j), asked(j, i)
            if abs(low + back_high) + abs(high + back_low) > _ROUNDING * (abs(low) + abs(high)):
                raise SettingError(
                    f"{call(i, j)} is ({low:.12g}, {high:.12g}), so {call(j, i)} must be "
                    f"({0 - high:.12g}, {0 - low:.12g}), but it is "
                    f"({back_low:.12g}, {back_high:.12g}); bounds(a, b) is for a's output less "
                    "b's, whichever of the two comes first"
                )
            highs[i, j], highs[j, i] = max(high, -back_low), max(back_high, -low)
    return highs


def _interval(given: Any) -> tuple[float, float]:
    """Two finite numbers in order, or a ValueError whose text says what is wrong with `given`."""
    try:
        if type(given) is not tuple and isinstance(given, str | bytes | Mapping | Set):
            raise TypeError
        low, high = given
        finite = math.isfinite(low) and math.isfinite(high)  # unlike float(), it refuses text
        low, high = float(low), float(high)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("is not two numbers (low, high)") from None
    if not (finite and math.isfinite(high - low)):
        raise ValueError("is not finite")
    if low > high:
        raise ValueError("has its low above its high")
    return low, high
