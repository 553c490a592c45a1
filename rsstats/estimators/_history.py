"""Prefix sums by stage, so that a window of any length costs the same."""

from dataclasses import dataclass, replace

import numpy as np

from rsstats._core.arrays import Array


@dataclass(frozen=True)
class History:
    """The values (R, c) of stages `first` to `last`, in a `buffer` of shape (capacity, c₀, R₀).

    Dropping replications or columns only shortens the maps `rows` and `columns`; the buffer is
    compacted when it is full, and then forgets the stages before `oldest`. Appending writes past
    `last`, which leaves older states valid.
    """

    buffer: Array
    rows: Array
    columns: Array
    first: int
    last: int
    oldest: int

    @classmethod
    def of(cls, values: Array) -> "History":
        """From values of shape (stages, R, c)."""
        stages, rows, columns = values.shape
        buffer = np.ascontiguousarray(values.transpose(0, 2, 1))
        return cls(buffer, np.arange(rows), np.arange(columns), 0, stages - 1, 0)

    def at(self, stage: Array) -> Array:
        """The values (R, c) at one stage for all replications, or at a stage for each."""
        if stage.min() < self.first:
            raise IndexError(f"stage {stage.min()} is no longer kept")
        return self.buffer[stage - self.first, self.columns[:, None], self.rows].T

    def take(self, rows: Array) -> "History":
        return self if len(self.rows) == 1 else replace(self, rows=self.rows[rows])

    def keep(self, columns: Array) -> "History":
        return replace(self, columns=self.columns[columns])

    def compacted(self, spare: int = 0, rows: int = 1) -> "History":
        """Forget what is no longer needed, and make room for more stages or replications."""
        first = min(max(self.oldest, self.first), self.last)
        kept, rows = self.last - first + 1, max(rows, len(self.rows))
        buffer = np.empty((kept + spare, len(self.columns), rows))
        stages = slice(first - self.first, self.last - self.first + 1)
        for k, column in enumerate(self.columns):
            buffer[:kept, k] = self.buffer[stages, column].take(self.rows, axis=1)
        columns = np.arange(len(self.columns))
        return History(buffer, np.arange(rows), columns, first, self.last, self.oldest)

    def append(self, values: Array, oldest: int) -> "History":
        """Add the next stage. No stage before `oldest` will be asked for again."""
        history = self
        if self.last - self.first + 1 == len(self.buffer) or len(values) > len(self.rows):
            history = self.compacted(8 + (self.last - oldest) // 2, len(values))
        row = history.buffer[history.last - history.first + 1]
        row[history.columns[:, None], history.rows] = values.T
        return replace(history, last=history.last + 1, oldest=oldest)
