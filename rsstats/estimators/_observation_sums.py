"""A table with a row for each observation, of which a stage changes only a few."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.memory import memory_left
from rsstats._core.state import state_field

_LEAST_CAPACITY = 256
_CELLS_AT_ONCE = 100_000
_UNCHECKED_BYTES = 50_000_000


@dataclass(frozen=True)
class ObservationSums:
    """For each observation in each replication, a sum of some variables. The last one counts.

    Observation n of replication r is the column `n × width + rows[r]` of `buffer`, called its cell.
    Dropping replications or designs only shortens the maps `rows` and `columns`.

    To copy the buffer at each stage would make a stage's cost grow with the data. So a stage
    leaves its results in `cells` and `changes`, and the next stage writes them in. A stage that
    fails can thus be made again from the last good state.
    """

    buffer: Array = state_field("variable", "cell", key="buffer")
    rows: Array = state_field("replication", key="rows")
    columns: Array = state_field("design+", key="columns")
    width: int = state_field(key="width")
    cells: Array = state_field("change", key="cells")
    changes: Array = state_field("change", "variable", key="changes")

    @classmethod
    def start(cls, rows: int, variables: int) -> Self:
        empty = np.empty((0, variables))
        return cls(empty.T, np.arange(rows), np.arange(variables), rows, np.empty(0, int), empty)

    def settled(self, observations: int) -> Self:
        """With the last changes written in, and room for this many observations."""
        variables, room = self.buffer.shape
        shrunk = len(self.rows) <= self.width / 2 or len(self.columns) <= 0.75 * variables
        if room < observations * self.width or shrunk or not self.buffer.flags.writeable:
            return self._moved(max(2 * observations, _LEAST_CAPACITY))
        _put_rows(self.buffer.T, self.cells, self.changes)
        return self

    def _moved(self, capacity: int) -> Self:
        """A new buffer, without what was dropped. Cells that no run drew take no memory yet."""
        shape = capacity * len(self.rows), len(self.columns)
        if (size := 8 * shape[0] * shape[1]) > _UNCHECKED_BYTES and size > memory_left():
            raise SettingError(
                f"an empirical input needs {size / 1e9:.1f} GB for its observations, which is more "
                "than the memory left; use fewer designs or data, or a study's smaller block_size"
            )
        table = np.zeros(shape)
        for cells, values in self._entries():
            _put_rows(table, cells, values)
        return replace(self.start(len(self.rows), len(self.columns)), buffer=table.T)

    def _entries(self) -> Iterator[tuple[Array, Array]]:
        """The cells in use and their sums, numbered without what was dropped. Later ones win."""
        table, position = self.buffer.T, np.full(self.width, -1)
        position[self.rows] = np.arange(len(self.rows))

        def kept(cells: Array, values: Array) -> tuple[Array, Array]:
            numbers, rows = np.divmod(cells, self.width)
            stays = position[rows] >= 0
            if not stays.all():
                numbers, rows, values = numbers[stays], rows[stays], values[stays]
            return numbers * len(self.rows) + position[rows], self._live(values)

        for start in range(0, len(table), _CELLS_AT_ONCE):
            cells = start + np.flatnonzero(table[start : start + _CELLS_AT_ONCE, -1])
            yield kept(cells, table.take(cells, axis=0))
        yield kept(self.cells, self.changes)

    def _live(self, values: Array) -> Array:
        """Whole cells (n, variables), without the variables that were dropped."""
        return values if values.shape[1] == len(self.columns) else values.take(self.columns, axis=1)

    def stored_form(self) -> Self:
        """Only the cells in use, all as changes."""
        cells, values = map(np.concatenate, zip(*self._entries(), strict=True))
        latest = len(cells) - 1 - np.unique(cells[::-1], return_index=True)[1]
        empty = self.start(len(self.rows), len(self.columns))
        return replace(empty, cells=cells[latest], changes=values[latest])

    def add(self, cells: Array, sums: Array) -> tuple[Self, Array]:
        """Add `sums` to distinct `cells` of a settled table. Also give what they held before."""
        changes = self.buffer.T.take(cells, axis=0)
        before = self._live(changes)
        if before is changes:
            changes = before + sums
        else:
            changes[:, self.columns] = before + sums
        return replace(self, cells=cells, changes=changes), before


def _put_rows(table: Array, rows: Array, values: Array) -> None:
    """`table[rows] = values`, several times faster: each row is copied as one item."""
    item = np.dtype((np.void, table.itemsize * table.shape[1]))
    table.view(item)[:, 0][rows] = np.ascontiguousarray(values).view(item)[:, 0]
