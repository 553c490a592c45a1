"""The record of one replication, stage by stage."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.estimators._evidence import Estimate
from rsstats.selection._decision import Decision
from rsstats.selection._kernel import State
from rsstats.selection._procedures import Procedure
from rsstats.simulation._model import Model

if TYPE_CHECKING:
    import xarray as xr

DESIGN_FIELDS = ("columns", "estimate", "lower", "upper", "alive")


class StageRecord(NamedTuple):
    """One stage, signed for maximisation. The `DESIGN_FIELDS` cover the designs that entered it.

    `sizes` and `runs` are the stage's own; `epsilon` bounds the leader's shortfall from the best.
    `blind` marks an elimination or a stop that rested on a sample variance of 0.
    """

    columns: Array
    estimate: Array
    lower: Array
    upper: Array
    alive: Array
    sizes: Array
    theta: Array
    runs: int
    looked: bool
    blind: bool
    leader: int
    status: int
    epsilon: float


def stage_record(
    procedure: Procedure,
    state: State,
    estimate: Estimate,
    decision: Decision,
    sizes: Array,
    runs: int,
) -> StageRecord:
    """The record of a state with one replication, from a decision that has its widths."""
    entered = np.flatnonzero(estimate.evidence.alive[0])
    mean, alive = estimate.mean[0, entered], decision.alive[0, entered]
    leader = int(np.searchsorted(entered, decision.leader[0]))
    lower, upper = np.full(len(mean), -np.inf), np.full(len(mean), np.inf)
    epsilon, blind = np.inf, False
    if decision.widths is not None:
        widths = decision.widths[0][np.ix_(entered, entered)]
        lower, upper = theory.mcb_intervals(mean, widths)
        others = alive & (np.arange(len(mean)) != leader)
        shortfalls = procedure.band.shortfall_bound(mean - mean[leader], widths[:, leader])
        epsilon = float(shortfalls.max(where=others, initial=0.0))
        if procedure.band.requirements().estimates_noise and (
            decision.status[0] or not alive.all()
        ):
            variances = theory.pair_variances(estimate.evidence.output_cov[0])
            constant = variances[np.ix_(entered, entered)] == 0
            beats = mean[:, None] - mean + widths < 0
            blind = bool(
                np.any(~alive & ~(beats & ~constant).any(axis=1))
                or (decision.status[0] and np.any(others & constant[leader]))
            )
    if not state.counts.runs[0]:
        mean = np.full(len(mean), np.nan)
    thetas = [np.where(fit.count[0] > 0, fit.reported_theta()[0], np.nan) for fit in state.fits]
    return StageRecord(
        state.columns[entered],
        mean,
        lower,
        np.where(alive, upper, 0.0),
        alive,
        sizes,
        np.concatenate([np.empty(0), *thetas]),
        runs,
        bool(state.ready[0]),
        blind,
        int(state.columns[entered][leader]),
        int(decision.status[0]),
        epsilon,
    )


def in_own_sign(model: Model, estimate: Array, lower: Array, upper: Array) -> tuple[Array, ...]:
    return (estimate, lower, upper) if model.goal == "max" else (0 - estimate, 0 - upper, 0 - lower)


def trace_dataset(model: Model, records: Sequence[StageRecord]) -> "xr.Dataset":
    """The records over `stage` and `design`, in the output's own sign; NaN once a design fell."""
    import xarray as xr

    values = np.full((3, len(records), len(model.designs)), np.nan)
    alive = np.zeros(values.shape[1:], dtype=bool)
    for t, record in enumerate(records):
        values[:, t, record.columns] = record.estimate, record.lower, record.upper
        alive[t, record.columns] = record.alive
    estimate, lower, upper = in_own_sign(model, *values)

    def column(name: str, kind: type, *shape: int) -> Array:
        found: Array = np.array([getattr(record, name) for record in records], dtype=kind)
        return found.reshape(len(records), *shape)

    grid = ("stage", "design")
    interval = f"mean less the {'largest' if model.goal == 'max' else 'smallest'} other mean"
    return xr.Dataset(
        {
            "estimate": (grid, estimate),
            "lower": (grid, lower, {"long_name": f"lower limit of the {interval}"}),
            "upper": (grid, upper, {"long_name": f"upper limit of the {interval}"}),
            "alive": (grid, alive),
            "leader": ("stage", model.design_labels.coordinate[column("leader", int)]),
            "epsilon": ("stage", column("epsilon", float)),
            "looked": ("stage", column("looked", bool)),
            "runs": ("stage", column("runs", int).cumsum()),
            "observations": (("stage", "input"), column("sizes", int, len(model.inputs)).cumsum(0)),
            "theta": (("stage", "parameter"), column("theta", float, model.theta_size)),
        },
        coords={
            "stage": np.arange(1, len(records) + 1),
            "design": model.design_labels.coordinate,
            "input": np.array(list(model.inputs), dtype=str),
            "parameter": model.theta_names,
        },
    )
