"""What a selection has found, as plain data. `Result`, the summary and the report all read this."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array, ratio
from rsstats._core.errors import DataError
from rsstats.bands._guarantee import Guarantee
from rsstats.inputs._origins import DataRead, source_of
from rsstats.inputs._unused import UnusedData
from rsstats.procedures._checks import CheckedSteps, has_band
from rsstats.procedures._decision import Status
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.procedures._revision import spells_out
from rsstats.procedures._uncertainty import Uncertainty
from rsstats.procedures.trace_driven._method import TraceDriven, trial_counts
from rsstats.procedures.trace_driven._progress import TrialCounts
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
    """Each design's latest estimate and limits, in its own sign, and the stage that it fell.

    `fell` is 0 for a survivor. If the method revises, it is the start of the present spell out.
    """

    estimate: Array
    lower: Array
    upper: Array
    fell: Array


class Means(NamedTuple):
    """Each design's mean in the output's own sign, as it was at the last `stage` that it entered.

    That is the stage at which it fell, or the latest one if it survives or the method revises. The
    `standard_error` counts the data's error and the simulation's, and is NaN where unknown. Designs
    share most of that error, so their differences are known far better than it suggests.
    """

    mean: Array
    standard_error: Array
    stage: Array


class Shares(NamedTuple):
    """Each input's share, and the simulation's, of the variance of the lead over `rival`."""

    rival: int | None
    values: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """A snapshot, which holds none of the kernel's state. Designs are positions in the model.

    `data` are the batches accepted, and `unused` any that were given and never needed. `notes` are
    the reader's warnings, `faults` those about the simulator, and `cautions` the method's own.
    `trials` is None unless the method is trace-driven.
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
    trials: TrialCounts | None = None
    notes: tuple[str, ...] = ()
    unused: tuple[Any, ...] = ()
    band_note: str = ""  # that a resumed file keeps an earlier band, which is no reason for doubt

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
    def revises(self) -> bool:
        return self.method.kernel_hooks().revises

    @cached_property
    def changes_of_mind(self) -> dict[int, Array]:
        """The designs that came back after they had fallen, by the stage at which they did."""
        if not self.revises:
            return {}
        pairs = enumerate(itertools.pairwise(self.records), 2)
        back = {stage: now.columns[now.alive & ~before.alive] for stage, (before, now) in pairs}
        return {stage: designs for stage, designs in back.items() if len(designs)}

    @cached_property
    def binding(self) -> dict[int, StageRecord]:
        """The records, by stage, that the answer rests on: if it revises, only the last look."""
        stages = dict(enumerate(self.records, 1))
        if not self.revises:
            return stages
        looks = [stage for stage, record in stages.items() if record.looked]
        return {stage: stages[stage] for stage in looks[-1:]}

    @property
    def has_runs(self) -> bool:
        return any(record.runs for record in self.records)

    @property
    def has_looked(self) -> bool:
        return any(record.looked for record in self.records)

    @property
    def has_intervals(self) -> bool:
        """Whether the method gives intervals at all. A band's are infinite until the first look."""
        return has_band(self.method) or self.has_looked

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
        stages = self.binding.items()
        return [stage for stage, each in stages if (each.upper[~each.alive] > 0).any()]

    @property
    def guarantee(self) -> Guarantee:
        """The method's own, unless that is its band's and it has overruled the band."""
        inherited = (
            type(self.method).guarantee is Procedure.guarantee or not self.promised.statement
        )
        if inherited and has_band(self.method) and self.overruled:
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
            fell[record.columns] = spells_out(fell[record.columns], record.alive, stage)
        estimate, lower, upper = in_own_sign(self.model, *values)
        return DesignTable(estimate, lower, upper, fell)

    def means(self) -> Means:
        designs = len(self.model.designs)
        errors, stages = np.full(designs, np.nan), np.zeros(designs, dtype=int)
        for stage, record in enumerate(self.records, 1):
            stages[record.columns] = stage
            if len(record.fallen_errors):
                errors[record.columns[~record.alive]] = record.fallen_errors
        if self.uncertainty is None:  # with no gradients, any recorded error lacks the data's part
            errors[:] = np.nan
        elif self.has_looked:
            covariance = self.uncertainty.covariance
            errors[covariance.columns] = np.sqrt(np.maximum(np.diag(covariance.total()[0]), 0))
        return Means(self.table().estimate, errors, stages)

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

    def observations_used(self, name: str) -> int:
        """Those of an input that were fitted, or that trials have used up."""
        if self.trials is None:
            return self.inputs[name].observations
        return int(self.trials.used[list(self.inputs).index(name)])

    @property
    def all_batches(self) -> list[CheckedBatch]:
        """With those left over after the stop, which add to the diagnostics' power."""
        return self._checked_batches[0]

    @property
    def refused(self) -> list[str]:
        """What is wrong with each unused batch that `all_batches` had to leave out."""
        return self._checked_batches[1]

    @cached_property
    def _checked_batches(self) -> tuple[list[CheckedBatch], list[str]]:
        batches, refused = list(self.data), []
        for number, batch in enumerate(self.unused, len(batches) + 1):
            try:
                given = {} if batch is None else batch
                batches.append(checked_batch(self.model, given, f"batch {number}", batches))
            except DataError as error:
                refused.append(str(error))
        return batches, refused

    @cached_property
    def diagnoses(self) -> list[str]:
        """How the data appear to break the assumptions. The slow tests run on demand."""
        inputs, traced = self.model.inputs, self.trials is not None
        return diagnoses(inputs, self.all_batches, self.method.long_run, traced)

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
        if isinstance(fit, UnusedData):
            inputs[name] = FittedInput(int(fit.count[0]), True, name in habits.drawn, {}, None)
            continue
        count, varied = int(fit.count[0]), bool(fit.varied[0])
        fitted = fit.sampler().parameters if count else {}
        parameters = {key: float(value[0]) for key, value in fitted.items()}
        caution = fit.caution() if varied else None
        inputs[name] = FittedInput(count, varied, name in habits.drawn, parameters, caution)
    hooks, cautions = method.kernel_hooks(), steps.cautions(state.own, standing)
    if status_of(standing.model, records) == Status.UNDECIDED:
        survivors = (state.last_look or standing).survivors[0]
        cautions += tuple(hooks.waiting(state.own, standing, survivors))
    return Outcome(
        standing.model,
        method,
        seed,
        runs,
        tuple(records),
        tuple(data),
        inputs,
        steps.guarantee(standing.model),
        hooks.uncertainty(state.own, standing),
        cautions,
        tuple(sorted(habits.faults)),
        trial_counts(state.own, standing) if isinstance(method, TraceDriven) else None,
    )
