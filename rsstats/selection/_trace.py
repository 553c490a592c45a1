"""The record of one replication, stage by stage."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.procedures._decision import Decision, Intervals, Status
from rsstats.procedures._method import Method
from rsstats.procedures._stage import Standing
from rsstats.procedures.trace_driven._method import TraceDriven
from rsstats.simulation._model import Model

if TYPE_CHECKING:
    import xarray as xr

NO_ERRORS = np.empty(0)


class StageRecord(NamedTuple):
    """One stage, signed for maximisation. The first six cover the designs that entered it.

    `sizes` are the stage's own observations, and `runs` the most that any design made in it. The
    stage was a look if it has intervals; see `Intervals` for `epsilon` and `blind`.
    `fallen_errors` are the standard errors of the means of the designs that fell for good at this
    stage. It is empty if they are unknown.
    """

    columns: Array
    estimate: Array
    lower: Array
    upper: Array
    alive: Array
    design_runs: Array
    sizes: Array
    theta: Array
    runs: int
    looked: bool
    blind: bool
    leader: int
    status: int
    epsilon: float
    fallen_errors: Array = NO_ERRORS


def stage_record(standing: Standing, decision: Decision, sizes: Array, runs: Array) -> StageRecord:
    """The record of one replication's decision, from its standing before it and its runs (k,)."""
    entered = np.flatnonzero(standing.survivors[0])
    found = decision.intervals(entered)
    infinite = np.full(len(entered), np.inf)
    lower, upper, epsilon, blind = found or Intervals(-infinite, infinite, np.inf)
    thetas = [np.where(fit.count[0] > 0, fit.reported_theta()[0], np.nan) for fit in standing.fits]
    return StageRecord(
        standing.columns[entered],
        decision.means[0, entered],
        lower,
        upper,
        decision.survivors[0, entered],
        runs[entered],
        sizes,
        np.concatenate([np.empty(0), *thetas]),
        int(runs.max()),
        found is not None,
        blind,
        int(standing.columns[decision.leader[0]]),
        int(decision.status[0]),
        epsilon,
    )


def with_fallen_errors(record: StageRecord, decision: Decision) -> StageRecord:
    """For a live selection, whose every column entered the stage. Most stages cost nothing."""
    if record.alive.all():
        return record
    errors = decision.standard_errors()[~record.alive]
    return record if np.isnan(errors).all() else record._replace(fallen_errors=errors)


def status_of(model: Model, records: Sequence[StageRecord]) -> Status:
    return Status(records[-1].status) if records else Status(len(model.designs) == 1)


def in_own_sign(model: Model, estimate: Array, lower: Array, upper: Array) -> tuple[Array, ...]:
    return (estimate, lower, upper) if model.goal == "max" else (0 - estimate, 0 - upper, 0 - lower)


def trace_dataset(
    model: Model, method: Method[Any], records: Sequence[StageRecord]
) -> "xr.Dataset":
    """The records over `stage` and `design`, in the output's own sign; NaN once a design stops."""
    import xarray as xr

    values = np.full((3, len(records), len(model.designs)), np.nan)
    alive = np.zeros(values.shape[1:], dtype=bool)
    design_runs = np.zeros(alive.shape, dtype=int)
    for t, record in enumerate(records):
        values[:, t, record.columns] = record.estimate, record.lower, record.upper
        alive[t, record.columns], design_runs[t, record.columns] = record.alive, record.design_runs
    estimate, lower, upper = in_own_sign(model, *values)

    def column(name: str, kind: type, *shape: int) -> Array:
        found: Array = np.array([getattr(record, name) for record in records], dtype=kind)
        return found.reshape(len(records), *shape)

    grid = ("stage", "design")
    interval = f"mean less the {'largest' if model.goal == 'max' else 'smallest'} other mean"
    dataset = xr.Dataset(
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
    if isinstance(method, TraceDriven):
        dataset["trials"] = dataset["runs"] // method.repeats
    if method.kernel_hooks().allocates:
        dataset["design_runs"] = grid, design_runs.cumsum(axis=0)
        dataset["runs"] = dataset["design_runs"].max("design")
    return dataset
