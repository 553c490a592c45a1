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
from rsstats.estimators._overlaps import Overlaps
from rsstats.estimators._pair_shapes import PairPowers
from rsstats.inputs._input_model import Fit, joint_theta
from rsstats.simulation._model import Model
from rsstats.simulation._runs import RunPlan, Runs


@dataclass(frozen=True)
class RunMoments:
    """All that is remembered of the runs: the mean and co-moments of (X − offset, Z, θ̂).

    `comoment` is their centred sum of squares and products. Z is absent where draws are not seen,
    and θ̂ where no gradient is wanted.

    - `offset` is the first run's outputs, so that outputs near 1e9 lose no digits.
    - `draws` counts each input's draws.
    - `rise_by_step` and `step_by_step` are the normal equations of the central differences.
    - `history` holds the sum of X − offset up to each stage.
    - `draw_sums` totals `SeenDraws.feature_sums`. It is dropped once the draws have varied in every
      direction, which for continuous inputs is at once.
    - `overlaps` measures what the features of empirical inputs do not span.
    - `pair_powers` gives the skewness and kurtosis of each difference between designs.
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
    overlaps: Overlaps | None = state_field(key="overlaps", default=None)
    pair_powers: PairPowers | None = state_field(key="pair_powers", default=None)

    @classmethod
    def start(
        cls,
        model: Model,
        rows: int,
        *,
        gradients: bool,
        history: bool,
        curvature: bool,
        shapes: bool,
    ) -> "RunMoments":
        designs, d = len(model.designs), model.theta_size if gradients else 0
        scores = d if model.gradient_method.sees_draws else 0
        nudged = d if model.gradient_method.nudges_inputs else 0
        size = designs + scores + d
        return cls(
            offset=zeros(rows, designs),
            mean=zeros(rows, size),
            comoment=zeros(rows, size, size),
            draws=zeros(1, len(model.inputs), dtype=int),
            rise_by_step=zeros(rows, designs, nudged),
            step_by_step=zeros(rows, nudged, nudged),
            history=DesignHistory.of(np.zeros((1, rows, designs))) if history else None,
            third=ThirdMoments.start(model, rows) if curvature and scores else None,
            draw_sums=zeros(rows, d, d + 1) if scores else None,
            overlaps=Overlaps.start(model, rows) if scores else None,
            pair_powers=PairPowers.start(rows, designs) if shapes else None,
        )

    @property
    def keeps_gradients(self) -> bool:
        return self.mean.shape[1] > self.offset.shape[1]

    def keeps_scores(self, theta_size: int) -> bool:
        """Whether Z is among the moments. Only then are `draws` counted."""
        return self.mean.shape[1] > self.offset.shape[1] + theta_size

    def add(self, runs: Runs | None, plan: RunPlan, total: Array, oldest: int) -> "RunMoments":
        """Merge the runs of a stage's `plan`, which brings them to `total`."""
        merged = self if runs is None else self._merged(runs, plan, total)
        if merged.draw_sums is not None and merged._fully_varied(plan.fits):
            merged = replace(merged, draw_sums=None)
        if self.history is None:
            return merged
        sums = merged.mean[:, : self.offset.shape[1]] * total[:, None]
        return replace(merged, history=self.history.append(sums, oldest))

    def _merged(self, runs: Runs, plan: RunPlan, total: Array) -> "RunMoments":
        """Chan's update: the stage's own co-moments, plus a term for the shift in the mean."""
        theta, added = joint_theta(plan.fits), plan.runs
        outputs, offset, before = runs.outputs, self.offset, total - added
        rows, designs, count = outputs.shape
        if not before.all():
            offset = np.asfortranarray(np.where(before[:, None], offset, outputs[:, :, 0]))
        seen = runs.draws if self.keeps_scores(theta.shape[1]) else None
        width = designs + (theta.shape[1] if seen else 0)
        table = np.empty((rows, width, count), order="F")
        np.subtract(outputs, offset[:, :, None], out=table[:, :designs])
        draws, sums = self.draws, self.draw_sums
        if seen:
            table[:, designs:], draws = seen.scores(), draws + seen.totals()
            sums = None if sums is None else sums + seen.feature_sums()
        present = None if added.min() == count else (np.arange(count) < added[:, None])[:, None, :]
        if present is not None:
            table *= present
        third = self.third and self.third.add(table, theta, plan.model.curved_coordinates)
        powers, overlaps = self.pair_powers, self.overlaps
        powers = powers and powers.add(table[:, :designs], plan.alive)
        if overlaps and seen:
            overlaps = overlaps.add(table, theta, per_draw(plan.fits, draws, total), seen)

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
        comoment = _grown(self.comoment, shift * np.sqrt(share * before[:, None]), table)

        rise_by_step, step_by_step = self.rise_by_step, self.step_by_step
        if runs.steps.shape[2]:
            weighted = runs.steps * added[:, None, None]
            rise_by_step = rise_by_step + inner(runs.rises, weighted)
            step_by_step = step_by_step + inner(runs.steps, weighted)
        mean = self.mean + share * shift
        return RunMoments(
            offset,
            mean,
            comoment,
            draws,
            rise_by_step,
            step_by_step,
            self.history,
            third,
            sums,
            overlaps,
            powers,
        )

    def _fully_varied(self, fits: Sequence[Fit]) -> bool:
        varied, end = self.varied_draws(fits), 0
        for fit in fits:
            start, end = end, end + fit.theta.shape[1]
            varied[:, start:end] |= fit.unused
        return bool(varied.all())

    def varied_draws(self, fits: Sequence[Fit]) -> Array:
        """Which coordinates of D (R, d) have varied in the draws, unexplained by those before."""
        assert self.draw_sums is not None
        found, end = [], 0
        for s, fit in enumerate(fits):
            start, end = end, end + fit.theta.shape[1]
            squares, sums = (
                self.draw_sums[:, start:end, start:end],
                self.draw_sums[:, start:end, -1:],
            )
            centred = squares - ratio(inner(sums, sums), self.draws[:, s, None, None])
            found.append(independent(centred, 1e-13 * diagonal(squares)))
        return np.concatenate(found, axis=1)


def _grown(comoment: Array, shift: Array, table: Array) -> Array:
    """`comoment` (R, m, m), plus the products of the `shift` (R, m) and of the centred `table`.

    The table (R, width, runs) has the first variables only. With many replications, half is
    computed a column at a time, which stays in the cache, and then mirrored.
    """
    (rows, size), (_, width, runs) = shift.shape, table.shape
    if rows < 8 * size * size:
        total = inner(shift[:, :, None], shift[:, :, None])
        total += comoment
        if runs > 1:
            add_gram(total[:, :width, :width], table)
        return total
    total = np.empty((rows, size, size), order="F")
    for a in range(size):
        column = np.multiply(shift[:, a:], shift[:, a, None], out=total[:, a:, a])
        column += comoment[:, a:, a]
        if runs > 1 and a < width:
            column[:, : width - a] += np.einsum("rbn,rn->rb", table[:, a:], table[:, a], order="F")
        total[:, a, a + 1 :] = column[:, 1:]
    return total


def per_draw(fits: Sequence[Fit], draws: Array, runs: Array) -> Array:
    """1/k̄ for each coordinate of θ (R, d), and 0 for an input that is never drawn."""
    inverse = ratio(runs[:, None], draws)
    return np.repeat(inverse.T, [fit.theta.shape[1] for fit in fits], axis=0).T
