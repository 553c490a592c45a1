"""The observations that wait for a trial, where a fit would otherwise be."""

from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.errors import SettingError
from rsstats._core.state import state_field, unstored_field
from rsstats.inputs._input_model import Arrivals, Fit


@dataclass(frozen=True)
class UnusedData(Fit):
    """Of the `count` observations so far, each replication has not used the last `left` (R,).

    They are the first of its `values` (R, n). Nothing is fitted: θ has `dimension` unknowns.
    """

    dimension: int = unstored_field()
    count: Array = state_field("replication", key="count")
    values: Array = state_field("replication", "observation", key="unused")
    left: Array = state_field("replication", key="left")

    @classmethod
    def none(cls, dimension: int, rows: int) -> Self:
        return cls(dimension, zeros(1, dtype=int), np.empty((rows, 0)), zeros(rows, dtype=int))

    def add(self, arrivals: Arrivals) -> Self:
        new, sizes = arrivals
        if not new.shape[1]:
            return self
        kept = self.values.shape[1]
        dtype = np.result_type(self.values, new) if self.count.any() else new.dtype
        values = np.zeros((len(self.left), kept + new.shape[1]), dtype)
        if kept:
            values[:, :kept] = self.values
        np.put_along_axis(values, self.left[:, None] + np.arange(new.shape[1]), new, axis=1)
        return replace(self, count=self.count + sizes, values=values, left=self.left + sizes)

    def without(self, used: Array) -> Self:
        """After each replication has used up its first `used` (R,)."""
        if not used.any():
            return self
        left = self.left - used
        places = np.minimum(used[:, None] + np.arange(left.max()), self.values.shape[1] - 1)
        return replace(self, values=np.take_along_axis(self.values, places, axis=1), left=left)

    @property
    def used(self) -> Array:
        """How many each replication has used up (R,)."""
        return self.count - self.left

    @property
    def ready(self) -> Array:
        return np.ones(1, dtype=bool)

    @property
    def theta(self) -> Array:
        return np.full((1, self.dimension), np.nan)

    def _not_fitted(self, variates: Array | None = None) -> NoReturn:
        raise SettingError("TraceDriven fits no distribution to the data")

    sampler = features = scores = _not_fitted
    varied = sample_cov = third_cumulant = property(_not_fitted)
