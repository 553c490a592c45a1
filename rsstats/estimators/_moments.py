"""Running moments of the runs."""

from dataclasses import dataclass

import numpy as np

from rsstats._arrays import Array, inner, ratio, take_columns, take_rows, zeros
from rsstats.estimators._history import History
from rsstats.simulation._runs import Runs


@dataclass(frozen=True)
class RunMoments:
    """The mean and the centred co-moment matrix of (X − offset, Z, θ̂), over all runs so far.

    The `offset` (R, k) is the first run's outputs, so outputs near 1e9 lose nothing. Z is absent
    where draws are not seen, and θ̂ where no gradient is wanted. `rise_by_step` (R, k, d) and
    `step_by_step` (R, d, d) are the normal equations of the central differences. `history` holds
    each stage's sum of X − offset so far.
    """

    offset: Array
    mean: Array
    comoment: Array
    draws: Array
    rise_by_step: Array
    step_by_step: Array
    history: History | None

    @classmethod
    def start(
        cls, rows: int, designs: int, inputs: int, *, extra: int, nudged: int, history: bool
    ) -> "RunMoments":
        """`extra` counts the columns of Z and θ̂, and `nudged` the coordinates that are nudged."""
        size = designs + extra
        return cls(
            offset=zeros(rows, designs),
            mean=zeros(rows, size),
            comoment=zeros(rows, size, size),
            draws=zeros(1, inputs, dtype=int),
            rise_by_step=zeros(rows, designs, nudged),
            step_by_step=zeros(rows, nudged, nudged),
            history=History.of(np.zeros((1, rows, designs))) if history else None,
        )

    def add(
        self, runs: Runs | None, theta: Array, added: Array, total: Array, oldest: int
    ) -> "RunMoments":
        """Merge a stage of `added` runs, made under `theta`, which brings them to `total`."""
        offset, mean, comoment, draws = self.offset, self.mean, self.comoment, self.draws
        rise_by_step, step_by_step = self.rise_by_step, self.step_by_step
        designs = offset.shape[1]
        if runs is not None:
            before = total - added
            if not before.all():
                first = np.where((before == 0)[:, None], runs.table[:, :designs, 0], offset)
                offset = np.asfortranarray(first)
            mean, comoment = self._merged(runs.table, offset, theta, added, total)
            draws = draws + runs.draws
            if runs.steps.shape[2]:
                weighted = runs.steps * added[:, None, None]
                rise_by_step = rise_by_step + inner(runs.rises, weighted)
                step_by_step = step_by_step + inner(runs.steps, weighted)
        history = self.history and self.history.append(mean[:, :designs] * total[:, None], oldest)
        return RunMoments(offset, mean, comoment, draws, rise_by_step, step_by_step, history)

    def _merged(
        self, table: Array, offset: Array, theta: Array, added: Array, total: Array
    ) -> tuple[Array, Array]:
        """Chan's update: the stage's own co-moments, plus a term for the shift in the mean."""
        (rows, width, runs), size = table.shape, self.mean.shape[1]
        table[:, : offset.shape[1]] -= offset[:, :, None]
        present = None if added.min() == runs else (np.arange(runs) < added[:, None])[:, None, :]
        if present is not None:
            table *= present
        shift = np.empty((rows, size), order="F")
        shift[:, :width] = table.sum(axis=2) / np.maximum(added, 1)[:, None]
        if runs > 1:
            table -= shift[:, :width, None]
            if present is not None:
                table *= present
        if size > width:
            shift[:, width:] = theta
        shift -= self.mean
        share = ratio(added, total)[:, None]
        scaled = (shift * np.sqrt(share * (total - added)[:, None]))[:, :, None]
        comoment = inner(scaled, scaled)
        comoment += self.comoment
        if runs > 1:
            comoment[:, :width, :width] += inner(table, table)
        return self.mean + share * shift, comoment

    def take(self, rows: Array) -> "RunMoments":
        names = ("offset", "mean", "comoment", "draws", "rise_by_step", "step_by_step")
        arrays = {name: take_rows(getattr(self, name), rows) for name in names}
        return RunMoments(**arrays, history=self.history and self.history.take(rows))

    def keep(self, columns: Array) -> "RunMoments":
        """Keep only these designs."""
        kept = np.concatenate([columns, np.arange(self.offset.shape[1], self.mean.shape[1])])
        return RunMoments(
            take_columns(self.offset, columns, 1),
            take_columns(self.mean, kept, 1),
            take_columns(self.comoment, kept, 1, 2),
            self.draws,
            take_columns(self.rise_by_step, columns, 1),
            self.step_by_step,
            self.history and self.history.keep(columns),
        )
