"""Checking that trials' outputs are numbers within the model's bounds."""

from collections.abc import Iterator

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SimulatorError
from rsstats.simulation._attempts import TrialVariates
from rsstats.simulation._outputs import LARGEST_OUTPUT, out_of_range

# Rounding may take an output past a bound by these shares of the bounds, and of the outputs.
_OF_BOUNDS, _OF_OUTPUTS = 1e-9, 1e-13
_NUMBERS_AT_ONCE = 100_000
_VOID = (
    "the guarantee rests on the bounds, so correct the simulator or the data, or start again with "
    "bounds that always hold"
)


def faulty_trials(
    variates: TrialVariates, designs: Array, outputs: Array, needed: Array, strict: bool
) -> Array:
    """Which trials have a faulty output. If `strict`, the first of them is an error.

    Of the `outputs` (k, trials, repeats), only those that are `needed` (k, trials) count.
    """
    faulty = np.zeros(outputs.shape[1], dtype=bool)
    with np.errstate(invalid="ignore", over="ignore"):
        for wrong in _faults(variates, designs, outputs, needed):
            faulty |= wrong
    if strict and faulty.any():
        trial = int(faulty.argmax())
        kept = needed[:, trial]
        raise _error(variates, designs[kept], outputs[kept, trial], variates.place(trial))
    return faulty


def _faults(
    variates: TrialVariates, designs: Array, outputs: Array, needed: Array
) -> Iterator[Array | np.bool_]:
    """The trials that fail each test. Most tests yield nothing."""
    model, counted = variates.model, needed[:, :, None]
    if (wrong := ~(np.abs(outputs) < LARGEST_OUTPUT)).any():
        yield (wrong & counted).any(axis=(0, 2))
    if isinstance(model.bounds, tuple):
        if (wrong := _outside(outputs, *model.bounds)).any():
            yield (wrong & counted).any(axis=(0, 2))
    elif (bounds := model.bounds_by_pair) is not None:
        high, step = bounds[1][designs[:, None], designs], max(_NUMBERS_AT_ONCE // outputs.size, 1)
        for start in range(0, len(designs), step):
            first = slice(start, start + step)
            if (outputs[first, None] - outputs > high[first, :, None, None]).any():
                wrong = _too_far_ahead(outputs, high, first)
                yield (wrong & counted[first, None] & counted).any(axis=(0, 1, 3))


def _outside(outputs: Array, low: float, high: float) -> Array:
    slack = _OF_BOUNDS * (high - low) + _OF_OUTPUTS * max(abs(low), abs(high))
    return (outputs < low - slack) | (outputs > high + slack)


def _too_far_ahead(outputs: Array, high: Array, first: slice = slice(None)) -> Array:
    """Where X_i − X_j exceeds high_ij, for i in `first`. The lower bounds are those of j less i."""
    limit = high[first] + _OF_BOUNDS * (np.abs(high[first]) + np.abs(high.T[first]))
    rounding = _OF_OUTPUTS * np.abs(outputs)
    return (outputs - rounding)[first, None] - (outputs + rounding) > limit[:, :, None, None]


def _error(variates: TrialVariates, designs: Array, outputs: Array, place: str) -> SimulatorError:
    """What is wrong with one trial's `outputs` (k, repeats)."""
    model = variates.model
    names = [repr(model.designs[design]) for design in designs]
    for k, run in np.argwhere(~(np.abs(outputs) < LARGEST_OUTPUT)):
        return out_of_range(outputs[k, run], f"for design {names[k]} {place}")
    if isinstance(model.bounds, tuple):
        k, run = np.argwhere(_outside(outputs, *model.bounds))[0]
        return SimulatorError(
            f"the simulator returned {outputs[k, run]:.12g} for design {names[k]} {place}, outside "
            f"the model's bounds {_interval(*model.bounds)}; {_VOID}"
        )
    bounds = model.bounds_by_pair
    assert bounds is not None
    low, high = (each[designs[:, None], designs] for each in bounds)
    i, j, _, run = np.argwhere(_too_far_ahead(outputs[:, None], high))[0]
    return SimulatorError(
        f"the output of design {names[i]} less that of design {names[j]} was "
        f"{outputs[i, run] - outputs[j, run]:.12g} {place}, outside the model's "
        f"bounds({names[i]}, {names[j]}) = {_interval(low[i, j], high[i, j])}; {_VOID}"
    )


def _interval(low: float, high: float) -> str:
    return f"({low:.12g}, {high:.12g})"
