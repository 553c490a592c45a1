"""What a live trace-driven selection is waiting for, in sentences."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SimulatorError
from rsstats._core.words import counted
from rsstats.inputs._unused import UnusedData
from rsstats.procedures.trace_driven._progress import PROBES, Progress
from rsstats.simulation._attempts import TrialStreams, TrialVariates, attempt
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._recorded import RecordedInputs

_MOST_COUNTED = 100_000  # draws of an input past its data, in finding how many a trial needs
_RESAMPLE = (
    "use rs.Anytime() with Empirical() inputs, which resamples the data however many a run draws"
)


def data_cautions(
    model: Model, unused: Sequence[UnusedData], progress: Progress, designs: Array
) -> Iterator[str]:
    """The data that the next trial of these `designs` lacks, where that holds the selection up.

    It is usual for the last trial of a stage to run out. That is told only if the trials are few
    and long, or it has had far more than the earlier ones, or another input's data are piling up.
    """
    made, most = int(progress.made[0]), progress.pace.most[designs].max(axis=0)
    left = np.array([each.left[0] for each in unused], dtype=int)
    lacking = progress.lacking[0] if progress.lacking.any() else left < most
    if not made and lacking.any():
        yield _before_the_first(model, left, lacking, _wanted(model, unused, designs))
        return
    piling_up = ((most > 0) & (left >= PROBES * most) & ~lacking).any()
    for s, name in enumerate(model.inputs):
        if not lacking[s]:
            continue
        mean = unused[s].used[0] / made
        if (made < PROBES and mean > 1) or piling_up or left[s] > 2 * most[s]:
            known = left[s] < most[s] and not progress.pace.varies
            how, count = ("", most[s]) if known else ("at least ", left[s] + 1)
            need = how + counted(count, "observation")
            yield (
                f"input {name!r}: trial {made + 1:,} is waiting for data, since it needs {need} "
                f"and has {left[s]:,}; the {made:,} so far used {round(mean, 2):,.12g} each"
                + (f". If data are scarce, {_RESAMPLE}" if mean > 1 else "")
            )


def _before_the_first(model: Model, left: Array, lacking: Array, wanted: Array) -> str:
    short, lacks = lacking | (wanted > left), []
    for s, name in enumerate(model.inputs):
        if short[s]:
            how, need = ("about", wanted[s]) if wanted[s] > left[s] else ("at least", left[s] + 1)
            has = "is 1" if left[s] == 1 else f"are {left[s]:,}"
            lacks.append(f"{how} {counted(need, 'observation')} of {name!r}, where there {has}")
    advice = f"; wait for more, or {_RESAMPLE}" if left[short].any() else ""  # none to resample
    return f"no trial has been made: the first needs {', and '.join(lacks)}{advice}"


def _wanted(model: Model, unused: Sequence[UnusedData], designs: Array) -> Array:
    """The draws (S,) of a trial that reads the data round and round, or 0 if it does not end.

    This only serves a message, so whatever goes wrong on such data is ignored.
    """
    inputs = RecordedInputs(model, [each.values[0, : each.left[0]] for each in unused])
    starts, room = np.zeros((1, len(unused)), dtype=int), inputs.sizes + _MOST_COUNTED
    variates = TrialVariates(
        inputs, starts, room * (inputs.sizes > 0), np.ones(1, dtype=int), TrialStreams(0), 0, 1
    )
    with contextlib.suppress(SimulatorError), np.errstate(all="ignore"):
        if (made := attempt(variates, designs, Habits())).outputs is not None:
            return made.draws.max(axis=0)
    return starts[0]
