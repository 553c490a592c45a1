"""Runs on fixed draws, which show whether a simulator behaves alike in two places or times."""

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SimulatorError
from rsstats._core.parallel import map_tasks
from rsstats.inputs._input_model import Sampler
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model, simulator_package
from rsstats.simulation._streams import Streams

_DESIGNS_TRIED = 8


def fixed_runs(
    model: Model, samplers: Sequence[Sampler], runs: int, habits: Habits, every: int = 1
) -> Array:
    """The outputs (runs, designs, 1) of every design, or every n-th, with NaN for a failure."""
    columns = np.arange(0, len(model.designs), every)
    variates = Variates(model, samplers, (runs, 1), Streams(0), 0)
    needed = np.ones((runs, len(columns), 1), dtype=bool)
    return call_simulator(variates, columns, needed, habits, strict=False).values


def check_portable(
    model: Model, samplers: Sequence[Sampler], workers: int, scheduler: Any = None
) -> None:
    """Refuse a simulator that carries state from run to run, which workers would keep resetting.

    Such a simulator gives other outputs the second time, and the same two in each fresh copy.
    """
    if simulator_package(model) == "rsstats":
        return
    for runs in (256, 4096) if model.vectorized else (1, 64):  # the second rules out a coincidence
        twice = partial(_run_twice, model, samplers)
        one, other = map_tasks(twice, [runs, runs], workers=workers, scheduler=scheduler)
        if np.array_equal(one[0], one[1], True) or not np.array_equal(one, other, True):
            return
    raise SimulatorError(
        "the simulator carries state from run to run, such as a generator or a counter of seeds, "
        "and each task on a worker would start from the same copy of it and repeat the same "
        "numbers; take all randomness from draw.rng, or use one worker"
    )


def _run_twice(model: Model, samplers: Sequence[Sampler], runs: int) -> Array:
    """The outputs of the same runs made twice in a row, on a few of the designs."""
    habits, every = Habits(), -(-len(model.designs) // _DESIGNS_TRIED)
    with contextlib.suppress(SimulatorError):  # the real runs will report it, with their stage
        return np.array([fixed_runs(model, samplers, runs, habits, every) for _ in range(2)])
    return np.zeros(2)
