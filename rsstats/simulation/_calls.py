"""Making a stage's calls to the simulator, here or on workers."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SimulatorError
from rsstats._core.parallel import map_tasks, worker_count
from rsstats.simulation._draws import Variates
from rsstats.simulation._habits import Call, Habits, place_of, with_guards
from rsstats.simulation._outputs import LARGEST_OUTPUT, out_of_range


class Outputs(NamedTuple):
    """The simulator's outputs, and how many draws it made.

    `values` (runs, k, R) holds NaN for a run that failed, and 0 for one that was not needed.
    `counts` (S, runs, R) is the most draws that any design made in each run. If every run made
    the same number, it has shape (S, 1, 1).
    """

    values: Array
    counts: Array


def _call_vectorized(
    variates: Variates, columns: Array, needed: Array, strict: bool, call: Call
) -> Outputs:
    """One call for each design, which makes all its runs in all replications."""
    runs, rows = variates.shape
    values = np.empty((runs, len(columns), rows))
    counts = [0] * len(variates.samplers)
    for k, design in enumerate(columns.tolist()):
        if (length := variates.runs_of(design)) < runs:
            values[length:, k] = 0.0
        if length:
            outputs, drawn = call(design, None)
            values[:length, k] = outputs.reshape(length, rows)
            counts = list(map(max, counts, drawn))
    if not -LARGEST_OUTPUT < values.min() <= values.max() < LARGEST_OUTPUT:
        bad = ~(np.abs(values) < LARGEST_OUTPUT)
        if strict and (bad & needed).any():
            run, k, row = np.argwhere(bad & needed)[0]
            raise out_of_range(values[run, k, row], place_of(variates, columns[k]))
        values[bad] = np.where(needed, np.nan, 0.0)[bad]
    return Outputs(values, np.array(counts, dtype=int).reshape(-1, 1, 1))


def _call_each(
    variates: Variates, columns: Array, needed: Array, strict: bool, call: Call
) -> Outputs:
    """One call for each run that is needed."""
    designs, places = columns.tolist(), np.argwhere(needed)
    outputs, drawn = [], np.zeros((len(places), len(variates.samplers)), dtype=int)
    for number, (run, k, row) in enumerate(places.tolist()):
        try:
            output, drawn[number] = call(designs[k], (run, row))
            if not abs(value := float(output)) < LARGEST_OUTPUT:
                raise out_of_range(value, place_of(variates, designs[k]))
        except SimulatorError:
            if strict:
                raise
            value = np.nan
        outputs.append(value)
    values, counts = np.zeros(needed.shape), np.zeros((*variates.shape, drawn.shape[1]), dtype=int)
    values[needed] = outputs
    np.maximum.at(counts, (places[:, 0], places[:, 2]), drawn)
    return Outputs(values, counts.transpose(2, 0, 1))


def _call_here(
    variates: Variates, habits: Habits, strict: bool, share: tuple[Array, Array]
) -> tuple[Outputs, Habits]:
    """Make the calls of one `share` (columns, needed) here, and return the habits too."""
    work = _call_vectorized if variates.model.vectorized else _call_each
    return with_guards(variates, share[0], habits, partial(work, variates, *share, strict)), habits


def call_simulator(
    variates: Variates,
    columns: Array,
    needed: Array,
    habits: Habits,
    *,
    strict: bool = True,
    workers: int = 1,
) -> Outputs:
    """Run the designs with the indices `columns` wherever `needed` (runs, designs, R) is true.

    A worker makes the same variates again from their keys, so the split does not matter. Unless
    `strict`, a failure that belongs to one replication is marked instead of raised. What the calls
    show of the simulator is added to `habits`.
    """
    call = partial(_call_here, variates, habits, strict)
    if workers == 1:
        return call((columns, needed))[0]
    pieces = 2 * worker_count(workers)
    if variates.model.vectorized:
        groups = np.array_split(np.arange(len(columns)), min(pieces, len(columns)))
        shares = [(columns[group], needed[:, group]) for group in groups]
    else:
        turn = (needed.cumsum() % pieces).reshape(needed.shape)
        shares = [(columns, needed & (turn == k)) for k in range(pieces)]
    parts, learnt = zip(*map_tasks(call, shares, workers=workers), strict=True)
    for each in learnt:
        habits.learn(each)
    values = [part.values for part in parts]
    joined = np.concatenate(values, axis=1) if variates.model.vectorized else np.sum(values, axis=0)
    return Outputs(joined, np.max([part.counts for part in parts], axis=0))
