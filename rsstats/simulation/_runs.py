"""One stage's simulation: which runs to make, and what the kernel keeps of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsstats._core.arguments import MAX_STAGE_OUTPUTS
from rsstats._core.arrays import Array, inner, zeros
from rsstats._core.errors import SettingError
from rsstats.inputs._family import Parameters
from rsstats.inputs._fit import InputFit
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._gradients import Nudge, nudges
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._streams import Streams

_TERMS_AT_ONCE = 200_000


@dataclass(frozen=True)
class RunPlan:
    """The runs of one stage: `runs` (R,) of each design in `columns` that is `alive` (R, k)."""

    model: Model
    fits: Sequence[InputFit]
    stage: int
    columns: Array
    alive: Array
    runs: Array
    gradients: bool
    sum_draws: bool = False

    @cached_property
    def nudges(self) -> list[Nudge]:
        wanted = self.gradients and self.model.gradient_method.nudges_inputs
        return nudges(self.fits) if wanted else []

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.runs.max()), len(self.alive)

    @cached_property
    def present(self) -> Array:
        """Which runs count, of shape (runs, R): replications with fewer runs are padded."""
        return np.arange(self.shape[0])[:, None] < self.runs

    def scenarios(self) -> list[list[Parameters]]:
        """The inputs' parameters: first at θ̂, and then above and below it for each nudge."""
        fitted: list[Parameters] = [fit.parameters(fit.theta) for fit in self.fits]
        return [fitted] + [
            [*fitted[: nudge.input], self.fits[nudge.input].parameters(theta), *rest]
            for nudge in self.nudges
            for rest in [fitted[nudge.input + 1 :]]
            for theta in (nudge.above, nudge.below)
        ]


class Runs(NamedTuple):
    """What a stage's runs showed, for maximisation.

    `table` (R, k + d, runs) holds each run's outputs X and then its Z; without seen draws it holds
    X alone. `draws` (R, S) counts the draws behind Z. `rises` (R, k, nudges) and `steps`
    (R, d, nudges) are the central differences of the mean outputs and of θ. `draw_sums`
    (R, d, d + 1), if the plan asks for it, has each input's sums of u uᵀ over its single draws and
    then those of u, for u = D less the fit's anchor.
    """

    table: Array
    draws: Array
    rises: Array
    steps: Array
    failed: Array
    draw_sums: Array


def simulate(
    plan: RunPlan, streams: Streams, habits: Habits, *, strict: bool = True, workers: int = 1
) -> Runs:
    """Make the planned runs. Unless `strict`, replications whose runs fail are marked."""
    if plan.shape[0] * plan.alive.size > MAX_STAGE_OUTPUTS:
        raise SettingError(
            f"{plan.shape[0]:,} runs of {plan.alive.size:,} designs in one stage is past the limit "
            f"of {MAX_STAGE_OUTPUTS:,} outputs"
        )
    needed = plan.present[:, None, :] & plan.alive.T
    variates = [Variates(plan.model, p, plan.shape, streams, plan.stage) for p in plan.scenarios()]
    outputs = [
        call_simulator(each, plan.columns, needed, habits, strict=strict, workers=workers)
        for each in variates
    ]
    values = [each.values for each in outputs]
    if not (plan.gradients and plan.model.gradient_method.sees_draws and plan.fits):
        return assemble(plan, values)
    counts = outputs[0].counts
    thetas, origins = [fit.theta for fit in plan.fits], [fit.origin for fit in plan.fits]
    draws = (counts * plan.present).sum(axis=1).T
    runs = assemble(plan, values, influence(variates[0], counts, thetas, origins), draws)
    if plan.sum_draws:
        runs = runs._replace(draw_sums=_draw_sums(variates[0], counts * plan.present, plan.fits))
    return runs


def _drawn(
    variates: Variates, s: int, counts: Array, origin: Array
) -> Iterator[tuple[Array, Array | None]]:
    """Input s's variates (draws, runs, R) in pieces, with a mask if some were not consumed."""
    size = variates.shape[0] * variates.shape[1] * variates.families[s].dimension
    most, step = int(counts.max()), max(_TERMS_AT_ONCE // size, 1)
    for start in range(0, most, step):
        made = [variates.take(s, k) for k in range(start, min(start + step, most))]
        values = made[0][None] if len(made) == 1 else np.stack(made)
        used = start + np.arange(len(made))[:, None, None] < counts if counts.min() < most else None
        yield values - origin if origin.any() else values, used


def influence(
    variates: Variates, counts: Array, thetas: Sequence[Array], origins: Sequence[Array]
) -> Array:
    """Z, of shape (runs, d, R): each run's sum of I⁻¹ × score, over its first `counts` draws."""
    total = np.zeros((variates.shape[0], variates.model.theta_size, variates.shape[1]))
    for s, part in enumerate(variates.model.theta_slices):
        for values, used in _drawn(variates, s, counts[s], origins[s]):
            terms = variates.families[s].influence(values, thetas[s])
            if used is not None:
                terms = terms * used[..., None]
            total[:, part] += (terms[0] if len(terms) == 1 else terms.sum(axis=0)).transpose(
                0, 2, 1
            )
    return total


def _draw_sums(variates: Variates, counts: Array, fits: Sequence[InputFit]) -> Array:
    rows, dimension = variates.shape[1], variates.model.theta_size
    total = zeros(rows, dimension, dimension + 1)
    for s, (fit, part) in enumerate(zip(fits, variates.model.theta_slices, strict=True)):
        for values, used in _drawn(variates, s, counts[s], fit.origin):
            terms = fit.family.statistic(values) - fit.anchor
            if used is not None:
                terms *= used[..., None]
            terms = terms.reshape(-1, *terms.shape[2:]).transpose(1, 2, 0)
            total[:, part, part] += inner(terms, terms)
            total[:, part, -1] += terms.sum(axis=2)
    return total


def assemble(
    plan: RunPlan, outputs: Sequence[Array], scores: Array | None = None, draws: Array | None = None
) -> Runs:
    """Turn each scenario's outputs (runs, k, R), which are used up, into the stage's record."""
    rows, designs = plan.alive.shape
    failed = np.zeros(rows, dtype=bool)
    for values in outputs:
        if np.isnan(values.sum()):
            failed |= np.isnan(values).any(axis=(0, 1))
            values[np.isnan(values)] = 0.0
        if plan.model.goal == "min":
            np.negative(values, out=values)
    rises = zeros(rows, designs, len(plan.nudges))
    steps = zeros(rows, plan.model.theta_size, len(plan.nudges))
    for n, nudge in enumerate(plan.nudges):
        change = (outputs[1 + 2 * n] - outputs[2 + 2 * n]) * plan.present[:, None, :]
        rises[:, :, n] = (change.sum(axis=0) / np.maximum(plan.runs, 1)).T
        steps[:, plan.model.theta_slices[nudge.input], n] = nudge.above - nudge.below
    table = outputs[0] if scores is None else np.concatenate([outputs[0], scores], axis=1)
    if draws is None:
        draws = zeros(1, len(plan.fits), dtype=int)
    return Runs(table.T, draws, rises, steps, failed, zeros(1, 0, 0))
