"""Calling the simulator, here or on workers, and checking what it returns."""

import os
from typing import Any, NamedTuple

import numpy as np

from rsstats._arrays import Array
from rsstats._errors import SimulatorError
from rsstats._parallel import map_tasks
from rsstats.simulation._draws import Draw, Variates

_LARGEST = 1e100  # so that no moment overflows


class Outputs(NamedTuple):
    """`values` (runs, designs, R) as returned, and each run's longest `counts` (inputs, runs, R).

    A run that failed holds NaN, and one that was not needed 0. If every run made the same number
    of draws, `counts` has shape (inputs, 1, 1).
    """

    values: Array
    counts: Array


def _place(variates: Variates, design: int) -> str:
    return f"for design {variates.model.designs[design]!r} at stage {variates.stage}"


def _call(variates: Variates, design: int, draw: Draw) -> Array:
    model = variates.model
    assert model.simulator is not None
    try:
        returned: Any = model.simulator(model.designs[design], draw)
    except Exception as error:
        raise SimulatorError(
            f"the simulator raised {type(error).__name__} {_place(variates, design)}: {error}"
        ) from error
    try:
        output = np.asarray(returned)
    except ValueError:
        output = np.asarray(None)
    if output.dtype.kind not in "biuf":
        raise SimulatorError(
            f"the simulator returned {returned!r:.60} {_place(variates, design)}, not real numbers"
        )
    if output.shape != (() if draw.size is None else (draw.size,)):
        wanted = (
            "one number; set vectorized=True to return arrays of runs"
            if draw.size is None
            else f"shape ({draw.size},), one output a run (`draw.size`)"
        )
        raise SimulatorError(
            f"the simulator returned shape {output.shape} {_place(variates, design)}, not {wanted}"
        )
    return output


def _out_of_range(variates: Variates, design: int, value: float) -> SimulatorError:
    limit = f", past the limit of {_LARGEST:g}" if np.isfinite(value) else ""
    return SimulatorError(f"the simulator returned {value} {_place(variates, design)}{limit}")


def _call_vectorized(variates: Variates, columns: Array, needed: Array, strict: bool) -> Outputs:
    runs, rows = variates.shape
    values = np.empty((runs, len(columns), rows))
    counts = [0] * len(variates.families)
    for k, design in enumerate(columns.tolist()):
        draw = Draw(variates)
        values[:, k] = _call(variates, design, draw).reshape(runs, rows)
        counts = list(map(max, counts, draw._counts))
    if not -_LARGEST < values.min() <= values.max() < _LARGEST:
        bad = ~(np.abs(values) < _LARGEST)
        if strict and (bad & needed).any():
            run, k, row = np.argwhere(bad & needed)[0]
            raise _out_of_range(variates, columns[k], values[run, k, row])
        values[bad] = np.where(needed, np.nan, 0.0)[bad]
    return Outputs(values, np.array(counts, dtype=int).reshape(-1, 1, 1))


def _call_each(variates: Variates, columns: Array, needed: Array, strict: bool) -> Outputs:
    values = np.zeros(needed.shape)
    counts = np.zeros((len(variates.families), *variates.shape), dtype=int)
    for run, k, row in np.argwhere(needed).tolist():
        draw = Draw(variates, (run, row))
        try:
            values[run, k, row] = value = float(_call(variates, columns[k], draw))
            if not abs(value) < _LARGEST:
                raise _out_of_range(variates, columns[k], value)
        except SimulatorError:
            if strict:
                raise
            values[run, k, row] = np.nan
        counts[:, run, row] = np.maximum(counts[:, run, row], draw._counts)
    return Outputs(values, counts)


def call_simulator(
    variates: Variates, columns: Array, needed: Array, *, strict: bool = True, workers: int = 1
) -> Outputs:
    """Run the designs with the indices `columns` wherever `needed` (runs, designs, R) is true.

    A worker makes the same variates again from their keys, so the split does not matter. Unless
    `strict`, a failure that belongs to one replication is marked instead of raised.
    """
    call = _call_vectorized if variates.model.vectorized else _call_each
    if workers == 1:
        return call(variates, columns, needed, strict)
    pieces = 2 * (workers if workers > 0 else os.cpu_count() or 1)
    if variates.model.vectorized:
        groups = np.array_split(np.arange(len(columns)), min(pieces, len(columns)))
        shares = [(columns[group], needed[:, group]) for group in groups]
    else:
        turn = (needed.cumsum() % pieces).reshape(needed.shape)
        shares = [(columns, needed & (turn == k)) for k in range(pieces)]
    parts = map_tasks(lambda share: call(variates, *share, strict), shares, workers=workers)
    values = [part.values for part in parts]
    joined = np.concatenate(values, axis=1) if variates.model.vectorized else np.sum(values, axis=0)
    return Outputs(joined, np.max([part.counts for part in parts], axis=0))
