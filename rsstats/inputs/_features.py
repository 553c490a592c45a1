"""The features D(ξ) of an empirical input: a linear spline of each field.

A field of numbers has its value, less a centre, and the hinges (ξ − knot)⁺ at its quantiles. A
field of categories has indicators of its commonest values. Any features are valid, since what
they miss is measured apart; better ones only narrow the band.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import state_field


def features_per_field(fields: int) -> int:
    """Fewer when the model has many empirical fields, since each feature is a regressor."""
    return 4 if fields <= 2 else 3 if fields == 3 else 2 if fields <= 8 else 1


def knot_levels(size: int) -> Array:
    """The quantile levels of the centre, and then of the `size` − 1 knots."""
    return np.append(0.5, np.arange(1, size) / size)


@dataclass(frozen=True)
class FieldFeatures:
    """One field's q features, in each replication.

    `marks` (R, q) holds the centre and the knots, or the commonest categories. A feature that would
    repeat others is not `used` (R, q), and is always 0.
    """

    marks: Array = state_field("replication", "feature", key="marks")
    used: Array = state_field("replication", "feature", key="used")

    @classmethod
    def none(cls, rows: int, size: int) -> Self:
        return cls(zeros(rows, size, dtype=bool), zeros(rows, size, dtype=bool))

    @classmethod
    def of_numbers(cls, marks: Array, least: Array, most: Array) -> Self:
        """From the quantiles (R, q) at `knot_levels`, and the range (R,) of the same data."""
        used = (marks > least[:, None]) & (marks < most[:, None])
        used[:, 2:] &= marks[:, 2:] > marks[:, 1:-1]
        used[:, 0] = True
        return cls(marks, used)

    @classmethod
    def of_categories(cls, labels: Array, weights: Array, size: int) -> Self:
        """From the `weights` (R, n) of n labels. The rarest label seen needs no indicator."""
        order = np.argsort(-weights, axis=1, kind="stable")
        marks = labels[order[:, np.minimum(np.arange(size), len(labels) - 1)]]
        return cls(marks, np.arange(size) < np.maximum((weights > 0).sum(axis=1) - 1, 1)[:, None])

    @classmethod
    def of_sample(cls, values: Array, sizes: Array, size: int, nominal: bool) -> Self:
        """From data (R, n), of which each replication has the first `sizes` (R,)."""
        rows = np.arange(len(values))[:, None]
        present = np.arange(values.shape[1]) < sizes[:, None]
        if nominal:
            labels, codes = np.unique(values, return_inverse=True)
            cells = (rows * len(labels) + codes.reshape(values.shape))[present]
            counts = np.bincount(cells, minlength=len(values) * len(labels))
            return cls.of_categories(labels, counts.reshape(len(values), -1), size)
        ordered = np.sort(np.where(present, values, np.inf), axis=1)
        marks = ordered[rows, np.ceil(knot_levels(size) * sizes[:, None]).astype(int) - 1]
        return cls.of_numbers(marks, ordered[:, 0], ordered[rows[:, 0], sizes - 1])

    def replaced(self, rows: Array, new: Self) -> Self:
        """With `new` features in these replications."""
        marks = self.marks.astype(np.result_type(self.marks, new.marks), order="F")
        used = self.used.copy(order="F")
        marks[rows], used[rows] = new.marks, new.used
        return type(self)(marks, used)

    def write(self, values: Array, nominal: bool, out: Array) -> None:
        """Put the features of `values` (..., R) in `out` (q, ..., R)."""
        for a, (mark, feature) in enumerate(zip(self.marks.T, out, strict=True)):
            if nominal:
                feature[...] = values == mark
            else:
                np.subtract(values, mark, out=feature, dtype=float)
                if a:
                    np.maximum(feature, 0, out=feature)
            if not self.used[:, a].all():
                feature *= self.used[:, a]
