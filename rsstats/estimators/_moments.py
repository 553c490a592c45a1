"""Running moments of the runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rsstats._core.arrays import (
    Array,
    add_gram,
    diagonal,
    independent,
    inner,
    ratio,
    zeros,
)
from rsstats._core.state import state_field
from rsstats.estimators._curvature import ThirdMoments
from rsstats.estimators._history import DesignHistory
from rsstats.inputs._fit import InputFit, joint_theta
from rsstats.simulation._model import Model
from rsstats.simulation._runs import Runs


@dataclass(frozen=True)
class RunMoments:
    """The mean and the centred co-moment matrix of (X − offset, Z, θ̂), over all runs so far.

    The `offset` (R, k) is the first run's outputs, so outputs near 1e9 lose nothing. Z is absent
    where draws are not seen, and θ̂ where no gradient is wanted. `rise_by_step` (R, k, d) and
    `step_by_step` (R, d, d) are the normal equations of the central differences. `history` holds
    each stage's sum of X − offset so far. `draw_sums` totals `Runs.draw_sums`, and is dropped once
    the draws have varied in every direction, which for continuous inputs is at once.
    """

    offset: Array = state_field("replication", "design", key="offset")
    mean: Array = state_field("replication", "design+", key="mean")
    comoment: Array = state_field("replication", "design+", "design+", key="comoment")
    draws: Array = state_field("replication", "input", key="draws")
    rise_by_step: Array = state_field("replication", "design", "theta", key="rise_by_step")
    step_by_step: Array = state_field("replication", "theta", "theta", key="step_by_step")
    history: DesignHistory | None = state_field(key="history")
    third: ThirdMoments | None = state_field(key="third")
    draw_sums: Array | None = state_field(
        "replication", "theta", "sum", key="draw_sums", default=None
    )

    @classmethod
    def start(
        cls, model: Model, rows: int, *, gradients: bool, history: bool, curvature: bool
    ) -> "RunMoments":
        designs, d = len(model.designs), model.theta_size if gradients else 0
        size = designs + (2 * d if model.gradient_method.sees_draws else d)
        nudged = d if model.gradient_method.nudges_inputs else 0
        bends = curvature and d and model.gradient_method.sees_draws
        return cls(
            offset=zeros(rows, designs),
            mean=zeros(rows, size),
            comoment=zeros(rows, size, size),
            draws=zeros(1, len(model.inputs), dtype=int),
            rise_by_step=zeros(rows, designs, nudged),
            step_by_step=zeros(rows, nudged, nudged),
            history=DesignHistory.of(np.zeros((1, rows, designs))) if history else None,
            third=ThirdMoments.start(rows, designs, d) if bends else None,
            draw_sums=zeros(rows, d, d + 1) if d and model.gradient_method.sees_draws else None,
        )

    def add(
        self, runs: Runs | None, fits: Sequence[InputFit], added: Array, total: Array, oldest: int
    ) -> "RunMoments":
        """Merge a stage of `added` runs, made under these fits, which brings them to `total`."""
        merged = self if runs is None else self._merged(runs, joint_theta(fits), added, total)
        if merged.draw_sums is not None and merged.varied_draws(fits).all():
            merged = replace(merged, draw_sums=None)
        if self.history is None:
            return merged
        sums = merged.mean[:, : self.offset.shape[1]] * total[:, None]
        return replace(merged, history=self.history.append(sums, oldest))

    def _merged(self, runs: Runs, theta: Array, added: Array, total: Array) -> "RunMoments":
        """Chan's update: the stage's own co-moments, plus a term for the shift in the mean."""
        table, offset, before = runs.table, self.offset, total - added
        (rows, width, count), designs = table.shape, offset.shape[1]
        if not before.all():
            offset = np.asfortranarray(np.where(before[:, None], offset, table[:, :designs, 0]))
        table[:, :designs] -= offset[:, :, None]
        present = None if added.min() == count else (np.arange(count) < added[:, None])[:, None, :]
        if present is not None:
            table *= present
        third = self.third and self.third.add(table, theta)

        shift = np.empty((rows, self.mean.shape[1]), order="F")
        np.divide(table.sum(axis=2), np.maximum(added, 1)[:, None], out=shift[:, :width])
        if count > 1:
            table -= shift[:, :width, None]
            if present is not None:
                table *= present
        if shift.shape[1] > width:
            shift[:, width:] = theta
        shift -= self.mean
        share = ratio(added, total)[:, None]
        scaled = (shift * np.sqrt(share * before[:, None]))[:, :, None]
        comoment = inner(scaled, scaled)
        comoment += self.comoment
        if count > 1:
            add_gram(comoment[:, :width, :width], table)

        rise_by_step, step_by_step = self.rise_by_step, self.step_by_step
        if runs.steps.shape[2]:
            weighted = runs.steps * added[:, None, None]
            rise_by_step = rise_by_step + inner(runs.rises, weighted)
            step_by_step = step_by_step + inner(runs.steps, weighted)
        mean, draws = self.mean + share * shift, self.draws + runs.draws
        sums = None if self.draw_sums is None else self.draw_sums + runs.draw_sums
        return RunMoments(
            offset, mean, comoment, draws, rise_by_step, step_by_step, self.history, third, sums
        )

    def varied_draws(self, fits: Sequence[InputFit]) -> Array:
        """The coordinates of D (R, d) in which the draws have varied, beyond the earlier ones."""
        assert self.draw_sums is not None
        found, end = [], 0
        for s, fit in enumerate(fits):
            start, end = end, end + fit.family.dimension
            squares, sums = (
                self.draw_sums[:, start:end, start:end],
                self.draw_sums[:, start:end, -1:],
            )
            centred = squares - ratio(inner(sums, sums), self.draws[:, s, None, None])
            found.append(independent(centred, 1e-13 * diagonal(squares)))
        return np.concatenate(found, axis=1)
