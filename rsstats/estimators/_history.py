"""Prefix sums by stage, so that a window of any length costs the same."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.state import state_field


@dataclass(frozen=True)
class History:
    """The values (R, c) of stages `first` to `last`, in a `buffer` of shape (capacity, c₀, R₀).

    Dropping replications or columns only shortens the maps `rows` and `columns`; the buffer is
    compacted when it is full, and then forgets the stages before `oldest`. Appending writes past
    `last`, which leaves older states valid.
    """

    buffer: Array = state_field("stage", "slot", "row", key="buffer")
    rows: Array = state_field("replication", key="rows")
    columns: Array = state_field("column", key="columns")
    first: int = state_field(key="first")
    last: int = state_field(key="last")
    oldest: int = state_field(key="oldest")

    @classmethod
    def of(cls, values: Array) -> Self:
        """From values of shape (stages, R, c)."""
        stages, rows, columns = values.shape
        buffer = np.ascontiguousarray(values.transpose(0, 2, 1))
        return cls(buffer, np.arange(rows), np.arange(columns), 0, stages - 1, 0)

    def at(self, stage: Array) -> Array:
        """The values (R, c) at one stage for all replications, or at a stage for each."""
        if stage.min() < self.first:
            raise IndexError(f"stage {stage.min()} is no longer kept")
        return self.buffer[stage - self.first, self.columns[:, None], self.rows].T

    def compacted(self, spare: int = 0, rows: int = 1) -> Self:
        """Forget what is no longer needed, and make room for more stages or replications."""
        first = min(max(self.oldest, self.first), self.last)
        kept, rows = self.last - first + 1, max(rows, len(self.rows))
        buffer = np.empty((kept + spare, len(self.columns), rows))
        stages = slice(first - self.first, self.last - self.first + 1)
        for k, column in enumerate(self.columns):
            buffer[:kept, k] = self.buffer[stages, column].take(self.rows, axis=1)
        columns = np.arange(len(self.columns))
        return replace(self, buffer=buffer, rows=np.arange(rows), columns=columns, first=first)

    def stored_form(self) -> Self:
        return self.compacted()

    def append(self, values: Array, oldest: int) -> Self:
        """Add the next stage. No stage before `oldest` will be asked for again."""
        history = self
        if self.last - self.first + 1 == len(self.buffer) or len(values) > len(self.rows):
            history = self.compacted(8 + (self.last - oldest) // 2, len(values))
        row = history.buffer[history.last - history.first + 1]
        row[history.columns[:, None], history.rows] = values.T
        return replace(history, last=history.last + 1, oldest=oldest)


@dataclass(frozen=True)
class DesignHistory(History):
    """A history with one column for each design."""

    columns: Array = state_field("design", key="columns")
