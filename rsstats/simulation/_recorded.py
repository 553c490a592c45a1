"""Trials: runs on the observations in their recorded order, with nothing fitted or resampled.

A trial runs every design from the same place in each input's record, and uses up the longest
stretch that any design drew. Its outputs keep whatever dependence the record has within that
stretch, and between inputs that are read side by side.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._empirical import Empirical, resampled
from rsstats.inputs._empirical_fit import RecordSampler
from rsstats.inputs._record import Record
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._streams import Streams


class Trials(NamedTuple):
    """The `outputs` (trials, k) in their own sign, and the observations `used` (trials, S).

    The trials in one call of a vectorized simulator all use as many as the one that needs most.
    """

    outputs: Array
    used: Array


class RecordedInputs:
    """The `records`, each input's checked values in order. `sizes` (S,) are their lengths."""

    def __init__(self, model: Model, records: Sequence[Array]) -> None:
        self.model, self.sizes = model, np.array([len(values) for values in records])
        self.samplers = []
        for each, values in zip(map(resampled, model.inputs.values()), records, strict=True):
            assert isinstance(each, Empirical)
            record = Record(values, np.zeros(1, dtype=int), 1, len(values))
            self.samplers.append(RecordSampler(each, record, np.array([len(values)])))

    def run(
        self,
        starts: Array,
        columns: Array,
        streams: Streams,
        stage: int,
        habits: Habits,
        workers: int = 1,
    ) -> Trials:
        """One trial of the designs `columns` from each row of `starts` (trials, S).

        A trial that reaches the end of a record goes on from its beginning, so that no simulator
        is interrupted. The caller must discard it, and any that runs into another's stretch. The
        simulator's own noise depends only on `streams`, `stage` and the trial's row.
        """
        variates = RecordedVariates(self, starts, streams, stage)
        needed = np.ones((len(starts), len(columns), 1), dtype=bool)
        values, counts = call_simulator(variates, columns, needed, habits, workers=workers)
        return Trials(values[:, :, 0], np.broadcast_to(counts[:, :, 0].T, starts.shape))


class RecordedVariates(Variates):
    """The k-th draw of an input is the k-th observation from the trial's start.

    Their shape is (trials, repeats): the repeats of a trial are runs on the same observations.
    """

    def __init__(
        self, inputs: RecordedInputs, starts: Array, streams: Streams, stage: int, repeats: int = 1
    ) -> None:
        super().__init__(inputs.model, inputs.samplers, (len(starts), repeats), streams, stage)
        self._starts, self._sizes = starts, inputs.sizes

    def make(self, s: int, k: int) -> Array:
        cells = (self._starts[:, s, None] + k) % self._sizes[s]
        return cells if self.shape[1] == 1 else cells.repeat(self.shape[1], axis=1)
