"""A test of whether inputs that were observed together are correlated.

The simulator draws each input apart from the others, so it would miss that.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from rsstats._core.arrays import Array
from rsstats.inputs._order import autocorrelations, variance_inflation
from rsstats.inputs._origins import Origin
from rsstats.inputs._series import FEWEST_TESTED, Series

SMALLEST_CORRELATION = 0.2  # which moves the sd of a sum of two like inputs by a tenth


class KeyedInput(NamedTuple):
    """An input's fields. Values of two inputs were observed together if their `keys` are equal."""

    fields: Sequence[Series]
    keys: Array


class Correlation(NamedTuple):
    """Two inputs that are correlated, and the field or category of each in which that is seen."""

    names: tuple[str, str]
    parts: tuple[str | None, str | None]
    correlation: float
    p_value: float
    pairs: int
    identical: bool


def pairing_keys(batches: Sequence[tuple[int, Origin | None]]) -> Array:
    """The keys of one input's values, from the size and the origin of each of its batches.

    Within a batch, values go together if they are of one row, or are totals of one period, or are
    at one position in plain arrays of equal length.
    """
    by_row, by_date, by_position, unpaired = range(4)
    keys = [np.empty(0, np.int64)]
    for number, (size, origin) in enumerate(batches):
        if origin is None:
            kind, marks = (by_position, size), np.arange(size)
        elif origin.rows is not None:
            kind, marks = (by_row, 0), origin.rows
        elif origin.dates is not None:
            kind, marks = (by_date, 0), origin.dates
        else:
            kind, marks = (unpaired, hash((origin.files, origin.column))), np.arange(size)
        keys.append(marks.astype(np.int64) ^ hash((number, *kind)))
    return np.concatenate(keys)


def correlations(inputs: Mapping[str, KeyedInput], level: float) -> list[Correlation]:
    """The correlations that are large enough to matter, the largest first.

    `level` is the chance of any false alarm, which Bonferroni's correction shares among all pairs.
    """
    found, tests = [], 0
    for (a, first), (b, second) in itertools.combinations(inputs.items(), 2):
        for x, y in _paired_series(first, second):
            size = len(x.values)
            matrix = x.scores @ y.scores.T / size
            tests += matrix.size
            for i, j in np.argwhere(np.abs(matrix) >= SMALLEST_CORRELATION):
                sign = np.sign(matrix[i, j])
                p = _p_value(x.scores[i], sign * y.scores[j], x.is_sorted or y.is_sorted)
                identical = x.labels == y.labels and np.array_equal(x.values, y.values)
                parts = _part(x, i), _part(y, j)
                found.append(Correlation((a, b), parts, float(matrix[i, j]), p, size, identical))
    corrected = [each._replace(p_value=each.p_value * tests) for each in found]
    kept = [each for each in corrected if each.p_value <= level]
    return sorted(kept, key=lambda each: -abs(each.correlation))


def _paired_series(first: KeyedInput, second: KeyedInput) -> Iterator[tuple[Series, Series]]:
    """Each field of one input beside each of the other, cut to the values that go together."""
    xs, ys = first.fields, second.fields
    if not np.array_equal(first.keys, second.keys):
        _, left, right = np.intersect1d(first.keys, second.keys, return_indices=True)
        if len(left) < FEWEST_TESTED:
            return
        order = np.argsort(left)
        xs, ys = [x.at(left[order]) for x in xs], [y.at(right[order]) for y in ys]
    for x, y in itertools.product(xs, ys):
        # Columns that were each sorted agree in rank whatever they hold.
        if x.is_testable and y.is_testable and not (x.is_sorted and y.is_sorted):
            yield x, y


def _p_value(x: Array, y: Array, is_sorted: bool) -> float:
    """Twice the chance that unrelated scores would seem to move together as much as these.

    It compares the steps from each value to the next, which a common drift leaves unrelated. Their
    products' variance is the larger of Bartlett's, which allows for each series' own dependence,
    and that seen, which allows for rare values. A sorted series has no steps to compare.
    """
    if not is_sorted:
        x, y = ((steps - steps.mean()) / steps.std() for steps in (np.diff(x), np.diff(y)))
    products = x * y
    variance = max(products.var(), 1.0)
    if not is_sorted:
        bartlett = 1 + 2 * autocorrelations(x) @ autocorrelations(y)
        variance = max(bartlett, variance_inflation(products - products.mean()), 1.0)
    return float(2 * special.ndtr(-products.mean() * np.sqrt(len(products) / variance)))


def _part(series: Series, row: int) -> str | None:
    field, category = series.field, series.category(row)
    if category is None:
        return field and f"the field {field!r}"
    return f"the value {category}" + (f" of the field {field!r}" if field else "")
