"""A running batch-means estimate of the long-run covariance of dependent data."""

from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array, inner, zeros
from rsstats._core.state import state_field

_MOST_BATCHES = 128


def _batch_length(count: Array) -> Array:
    """The least power of two that is at least √N and makes at most `_MOST_BATCHES` batches."""
    least = np.maximum(np.maximum(np.sqrt(count), count / _MOST_BATCHES), 1)
    return 2 ** np.ceil(np.log2(least)).astype(np.int64)


@dataclass(frozen=True)
class BatchMeans:
    """The sums of D over consecutive batches of observations, of shape (R, d, `_MOST_BATCHES`).

    Neighbours merge whenever the batch length doubles, so the state and the cost stay bounded.
    """

    cells: Array = state_field("replication", "theta", "cell", key="cells")

    @classmethod
    def start(cls, rows: int, dimension: int) -> "BatchMeans":
        return cls(zeros(rows, dimension, _MOST_BATCHES))

    def add(self, terms: Array, count: Array, sizes: Array) -> "BatchMeans":
        """Add `terms` (R, d, n), which are 0 past `sizes`, after `count` earlier observations."""
        cells = self.cells.copy(order="F")
        rows, dimension, width = terms.shape
        length, wanted = _batch_length(count), _batch_length(count + sizes)
        while (short := np.broadcast_to(length < wanted, rows)).any():
            merged = cells[short, :, 0::2] + cells[short, :, 1::2]
            cells[short] = np.concatenate([merged, np.zeros_like(merged)], axis=2)
            length = np.where(short, 2 * length, length)
        cell = np.minimum((count[:, None] + np.arange(width)) // wanted[:, None], _MOST_BATCHES - 1)
        flat = (cell * rows + np.arange(rows)[:, None]).ravel()
        for k in range(dimension):
            added = np.bincount(flat, terms[:, k].ravel(), minlength=rows * _MOST_BATCHES)
            cells[:, k] += added.reshape(_MOST_BATCHES, rows).T
        return BatchMeans(cells)

    @staticmethod
    def full(count: Array) -> Array:
        """The number of complete batches."""
        return count // _batch_length(count)

    def cov(self, count: Array) -> Array:
        """The long-run covariance of D (R, d, d), from the complete batches."""
        full = self.full(count)[:, None, None]
        used = max(int(full.max()), 1)
        complete = np.arange(used) < full
        cells = self.cells[:, :, :used] * complete
        centred = (cells - cells.sum(axis=2, keepdims=True) / np.maximum(full, 1)) * complete
        return inner(centred, centred) / (
            np.maximum(full - 1, 1) * _batch_length(count)[:, None, None]
        )
