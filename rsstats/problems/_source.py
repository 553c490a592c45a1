"""The stream of true data for a block of replications."""

from collections.abc import Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._input_model import Arrivals
from rsstats.inputs._truth import TrueInput
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import Purpose, Streams


class DataSource:
    """Each stage's true data. It remembers where each autocorrelated input's series has got to."""

    def __init__(
        self, inputs: Sequence[TrueInput], schedule: Schedule, streams: Streams, rows: int
    ) -> None:
        self._inputs, self._schedule, self._streams = inputs, schedule, streams
        self._latent = np.full((len(inputs), rows), np.nan)

    def batch(self, stage: int) -> list[Arrivals]:
        batch, rows = [], self._latent.shape[1]
        for s, (each, rule) in enumerate(
            zip(self._inputs, self._schedule.data.values(), strict=True)
        ):
            sizes = rule.at(self._streams, Purpose.DATA_SIZES, stage, s, rows)
            rng = self._streams.rng(Purpose.DATA, stage, s)
            values, self._latent[s] = each.sample(rng, sizes, self._latent[s])
            batch.append(Arrivals(values, sizes))
        return batch

    def keep(self, rows: Array) -> None:
        """Go on with only these replications."""
        self._latent = self._latent[:, rows]
