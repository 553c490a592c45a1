"""What elimination remembers, and when it takes a look.

A look is a stage at which the band is consulted. Stages in the warm-up, stages that bring nothing
new, and stages at which a variance or a slope is still unknown are not looks.
"""

from dataclasses import dataclass, replace

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import state_field
from rsstats.bands._band import Band
from rsstats.bands._youth import is_young, mature_count
from rsstats.estimators._counts import Counts, Looks
from rsstats.estimators._moments import RunMoments
from rsstats.estimators._running import RunningEvidence
from rsstats.procedures._stage import Stage, Standing
from rsstats.simulation._model import Model

_LEAST_BATCH_MEANS = 4


@dataclass(frozen=True)
class EliminationState:
    """Running sums of the schedule and of the runs. `ready` says if the latest stage was a look."""

    ready: Array = state_field("replication", key="ready")
    counts: Counts = state_field(key="ledger")
    moments: RunMoments = state_field(key="moments")
    looks: Looks = state_field(key="looks")

    def evidence(self, standing: Standing) -> RunningEvidence:
        model, columns, alive = standing.model, standing.columns, standing.survivors
        return RunningEvidence(
            model, self.counts, self.looks, columns, alive, standing.fits, self.moments
        )


def first_state(band: Band, model: Model, rows: int, *, gradients: bool) -> EliminationState:
    band.check_model(model)
    needs, designs = band.requirements(), len(model.designs)
    history = band.estimator.oldest_stage(1) is not None
    counts = Counts.start(len(model.inputs), history=history)
    moments = RunMoments.start(
        model,
        rows,
        gradients=gradients,
        history=history,
        curvature=needs.curvature,
        shapes=needs.guards,
    )
    first_cov = zeros(rows, designs, designs) if needs.first_cov else None
    looks = Looks(zeros(1, dtype=int), counts.observations, counts.runs, first_cov)
    return EliminationState(zeros(1, dtype=bool), counts, moments, looks)


def next_state(band: Band, state: EliminationState, stage: Stage) -> EliminationState:
    """Add the stage's runs, and count a look wherever one is due."""
    standing, runs, needs = stage.standing, stage.plan.runs, band.requirements()
    oldest = band.estimator.oldest_stage(standing.stage) or 0
    counts = state.counts.add(standing.observations, runs, oldest)
    moments = state.moments.add(stage.made, stage.plan, counts.runs, oldest)

    fresh = sum((arrivals.sizes for arrivals in stage.arrivals), runs) > 0
    ready = fresh & needs.warm(standing.model, counts.observations, counts.runs)
    for fit in standing.fits:
        if needs.varied_data and not (varied := fit.varied).all():
            ready = ready & varied
        if fit.long_run:
            ready = ready & (fit.dof >= _LEAST_BATCH_MEANS - 1)
    state = replace(state, ready=ready, counts=counts, moments=moments)
    if ready.any() and (waiting := still_exploring(band, state, standing)).any():
        state = replace(state, ready=ready & ~waiting)
    return replace(state, looks=_counted(state, standing))


def still_exploring(band: Band, state: EliminationState, standing: Standing) -> Array:
    """Where looks wait (R,), because the selection is young and some slope is still unknown.

    More data say nothing about an input that no run has drawn, so for that only the runs count.
    """
    counts = state.counts
    few_runs = counts.runs < mature_count(band.alpha)
    young = is_young(band.alpha, counts.observations, counts.runs)
    found = state.evidence(standing).slopes.unexplored() if band.gradients and young.any() else None
    if found is None:
        return zeros(1, dtype=bool)
    unexplored = zeros(len(standing.survivors), dtype=bool)
    unexplored[found.rows] = True
    return (young & unexplored) | (few_runs & (state.moments.draws == 0).any(axis=1))


def _counted(state: EliminationState, standing: Standing) -> Looks:
    looks, counts = state.looks, state.counts
    if looks.count.all():
        return replace(looks, count=looks.count + state.ready)
    waiting, cov = looks.count == 0, looks.output_cov
    if cov is not None:
        cov = np.where(waiting[:, None, None], state.evidence(standing).output_cov, cov)
    return Looks(
        looks.count + state.ready,
        np.where(waiting[:, None], counts.observations, looks.observations),
        np.where(waiting, counts.runs, looks.runs),
        cov,
    )
