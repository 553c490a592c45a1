"""All of one input's observations, in every replication."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.state import state_field


@dataclass(frozen=True)
class Record:
    """Observation n of replication r is `buffer[n × width + rows[r]]`.

    Dropping replications only shortens `rows`. Appending writes past the observations that an older
    state knows of, so that state stays valid, and a stage's cost does not grow with the record.
    """

    buffer: Array = state_field("cell", key="buffer")
    rows: Array = state_field("replication", key="rows")
    width: int = state_field(key="width")
    length: int = state_field(key="length")  # the most observations of any replication

    @classmethod
    def empty(cls, rows: int) -> Self:
        return cls(np.empty(0), np.arange(rows), rows, 0)

    def cells(self, numbers: Array) -> Array:
        """Where in `buffer` the observations with these `numbers` (..., R) are."""
        return numbers * self.width + self.rows

    def numbers(self, cells: Array) -> Array:
        return cells // self.width

    def at(self, numbers: Array) -> Array:
        return self.buffer.take(self.cells(numbers))

    def stored_form(self) -> Self:
        return self._moved(self.length, self.buffer.dtype)

    def _moved(self, capacity: int, dtype: np.dtype) -> Self:
        buffer = np.zeros((capacity, len(self.rows)), dtype)
        if self.length:
            buffer[: self.length] = self.buffer.reshape(-1, self.width)[: self.length, self.rows]
        return type(self)(buffer.ravel(), np.arange(len(self.rows)), len(self.rows), self.length)

    def append(self, values: Array, count: Array) -> Self:
        """Add `values` (R, n) after each replication's `count` (R,). Padding may come with them."""
        dtype = np.result_type(self.buffer, values) if self.length else values.dtype
        record, length = self, int(count.max()) + values.shape[1]
        if length * self.width > len(self.buffer) or dtype != self.buffer.dtype:
            record = self._moved(max(length, self.length) + self.length // 2, dtype)
        numbers = count + np.arange(values.shape[1])[:, None]
        record.buffer[record.cells(numbers)] = values.T
        return replace(record, length=length)
