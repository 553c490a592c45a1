"""From what a simulator returns to one number a run."""

import decimal
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SimulatorError

LARGEST_OUTPUT = 1e100  # so that no moment overflows

_COMBINE = "combine several measures into one, such as a cost with a penalty"


def as_outputs(returned: Any, size: int | None) -> Array | float:
    """One output, or `size` of them, with NaN for a masked one."""

    if size is None and type(returned) is float:
        return returned
    try:
        output = np.asarray(returned)
    except ValueError:  # its parts differ in length
        output = np.asarray(None)
    if output.dtype == object and all(map(_is_real, output.flat)):
        output = np.array([_as_float(value) for value in output.flat]).reshape(output.shape)
    if output.dtype.kind not in "biuf":
        shown = f"{returned!r:.60}"
        raise UnusableOutput(shown, f"not real numbers{_advice(returned, output)}")
    if output.shape != (() if size is None else (size,)):
        raise UnusableOutput(f"shape {output.shape}", f"not {_wanted(returned, output, size)}")
    if isinstance(returned, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(returned), np.nan, output)
    return output


class UnusableOutput(Exception):
    """What was returned, and why it will not do. The caller knows the design and the stage."""

    def placed(self, place: str) -> SimulatorError:
        return SimulatorError(f"the simulator returned {self.args[0]} {place}, {self.args[1]}")


def out_of_range(value: float, place: str) -> SimulatorError:
    if np.isnan(value):
        why = " (a masked or missing value counts as nan); every run needs a number"
    else:
        why = f", past the limit of {LARGEST_OUTPUT:g}" if np.isfinite(value) else ""
    return SimulatorError(f"the simulator returned {value} {place}{why}")


def _is_real(value: Any) -> bool:
    real = isinstance(value, numbers.Real | decimal.Decimal | np.bool_)
    return real and not isinstance(value, np.timedelta64)


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf
    except ValueError:  # a signalling NaN
        return np.nan


def _advice(returned: Any, output: Array) -> str:
    """The end of a message about an output that is not numbers."""
    if output.dtype.kind == "m" or hasattr(returned, "total_seconds"):
        return "; divide a duration by its unit"
    several = isinstance(returned, Mapping | tuple) or output.dtype.names
    return f"; {_COMBINE}" if several else ""


def _wanted(returned: Any, output: Array, size: int | None) -> str:
    """The end of a message about an output of the wrong shape."""
    if size is not None:
        several = output.size > size and size in output.shape
        return f"shape ({size},), one output a run (`draw.size`)" + f"; {_COMBINE}" * several
    if output.size == 1:
        return "one number; return its only element"
    if isinstance(returned, np.ndarray):
        return f"one number; {_COMBINE}, or set vectorized=True if these are runs"
    return f"one number; {_COMBINE}"
