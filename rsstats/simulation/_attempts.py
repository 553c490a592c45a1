"""One attempt at some trials, which is given up at the first draw that has no observation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError, SimulatorError
from rsstats._core.parallel import map_tasks, worker_count
from rsstats.simulation._draws import EndOfData
from rsstats.simulation._habits import Call, Habits, with_guards
from rsstats.simulation._recorded import RecordedInputs, RecordedVariates
from rsstats.simulation._streams import Purpose, Streams


@dataclass(frozen=True)
class TrialStreams(Streams):
    """The noise of one replication's trial. It is the same at whatever stage it is attempted.

    `asked` collects the purposes that it has served.
    """

    replication: int = 0
    trial: int = 0
    asked: set[Purpose] = field(default_factory=set, compare=False)

    def bits(self, purpose: Purpose, stage: int, *key: int) -> np.random.BitGenerator:
        self.asked.add(purpose)
        return super().bits(purpose, self.trial, self.replication, *key)


class TrialVariates(RecordedVariates):
    """The draws of the trials with these `numbers`, each of which has `room` (S,) observations."""

    streams: TrialStreams

    def __init__(
        self, inputs: RecordedInputs, starts: Array, room: Array, numbers: Array,
        streams: TrialStreams, stage: int, repeats: int,
    ) -> None:  # fmt: skip
        super().__init__(inputs, starts, streams, stage, repeats)
        self.room, self.numbers = room.tolist(), numbers

    def make(self, s: int, k: int) -> Array:
        if k >= self.room[s]:
            raise EndOfData
        return super().make(s, k)

    def ran_out(self, counts: Sequence[int]) -> bool:
        return any(count > room for count, room in zip(counts, self.room, strict=True))

    def place(self, trial: int | slice = slice(None)) -> str:
        """With the number of the `trial` at this position, or those of all."""
        first, last = np.min(self.numbers[trial]), np.max(self.numbers[trial])
        which = f"trial {first:,}" if first == last else f"one of trials {first:,} to {last:,}"
        return f"in {which}, at stage {self.stage}"

    def check_parameters(self) -> None:
        raise SettingError(
            "draw.parameters has nothing to give, since TraceDriven fits no family; take the "
            "observations from draw(name), or use rs.Anytime()"
        )


class Attempted(NamedTuple):
    """What an attempt gave.

    `outputs` (k, trials, repeats) are in their own sign, or None if the data ran out. `draws`
    (k, S) are the most that any run of each design asked for. `noisy` says whether the simulator
    had any randomness of its own.
    """

    outputs: Array | None
    draws: Array
    noisy: bool


class _DesignRuns(NamedTuple):
    """One design's outputs (trials × repeats), which are None if the data ran out, or its error."""

    outputs: Array | None
    draws: list[int]
    error: SimulatorError | None = None


def attempt(variates: TrialVariates, designs: Array, habits: Habits, workers: int = 1) -> Attempted:
    """Run the `designs` in order, until one runs out of data or raises an error.

    Workers share out the designs, and what they find after the first such design is not used.
    """
    run = partial(_run_designs, variates, habits)
    if workers == 1:
        shares = [run(designs)]
    else:
        pieces = min(worker_count(workers), len(designs))
        shares = map_tasks(run, np.array_split(designs, pieces), workers=workers)
    outputs, noisy = np.empty((len(designs), *variates.shape)), False
    draws, k = np.zeros((len(designs), len(variates.room)), dtype=int), 0
    for made, had_noise, learnt in shares:
        if learnt is not habits:
            habits.learn(learnt)
        noisy |= had_noise
        for each in made:
            if each.error is not None:
                raise each.error
            draws[k] = each.draws
            if each.outputs is None:
                return Attempted(None, draws, noisy)
            outputs[k], k = each.outputs.reshape(variates.shape), k + 1
    return Attempted(outputs, draws, noisy)


def _run_designs(
    variates: TrialVariates, habits: Habits, designs: Array
) -> tuple[list[_DesignRuns], bool, Habits]:
    made = with_guards(variates, designs, habits, partial(_in_order, variates, designs))
    return made, Purpose.NOISE in variates.streams.asked or bool(habits.seeded), habits


def _in_order(variates: TrialVariates, designs: Array, call: Call) -> list[_DesignRuns]:
    made = []
    for design in designs.tolist():
        try:
            made.append(_runs_of(variates, design, call))
        except SimulatorError as error:
            made.append(_DesignRuns(None, [], error))
        if made[-1].outputs is None:
            break
    return made


def _runs_of(variates: TrialVariates, design: int, call: Call) -> _DesignRuns:
    """A simulator that is not vectorized is only ever given one trial."""
    runs = [None] if variates.model.vectorized else [(0, r) for r in range(variates.shape[1])]
    outputs, most = [], [0] * len(variates.room)
    for run in runs:
        output, draws = call(design, run)
        most = list(map(max, most, draws))
        if variates.ran_out(draws):
            return _DesignRuns(None, most)
        outputs.append(output)
    return _DesignRuns(np.array(outputs, dtype=float), most)
