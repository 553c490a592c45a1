"""The running sums of an input's features, which every built-in fit keeps."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rsstats._core.arrays import Array, diagonal, inner, zeros
from rsstats._core.state import state_field
from rsstats.inputs._batch_means import BatchMeans
from rsstats.inputs._input_model import Fit
from rsstats.inputs._kurtosis import FourthPowers, Tails

_MANY_CATEGORIES = 32


@dataclass(frozen=True)
class SummedFit(Fit):
    """Sums of the first powers of the features, from which Σ̂ and their higher moments follow."""

    count: Array = state_field("replication", key="count")
    sums: Array = state_field("replication", "theta", key="sums")
    squares: Array = state_field("replication", "theta", "theta", key="squares")
    cubes: Array | None = state_field("replication", "theta", "theta", "theta", key="cubes")
    batch_means: BatchMeans | None = state_field(key="batch_means")
    fourths: FourthPowers | None = state_field(key="fourths", default=None)

    @staticmethod
    def no_sums(rows: int, d: int, *, powers: int, long_run: bool) -> dict[str, Any]:
        """These fields before any data."""
        return {
            "count": zeros(1, dtype=int),
            "sums": zeros(rows, d),
            "squares": zeros(rows, d, d),
            "cubes": zeros(rows, d, d, d) if powers >= 3 else None,
            "fourths": FourthPowers.start(rows, d) if powers >= 4 else None,
            "batch_means": BatchMeans.start(rows, d) if long_run else None,
        }

    def with_terms(self, terms: Array, before: Array, sizes: Array, **changes: Any) -> Self:
        """Add `terms` (R, d, n), which are 0 past `sizes`, to the `before` already summed."""
        squares = self.squares + inner(terms, terms)
        return replace(
            self,
            sums=self.sums + terms.sum(axis=2),
            squares=squares,
            cubes=None if self.cubes is None else self.cubes + _triple_products(terms),
            fourths=self.fourths and self.fourths.add(terms, diagonal(squares)),
            batch_means=self.batch_means and self.batch_means.add(terms, before, sizes),
            **changes,
        )

    @cached_property
    def term_mean(self) -> Array:
        return self.sums / np.maximum(self.count, 1)[:, None]

    @cached_property
    def sample_cov(self) -> Array:
        centred = self.squares - self.sums[:, :, None] * self.term_mean[:, None, :]
        return centred / np.maximum(self.count - 1, 1)[:, None, None]

    @cached_property
    def cov(self) -> Array:
        """Σ̂, or its long-run version for dependent data."""
        return self.sample_cov if self.batch_means is None else self.batch_means.cov(self.count)

    @property
    def dof(self) -> Array:
        return (self.count if self.batch_means is None else self.batch_means.full(self.count)) - 1

    @cached_property
    def third_cumulant(self) -> Array:
        if self.cubes is None:
            raise AttributeError("third cumulants are kept only if the band sets `skewness = True`")
        mean, count = self.term_mean, np.maximum(self.count, 1)[:, None, None, None]
        mixed = self.squares[:, :, :, None] * mean[:, None, None, :]
        mixed = mixed + mixed.transpose(0, 3, 1, 2) + mixed.transpose(0, 2, 3, 1)
        cubed = mean[:, :, None, None] * mean[:, None, :, None] * mean[:, None, None, :]
        return (self.cubes - mixed) / count + 2 * cubed

    @property
    def tails(self) -> Tails:
        count = np.maximum(self.count, 1)
        cov = self.sample_cov * (1 - 1 / count)[:, None, None]
        return Tails(count, self.term_mean, cov, self.fourths)

    @property
    def long_run(self) -> bool:
        return self.batch_means is not None


def _triple_products(terms: Array) -> Array:
    """The sums (R, d, d, d) of all products of three coordinates of `terms` (R, d, n)."""
    if terms.shape[1] < 8:
        return np.einsum("ran,rbn,rcn->rabc", terms, terms, terms, order="F")
    counted = terms
    if len(terms) == 1 and _MANY_CATEGORIES <= terms.shape[1] < terms.shape[2]:
        repeats = Counter(column.tobytes() for column in terms[0].T)  # few are distinct
        terms = np.array([np.frombuffer(column, terms.dtype) for column in repeats]).T[None]
        counted = terms * np.array(list(repeats.values()))
    slabs = [inner(counted * terms[:, a, None], terms) for a in range(terms.shape[1])]
    return np.stack(slabs, axis=1)  # matrix products are far faster for many categories
