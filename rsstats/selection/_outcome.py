"""What a selection has found, as plain data. `Result`, the summary and the report all read this."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array, ratio
from rsstats._core.errors import DataError
from rsstats.bands._guarantee import Guarantee
from rsstats.inputs._origins import DataRead, source_of
from rsstats.procedures._checks import CheckedSteps
from rsstats.procedures._decision import Status
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.procedures._uncertainty import Uncertainty
from rsstats.selection._batch import CheckedBatch, checked_batch
from rsstats.selection._diagnoses import diagnoses
from rsstats.selection._kernel import State
from rsstats.selection._trace import StageRecord, in_own_sign, status_of
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import SizeRule


class FittedInput(NamedTuple):
    """One input's fit: its observations, whether they differ, and whether any run has drawn it."""

    observations: int
    varied: bool
    drawn: bool
    parameters: dict[str, float]
    caution: str | None


class DesignTable(NamedTuple):
    """Each design's latest estimate and limits, in its own sign, and the stage that it fell."""

    estimate: Array
    lower: Array
    upper: Array
    fell: Array


class Shares(NamedTuple):
    """Each input's share, and the simulation's, of the variance of the lead over `rival`."""

    rival: int | None
    values: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """A snapshot, which holds none of the kernel's state. Designs are positions in the model.

    `data` are the batches accepted, and `unused` any that were given and never needed. `notes` are
    the reader's warnings, `faults` those about the simulator, and `cautions` the method's own.
    """

    model: Model
    method: Method[Any]
    seed: int
    runs: SizeRule
    records: tuple[StageRecord, ...]
    data: tuple[CheckedBatch, ...]
    inputs: dict[str, FittedInput]
    promised: Guarantee
    uncertainty: Uncertainty | None
    cautions: tuple[str, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...] = ()
    unused: tuple[Any, ...] = ()

    @property
    def status(self) -> Status:
        return status_of(self.model, self.records)

    @property
    def leader(self) -> int:
        return self.records[-1].leader if self.records else 0

    @property
    def survivors(self) -> Array:
        if not self.records:
            return np.arange(len(self.model.designs))
        return self.records[-1].columns[self.records[-1].alive]

    @property
    def has_runs(self) -> bool:
        return any(record.runs for record in self.records)

    @property
    def has_looked(self) -> bool:
        return any(record.looked for record in self.records)

    @property
    def has_intervals(self) -> bool:
        """Whether the method gives intervals at all. A band's are infinite until the first look."""
        return isinstance(self.method, Procedure) or self.has_looked

    @property
    def can_forecast(self) -> bool:
        known = self.uncertainty is not None and self.epsilon < np.inf
        return known and self.status == Status.UNDECIDED

    @cached_property
    def epsilon(self) -> float:
        """The bound on the leader's shortfall, from the last look."""
        looks = [stage for stage, record in enumerate(self.records, 1) if record.looked]
        if not looks:
            return 0.0 if len(self.model.designs) == 1 else np.inf
        if set(self.overruled) - {looks[-1]}:  # a design that is no longer run may be the best
            return np.inf
        last = self.records[looks[-1] - 1]
        if last.leader == self.leader:
            return last.epsilon
        # The lead has changed since, at a stage that was no look.
        return max(last.epsilon, -float(last.lower[last.columns == self.leader][0]))

    @cached_property
    def overruled(self) -> list[int]:
        """The stages at which a design fell that its interval did not rule out."""
        stages = enumerate(self.records, 1)
        return [stage for stage, each in stages if (each.upper[~each.alive] > 0).any()]

    @property
    def guarantee(self) -> Guarantee:
        """The method's own, unless that is its band's and it has overruled the band."""
        inherited = (
            type(self.method).guarantee is Procedure.guarantee or not self.promised.statement
        )
        if inherited and isinstance(self.method, Procedure) and self.overruled:
            return Guarantee(
                "none",
                f"At stage {self.overruled[0]} it dropped a design that its intervals had not "
                "ruled out.",
                caveats=self.promised.caveats,
            )
        return self.promised

    def runs_by_design(self) -> Array:
        total = np.zeros(len(self.model.designs), dtype=int)
        for record in self.records:
            total[record.columns] += record.design_runs
        return total

    def table(self) -> DesignTable:
        values = np.tile([[np.nan], [-np.inf], [np.inf]], len(self.model.designs))
        fell = np.zeros(len(self.model.designs), dtype=int)
        for stage, record in enumerate(self.records, 1):
            values[0, record.columns] = record.estimate
            if record.looked:
                values[1:, record.columns] = record.lower, record.upper
            fell[record.columns[~record.alive]] = stage
        estimate, lower, upper = in_own_sign(self.model, *values)
        return DesignTable(estimate, lower, upper, fell)

    def shares(self) -> Shares:
        """Against the design that is hardest to tell from the leader. All 0 if there is none."""
        if self.uncertainty is None or len(self.uncertainty.means) < 2:
            return Shares(None, np.zeros(len(self.inputs) + 1))
        rival = self.uncertainty.closest_rival(self.leader)
        parts = self.uncertainty.variance_by_source(self.leader, rival)
        return Shares(rival, ratio(parts, parts.sum()))

    def shown_shares(self) -> Shares | None:
        """The shares, if the method acts on all their sources and there is any variance."""
        if self.uncertainty is None or not self.uncertainty.counts_inputs:
            return None
        return shares if (shares := self.shares()).values.sum() > 0 else None

    @cached_property
    def all_batches(self) -> list[CheckedBatch]:
        """With those left over after the stop, which add to the diagnostics' power."""
        batches = list(self.data)
        for batch in self.unused:
            with contextlib.suppress(DataError):
                batches.append(checked_batch(self.model, batch, "a later batch", batches))
        return batches

    @cached_property
    def diagnoses(self) -> list[str]:
        """How the data appear to break the assumptions. The slow tests run on demand."""
        return diagnoses(self.model.inputs, self.all_batches, self.method.long_run)

    @cached_property
    def sources(self) -> dict[str, DataRead]:
        return {
            name: source_of((len(batch[s]), batch.origins[s]) for batch in self.all_batches)
            for s, name in enumerate(self.model.inputs)
        }


def snapshot(
    method: Method[Any],
    seed: int,
    runs: SizeRule,
    state: State,
    records: Sequence[StageRecord],
    data: Sequence[CheckedBatch],
    habits: Habits,
) -> Outcome:
    """Read from a live selection's state all that its result will ever need."""
    standing, steps = state.standing, CheckedSteps(method)
    inputs = {}
    for name, fit in zip(standing.model.inputs, standing.fits, strict=True):
        count, varied = int(fit.count[0]), bool(fit.varied[0])
        fitted = fit.sampler().parameters if count else {}
        parameters = {key: float(value[0]) for key, value in fitted.items()}
        caution = fit.caution() if varied else None
        inputs[name] = FittedInput(count, varied, name in habits.drawn, parameters, caution)
    return Outcome(
        standing.model,
        method,
        seed,
        runs,
        tuple(records),
        tuple(data),
        inputs,
        steps.guarantee(standing.model),
        method.kernel_hooks().uncertainty(state.own, standing),
        steps.cautions(state.own, standing),
        tuple(sorted(habits.faults)),
    )
