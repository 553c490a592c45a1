"""The running fit of an empirical input, in every replication at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rsstats._core.arrays import Array, diagonal, ratio
from rsstats._core.state import state_field, unstored_field
from rsstats.inputs._features import FieldFeatures
from rsstats.inputs._input_model import Arrivals, Sampler
from rsstats.inputs._observations import field_values
from rsstats.inputs._record import Record
from rsstats.inputs._summed_fit import SummedFit

if TYPE_CHECKING:
    from rsstats.inputs._empirical import Empirical


class RecordSampler(Sampler):
    """Uniform draws from each replication's observations. A variate is a cell of the record."""

    def __init__(self, model: "Empirical", record: Record, count: Array) -> None:
        self.parameters = {}
        if not count.all():  # a replication with no data makes no runs, but must see real values
            record = replace(record, rows=np.where(count, record.rows, record.rows[count.argmax()]))
        self._model, self._record, self._count = model, record, np.maximum(count, 1)

    def variates(self, rng: np.random.Generator, shape: tuple[int, int], in_step: bool) -> Array:
        count = self._count if len(self._count) > 1 else self._count[0]
        return self._record.cells(rng.integers(count, size=shape))

    def values(self, variates: Array) -> Any:
        return self._model.drawn(self._record.buffer.take(variates.ravel()))

    def value(self, variates: Array, run: int, row: int) -> Any:
        cell = variates[run, row]
        return self._model.drawn_once(self._record.buffer[cell : cell + 1])


def sampled_spline(model: "Empirical", data: Array, sizes: Array) -> list[FieldFeatures]:
    """Each field's features, from the first `sizes` (R,) of checked `data` (R, n)."""
    return [
        FieldFeatures.of_sample(column, sizes, model.field_dimension, model.is_nominal(column))
        for column in field_values(data)
    ]


def features_of(model: "Empirical", spline: Sequence[FieldFeatures], values: Array) -> Array:
    """D of checked `values` (..., R), on a new last axis."""
    found = np.empty((len(spline), model.field_dimension, *values.shape))
    for features, column, out in zip(spline, field_values(values), found, strict=True):
        features.write(column, model.is_nominal(column), out)
    return np.moveaxis(found.reshape(-1, *values.shape), 0, -1)


@dataclass(frozen=True)
class EmpiricalFit(SummedFit):
    """The `record` itself, and the sums of its features.

    Each field's features, in `spline`, are set by the data that are in at the end of the warm-up.
    Until then they are 0 and nothing is drawn.
    """

    model: "Empirical" = unstored_field()
    warm_up: int = unstored_field()
    record: Record = state_field(key="record")
    spline: tuple[FieldFeatures, ...] = state_field(key="spline")

    @classmethod
    def start(
        cls, model: "Empirical", rows: int, *, powers: int, long_run: bool, warm_up: int
    ) -> Self:
        sums = cls.no_sums(rows, model.dimension, powers=powers, long_run=long_run)
        spline = (FieldFeatures.none(rows, model.field_dimension),) * model.field_count
        return cls(model=model, warm_up=warm_up, record=Record.empty(rows), spline=spline, **sums)

    @property
    def ready(self) -> Array:
        return self.count >= self.warm_up

    def add(self, arrivals: Arrivals) -> Self:
        values, sizes = arrivals
        if not values.shape[1]:
            return self
        record, count = self.record.append(values, self.count), self.count + sizes
        spline, before = self.spline, self.count * self.ready
        if not self.ready.all():
            sizes = count * (count >= self.warm_up) - before
            if not sizes.any():
                return replace(self, record=record, count=count)
            spline = self._with_new_splines(record, count)
            values = record.at(np.minimum(before + np.arange(sizes.max())[:, None], count - 1)).T
        terms = features_of(self.model, spline, values.T).transpose(1, 2, 0)
        if sizes.min() < values.shape[1]:
            terms *= (np.arange(values.shape[1]) < sizes[:, None])[:, None, :]
        return self.with_terms(terms, before, sizes, count=count, record=record, spline=spline)

    def _with_new_splines(self, record: Record, count: Array) -> tuple[FieldFeatures, ...]:
        """The features, now also for the replications whose warm-up has just ended."""
        count = np.broadcast_to(count, len(record.rows))
        rows = np.flatnonzero(~self.ready & (count >= self.warm_up))
        if not len(rows):
            return self.spline
        data = record.at(np.arange(count[rows].max())[:, None]).T[rows]
        new = sampled_spline(self.model, data, count[rows])
        return tuple(old.replaced(rows, each) for old, each in zip(self.spline, new, strict=True))

    @property
    def theta(self) -> Array:
        return self.term_mean

    @cached_property
    def varied(self) -> Array:
        """Each field's first feature varies if the field does."""
        varied = diagonal(self.sample_cov).max(axis=1) > 0
        if self.ready.all() or not self.record.length:
            return varied
        numbers = np.minimum(np.arange(self.warm_up)[:, None], np.maximum(self.count - 1, 0))
        values = self.record.at(numbers)
        return varied | (values != values[0]).any(axis=0)

    @property
    def unused(self) -> Array:
        return ~np.concatenate([each.used for each in self.spline], axis=1) & self.ready[:, None]

    @property
    def dependence_factor(self) -> Array:
        """The features' average, and at least 1. It is a heuristic."""
        if not self.long_run:
            return np.ones(1)
        plain = diagonal(self.sample_cov)
        factors = ratio(diagonal(self.cov), plain).sum(axis=1)
        return np.maximum(ratio(factors, (plain > 0).sum(axis=1)), 1)

    def sampler(self) -> RecordSampler:
        return RecordSampler(self.model, self.record, self.count)

    def observed(self, variates: Array) -> Array:
        return self.record.buffer.take(variates)

    def features(self, variates: Array) -> Array:
        return features_of(self.model, self.spline, self.observed(variates))

    def scores(self, variates: Array) -> Array:
        scores = self.features(variates)
        scores -= self.theta
        return scores

    def reported_theta(self) -> Array:
        theta = np.where(self.ready[:, None], self.theta, np.nan)
        if self.ready.any():
            columns = field_values(self.record.buffer)
            for f, (features, column) in enumerate(zip(self.spline, columns, strict=True)):
                if not self.model.is_nominal(column):
                    theta[:, f * self.model.field_dimension] += features.marks[:, 0]
        return theta

    def caution(self) -> str | None:
        if self.ready[0]:
            return None
        return (
            f"no run is made until the warm-up's {self.warm_up} observations are in, and there "
            f"are {self.count[0]}"
        )
