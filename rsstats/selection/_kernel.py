"""The stage step, on arrays with a leading axis of replications.

A live selection is this kernel with one replication, and a study is the same kernel with many.
A stage is `observe`, `simulation.simulate`, `record` and `conclude`, in that order. None of them
changes the state it is given, so a stage that fails leaves the last good one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import keep_designs, state_field, take_replications
from rsstats.bands._band import Band
from rsstats.estimators._counts import Counts, Looks
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._moments import RunMoments
from rsstats.estimators._running import RunningEvidence
from rsstats.inputs._input_model import Arrivals, Fit
from rsstats.selection._decision import Decision, decide
from rsstats.selection._procedures import Procedure
from rsstats.simulation._model import Model
from rsstats.simulation._runs import RunPlan, Runs

_LEAST_BATCH_MEANS = 4


@dataclass(frozen=True)
class State:
    """All that is remembered. `columns` (k,) are the designs simulated, `alive` (R, k) survive.

    `ready` (R,) says whether the latest stage was a look.
    """

    columns: Array = state_field("design", key="columns")
    alive: Array = state_field("replication", "design", key="alive")
    ready: Array = state_field("replication", key="ready")
    fits: tuple[Fit, ...] = state_field(key="fits")
    counts: Counts = state_field(key="ledger")
    moments: RunMoments = state_field(key="moments")
    looks: Looks = state_field(key="looks")

    def take(self, rows: Array) -> "State":
        """Keep only these replications."""
        return take_replications(self, rows)

    def pruned(self) -> "State":
        """Forget the designs that survive in no replication."""
        kept, designs = np.flatnonzero(self.alive.any(axis=0)), len(self.columns)
        return self if len(kept) == designs else keep_designs(self, kept, designs)

    def evidence(self, model: Model) -> RunningEvidence:
        return RunningEvidence(
            model, self.counts, self.looks, self.columns, self.alive, self.fits, self.moments
        )


class Opened(NamedTuple):
    """A stage whose data are in, and whose runs are planned."""

    state: State
    plan: RunPlan
    fresh: Array


def init(model: Model, procedure: Procedure, rows: int, *, gradients: bool = False) -> State:
    """The state before any data. `gradients` keeps them even if the band does not need them."""
    band, designs, inputs = procedure.band, len(model.designs), len(model.inputs)
    band.check_model(model)
    history = band.estimator.oldest_stage(1) is not None
    fits = tuple(
        family.empty_fit(rows, skewness=band.skewness, long_run=procedure.long_run)
        for family in model.inputs.values()
    )
    counts = Counts.start(inputs, history=history)
    moments = RunMoments.start(
        model,
        rows,
        gradients=gradients or band.gradients,
        history=history,
        curvature=band.requirements().curvature,
    )
    first_cov = zeros(rows, designs, designs) if band.requirements().first_cov else None
    looks = Looks(zeros(1, dtype=int), counts.observations, counts.runs, first_cov)
    alive = np.ones((rows, designs), dtype=bool, order="F")
    return State(np.arange(designs), alive, zeros(1, dtype=bool), fits, counts, moments, looks)


def observe(model: Model, state: State, batch: Sequence[Arrivals], runs: Array) -> Opened:
    """Fit the new data, and plan `runs` (R,) runs wherever every input has been observed."""
    state = state.pruned()
    fits = tuple(fit.add(arrivals) for fit, arrivals in zip(state.fits, batch, strict=True))
    for fit in fits:
        runs = runs * (fit.count > 0)
    fresh = sum((arrivals.sizes for arrivals in batch), runs) > 0
    stage, gradients = state.counts.stage + 1, state.moments.keeps_gradients
    plan = RunPlan(model, fits, stage, state.columns, state.alive, runs, gradients)
    return Opened(state, plan, fresh)


def record(procedure: Procedure, opened: Opened, runs: Runs | None) -> State:
    """Add the stage's runs (None if it had none), and count a look wherever one is due."""
    (state, plan, fresh), band = opened, procedure.band
    fits = tuple(plan.fits)
    seen = [fit.count for fit in fits]
    observations = np.array(np.broadcast_arrays(*seen)).T if fits else state.counts.observations
    oldest = band.estimator.oldest_stage(plan.stage) or 0
    counts = state.counts.add(observations, plan.runs, oldest)
    moments = state.moments.add(runs, fits, plan.runs, counts.runs, oldest)

    ready = fresh & band.requirements().warm(plan.model, observations, counts.runs)
    for fit in fits:
        if band.requirements().varied_data and not (varied := fit.varied).all():
            ready = ready & varied
        if procedure.long_run:
            ready = ready & (fit.dof >= _LEAST_BATCH_MEANS - 1)
    state = State(state.columns, state.alive, ready, fits, counts, moments, state.looks)
    if ready.any() and (waiting := exploring(plan.model, band, state)).any():
        state = replace(state, ready=ready & ~waiting)
    return replace(state, looks=_counted(plan.model, state))


def mature_count(alpha: float) -> int:
    """The runs or observations by which an event of 1% has shown itself, but for α."""
    return math.ceil(100 * math.log(1 / alpha))


def exploring(model: Model, band: Band, state: State) -> Array:
    """Where looks wait (R,), because the selection is young and some slope is still unknown.

    More data say nothing about an input that no run has drawn, so for that only the runs count.
    """
    counts, enough = state.counts, mature_count(band.alpha)
    few_runs = counts.runs < enough
    young = few_runs | (counts.observations < enough).any(axis=1)
    if not (band.gradients and model.gradient_method.sees_draws and state.fits and young.any()):
        return zeros(1, dtype=bool)
    unexplored = zeros(len(state.alive), dtype=bool)
    if found := state.evidence(model).slopes.unexplored():
        unexplored[found.rows] = True
    return (young & unexplored) | (few_runs & (state.moments.draws == 0).any(axis=1))


def _counted(model: Model, state: State) -> Looks:
    looks, counts = state.looks, state.counts
    if looks.count.all():
        return replace(looks, count=looks.count + state.ready)
    waiting, cov = looks.count == 0, looks.output_cov
    if cov is not None:
        cov = np.where(waiting[:, None, None], state.evidence(model).output_cov, cov)
    return Looks(
        looks.count + state.ready,
        np.where(waiting[:, None], counts.observations, looks.observations),
        np.where(waiting, counts.runs, looks.runs),
        cov,
    )


def conclude(
    model: Model, procedure: Procedure, state: State, *, widths: bool = False
) -> tuple[State, Estimate, Decision]:
    """Estimate, and eliminate where the stage is a look."""
    estimate = procedure.estimator.estimate(state.evidence(model))
    decision = decide(procedure.band, procedure.tolerance, estimate, state.ready, widths=widths)
    return replace(state, alive=decision.alive), estimate, decision
