"""The counts of a schedule, and of the looks taken at it."""

from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import state_field
from rsstats.estimators._history import History
from rsstats.theory._schedule import WindowWeights, prefix_sums, stage_terms, weights_between


@dataclass(frozen=True)
class Counts:
    """How many observations and runs there have been, by stage.

    `observations` is N_s. `sums` totals `stage_terms` over the stages so far, so its first column
    is M. `history` keeps the `sums` of earlier stages, at which a window may start.
    """

    stage: int = state_field(key="stage")
    observations: Array = state_field("replication", "input", key="observations")
    sums: Array = state_field("replication", "sum", key="sums")
    history: History | None = state_field(key="history")

    @classmethod
    def start(cls, inputs: int, *, history: bool) -> "Counts":
        sums = zeros(1, 1 + 3 * inputs)
        return cls(
            0, zeros(1, inputs, dtype=int), sums, History.of(sums[None]) if history else None
        )

    @classmethod
    def of(cls, data: Array, runs: Array) -> "Counts":
        """The counts after sizes of shapes (stages, R, S) and (stages, R)."""
        prefix = prefix_sums(data, runs)
        return cls(len(runs), data.sum(axis=0), prefix[-1], History.of(prefix))

    @property
    def runs(self) -> Array:
        return self.sums[:, 0]

    def add(self, observations: Array, runs: Array, oldest: int) -> "Counts":
        """The next stage, given the new totals N_s (R, S) and that stage's runs (R,)."""
        rows = max(len(observations), len(runs), len(self.sums))
        runs = np.broadcast_to(runs, rows)
        sums = np.asfortranarray(self.sums + stage_terms(observations, runs, self.runs + runs))
        history = self.history and self.history.append(sums, oldest)
        return Counts(self.stage + 1, observations, sums, history)

    def weights(self, dropped: Array) -> WindowWeights:
        """The weights of the window of stages after `dropped`."""
        return weights_between(sums_at_stage(self.history, dropped, self.sums), self.sums)


def sums_at_stage(history: History | None, stage: Array, now: Array) -> Array:
    """A running sum as it was at `stage`, shaped like `now`. Stage 0 needs no history: it is 0."""
    if not stage.any():
        return np.zeros_like(now)
    if history is None:
        raise IndexError("no earlier stage is kept")
    return history.at(np.where(stage > 0, stage, history.last)) * (stage > 0)[:, None]


@dataclass(frozen=True)
class Looks:
    """How many looks each replication has had, and N_s, M and the output covariance at the first.

    Until the first look they hold the present values.
    """

    count: Array = state_field("replication", key="count")
    observations: Array = state_field("replication", "input", key="observations")
    runs: Array = state_field("replication", key="runs")
    output_cov: Array | None = state_field("replication", "design", "design", key="output_cov")
