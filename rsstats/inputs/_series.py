"""An input's data as the diagnostics see them: a series for each field, and its ranks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._discrete import Categorical, is_nominal
from rsstats.inputs._family import Family
from rsstats.inputs._input_model import InputModel
from rsstats.inputs._observations import field_values

FEWEST_TESTED = 20
_MOST_CATEGORIES = 4  # tested one by one, the commonest first
_SORTED_SHARE = 0.95  # of the steps between values: several sorted files may have been joined


@dataclass(frozen=True)
class Series:
    """One field's values in order: the user's own numbers, or positions in a list of `labels`."""

    values: Array
    labels: tuple[Any, ...] | None = None
    field: str | None = None

    def at(self, positions: Array) -> Self:
        return replace(self, values=self.values[positions])

    @cached_property
    def is_testable(self) -> bool:
        """Whether there are enough values, and they differ by more than rounding error."""
        values = self.values
        return len(values) >= FEWEST_TESTED and values.std() > 1e-13 * abs(values.mean())

    @cached_property
    def commonest(self) -> Array:
        """The categories that are tested. The rarest is implied by the others."""
        counts = np.bincount(self.values)
        tested = min(np.count_nonzero(counts) - 1, _MOST_CATEGORIES)
        return np.argsort(-counts, kind="stable")[:tested]

    @cached_property
    def scores(self) -> Array:
        """Ranks with mean 0 and variance 1, of shape (1, n).

        Categories have no order, so each of the commonest has a row: the ranks of its indicator.
        """
        from scipy import stats

        if self.labels is None:
            ranks = stats.rankdata(self.values)[None]
        else:
            ranks = (self.values == self.commonest[:, None]).astype(float)
        return (ranks - ranks.mean(axis=1, keepdims=True)) / ranks.std(axis=1, keepdims=True)

    def category(self, row: int) -> str | None:
        """The category that a row of `scores` stands for, quoted. None for numbers."""
        return None if self.labels is None else repr(self.labels[self.commonest[row]])

    @cached_property
    def is_sorted(self) -> bool:
        """Whether nearly all steps go one way, or each category comes in one block."""
        steps = np.diff(self.values)
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        if self.labels is not None and rises + falls < len(np.unique(self.values)):
            return True
        return bool(max(rises, falls) >= _SORTED_SHARE * (rises + falls))


def series_of(values: Array, each: InputModel) -> list[Series]:
    """The series of each field of an input's checked values."""
    if isinstance(each, Categorical) and is_nominal(each):
        return [Series(values.astype(np.intp), each.values)]
    if isinstance(each, Categorical) or not isinstance(each, Family):
        values = each.decoded(values)
    fields = values.dtype.names or (None,)
    return [_series(*pair) for pair in zip(field_values(values), fields, strict=True)]


def _series(column: Array, field: str | None) -> Series:
    if column.dtype.kind in "biuf":
        return Series(column.astype(float), None, field)
    labels, codes = np.unique(column.astype(str), return_inverse=True)
    return Series(codes, tuple(labels.tolist()), field)
