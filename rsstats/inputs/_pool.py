"""A true distribution that is a list of values, each equally likely."""

import hashlib
from typing import Any

import numpy as np

from rsstats._core.arrays import Array


class Pool:
    """Checked values, with the two methods of a frozen `scipy.stats` distribution that draw."""

    def __init__(self, values: Array) -> None:
        self.values = np.sort(values)

    def ppf(self, levels: Array) -> Array:
        positions = np.ceil(np.asarray(levels) * len(self.values)).astype(int) - 1
        return self.values[positions.clip(0, len(self.values) - 1)]

    def rvs(self, size: Any, random_state: np.random.Generator) -> Array:
        return self.values[random_state.integers(len(self.values), size=size)]

    def atoms(self) -> tuple[Array, Array]:
        """The distinct values, in order, and their probabilities."""
        distinct, counts = np.unique(self.values, return_counts=True)
        return distinct, counts / len(self.values)

    def description(self) -> dict[str, Any]:
        digest = hashlib.sha256(repr(self.values.tolist()).encode()).hexdigest()
        return {"values": len(self.values), "digest": digest[:16]}
