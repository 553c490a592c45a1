"""The part of an empirical input's effect that its features do not span.

Two runs that drew the same observation share its unspanned effect h, and nothing else. So with e_r
the residual of run r, and c(r, r′) the number of pairs of their draws that hit one observation,

    Ĥ = Σ c(r, r′) e_r e_r′ / Σ c(r, r′),   over r ≠ r′,

estimates Var h. A residual is linear in y = (X, T, 1), so one matrix of sums of c(r, r′) y_r y_r′ᵀ
gives Ĥ for any designs and any slopes.

Where runs make different numbers of draws, e may also follow that number. This gives every
observation the same effect, which no error in the data can change, so its square is taken from Ĥ.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rsstats._core.arrays import Array, diagonal, inner, ratio, zeros
from rsstats._core.state import state_field
from rsstats.estimators._observation_sums import ObservationSums
from rsstats.inputs._empirical import Empirical
from rsstats.inputs._empirical_fit import EmpiricalFit
from rsstats.inputs._input_model import Fit
from rsstats.simulation._model import Model
from rsstats.simulation._seen_draws import SeenDraws
from rsstats.theory import pair_variances


@dataclass(frozen=True)
class InputOverlaps:
    """One input's `products` (R, w, w), and the sum of y over its draws: in all (`drawn`), and for
    each observation (`sums`). Only the symmetric part of `products` counts."""

    products: Array = state_field("replication", "design+", "design+", key="products")
    drawn: Array = state_field("replication", "design+", key="drawn")
    sums: ObservationSums = state_field(key="sums")

    def add(self, runs: Array, fit: Fit, variates: Array, used: Array) -> Self:
        """Add `runs` y (R, m, w), which drew those of `variates` (R, m, draws) that are `used`."""
        from scipy import sparse

        assert isinstance(fit, EmpiricalFit)
        sums, flat = self.sums.settled(int(fit.count.max())), runs.reshape(-1, runs.shape[2])
        numbers = fit.record.numbers(variates)
        cells, counts = numbers * sums.width + sums.rows[:, None, None], used.sum(axis=2)
        cells = cells.ravel() if used.all() else cells[used]
        distinct, index = _distinct(cells, sums.buffer.shape[1])
        starts = np.append(0, counts.cumsum())
        hits = sparse.csr_array((np.ones(len(cells)), index, starts), (len(flat), len(distinct)))
        added = hits.T @ flat
        sums, before = sums.add(distinct, added)
        # Each run meets every earlier run twice, and the stage's others once, but not itself.
        before *= 2
        before += added
        met = (hits @ before).reshape(runs.shape)
        met -= _self_meetings(numbers, used)[:, :, None] * runs
        products = np.matmul(met.transpose(0, 2, 1), runs)
        products += self.products
        return type(self)(products, self.drawn + (counts[:, None] @ runs)[:, 0], sums)

    def covariance(self, residuals: Array) -> Array:
        """Ĥ (R, k, k), where e is `residuals` (R, k, w) times y. It is 0 if no runs have met."""
        meetings = self.products[:, -1:, -1:]
        total = residuals @ np.ascontiguousarray(self.products) @ residuals.transpose(0, 2, 1)
        total = np.asfortranarray(total)
        shared = residuals @ ratio(self.drawn, self.drawn[:, -1:])[:, :, None] * (meetings > 0)
        return ratio(total + total.transpose(0, 2, 1), 2 * meetings) - inner(shared, shared)


@dataclass(frozen=True)
class Overlaps:
    """The sums of each input that is empirical, and None for the others.

    y holds X less the first run's outputs, T less `anchor`, the θ̂ of that run, and 1. T is a run's
    θ̂ + Z/k̄, with k̄ as it then stood. `total` (R, w) sums y over the runs.
    """

    anchor: Array = state_field("replication", "theta", key="anchor")
    total: Array = state_field("replication", "design+", key="total")
    inputs: tuple[InputOverlaps | None, ...] = state_field(key="inputs")

    @classmethod
    def start(cls, model: Model, rows: int) -> Self | None:
        """None if no input is empirical."""
        if not model.has_empirical:
            return None
        size = len(model.designs) + model.theta_size + 1
        inputs = tuple(
            InputOverlaps(
                np.zeros((rows, size, size)), zeros(rows, size), ObservationSums.start(rows, size)
            )
            if isinstance(each, Empirical)
            else None
            for each in model.inputs.values()
        )
        return cls(zeros(rows, model.theta_size), zeros(rows, size), inputs)

    def add(self, table: Array, theta: Array, per_draw: Array, seen: SeenDraws) -> Self:
        """Add the runs of `table` (R, k + d, m), which holds X and Z. `per_draw` (R, d) is 1/k̄."""
        (rows, width, count), k = table.shape, table.shape[1] - theta.shape[1]
        anchor = np.asfortranarray(np.where(self.total[:, -1:] > 0, self.anchor, theta))
        runs = np.ones((rows, count, width + 1))
        runs[:, :, :k] = table[:, :k].transpose(0, 2, 1)
        shifted = table[:, k:] * per_draw[:, :, None] + (theta - anchor)[:, :, None]
        runs[:, :, k:-1] = shifted.transpose(0, 2, 1)
        if not seen.present.all():
            runs *= seen.present.T[:, :, None]
        inputs = tuple(
            each and each.add(runs, seen.fits[s], *seen.consumed(s))
            for s, each in enumerate(self.inputs)
        )
        return type(self)(anchor, self.total + runs.sum(axis=1), inputs)

    def unspanned_cov(
        self, gradient: Array, residual_cov: Array, draws: Array, features: Sequence[int]
    ) -> list[Array | None]:
        """k̄² Ĥ (R, k, k) for each input, given the totals of its `draws` (R, S).

        Residuals sum to 0 and are orthogonal to T, which takes about R (1 + d_s/k̄)/M from Ĥ, with
        R their variance; that is put back. Each variance is then clipped to [0, R/k̄], and is R/k̄
        until two runs have met.
        """
        k, runs = gradient.shape[1], self.total[:, -1]
        mean = ratio(self.total, runs[:, None])
        intercept = mean[:, :k] - (gradient * mean[:, None, k:-1]).sum(axis=2)
        own = np.broadcast_to(np.eye(k), (len(gradient), k, k))
        residuals = np.ascontiguousarray(
            np.concatenate([own, -gradient, -intercept[:, :, None]], 2)
        )
        found: list[Array | None] = []
        for s, each in enumerate(self.inputs):
            if each is None:
                found.append(None)
                continue
            per_run = ratio(draws[:, s], runs)
            lost = ratio(per_run**2 + features[s] * per_run, runs)
            lost = np.where(each.products[:, -1, -1] > 0, lost, per_run)
            cov = each.covariance(residuals) * (per_run**2)[:, None, None]
            cov += lost[:, None, None] * residual_cov
            found.append(_clipped(cov, per_run[:, None, None] * residual_cov))
        return found


def _distinct(cells: Array, size: int) -> tuple[Array, Array]:
    """Like `np.unique` with its inverse, but in linear time, for cells below `size`."""
    slots, order = np.empty(size, dtype=np.intp), np.arange(len(cells))
    slots[cells] = order
    distinct = cells[slots[cells] == order]
    slots[distinct] = order[: len(distinct)]
    return distinct, slots[cells]


def _self_meetings(numbers: Array, used: Array) -> Array:
    """c(r, r) (R, m): the pairs of a run's own draws that hit one observation."""
    places = np.arange(used.shape[2], dtype=np.int32)
    if len(places) < 2:
        return used.sum(axis=2)
    ordered = np.sort(
        (numbers if used.all() else np.where(used, numbers, -1 - places)).astype(np.int32)
    )
    first_of_its_kind = np.maximum.accumulate((np.diff(ordered) > 0) * places[1:], axis=2)
    return used.sum(axis=2) + 2 * (places[1:] - first_of_its_kind).sum(axis=2)


def _clipped(cov: Array, most: Array) -> Array:
    """The matrix whose means and differences have `cov`'s variances, but from 0 to `most`'s."""
    own = np.clip(diagonal(cov), 0, np.maximum(diagonal(most), 0))
    pairs = np.minimum(pair_variances(cov), pair_variances(most))
    return (own[:, :, None] + own[:, None, :] - pairs) / 2
