"""Comparing all the designs on resampled data, with more runs for as long as they can help."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._mcb import OneLookBand
from rsstats.inputs._batch_means import BatchMeans
from rsstats.inputs._input_model import Arrivals
from rsstats.procedures._elimination import Procedure
from rsstats.selection import _kernel as kernel
from rsstats.selection.cross_check._job import (
    NUMBERS_AT_ONCE,
    PROGRESS_STEPS,
    Allowance,
    CrossCheckJob,
    fewest_runs,
)
from rsstats.selection.cross_check._shortfall import Expected, RunDifferences, Shortfall
from rsstats.simulation._fixed_runs import check_portable
from rsstats.simulation._model import Model
from rsstats.simulation._runs import simulate

_FIRST_LOOK = {False: 100, True: 1_000}  # the fewest runs, by whether the simulator is vectorized
_EARLY_LEVEL = 0.2  # the part of the error level that the early looks share
_SMALL_NOISE = 0.1  # of a variance: removing it all would narrow the interval by 5%
_PILOT = 32  # runs that show how many draws a run makes, and so how many fit in memory
_FEWEST_BATCH_MEANS = 4


class Resampled(NamedTuple):
    """What `runs` of each design showed. One run made `draws` (3, S): the least, mean and most."""

    shortfall: Shortfall
    runs: int
    differences: RunDifferences
    draws: Array

    def of_a_third(self) -> Expected:
        """The error that the data alone would leave, with a third as many."""
        variance = self.shortfall.sd**2 * np.maximum(1 - self.shortfall.noise, 0)
        return Expected(self.differences, np.sqrt(3 * variance))


def allows_long_run(records: Sequence[Array]) -> bool:
    """Whether every input has enough observations for batch means."""
    sizes = np.array([len(values) for values in records])
    return bool(BatchMeans.full(sizes).min() >= _FEWEST_BATCH_MEANS)


def look_sizes(model: Model, most: int) -> list[int]:
    """The runs of each design at each look: four times those at the one before."""
    sizes, least = [most], max(_FIRST_LOOK[model.vectorized], fewest_runs(model))
    while sizes[0] // 4 >= least:
        sizes.insert(0, sizes[0] // 4)
    return sizes


def compare_resampled(
    job: CrossCheckJob, records: Sequence[Array], allowance: Allowance, expected: Expected | None
) -> Resampled:
    """Run until the verdict is settled, or more runs cannot help, or the allowance is spent.

    Repeated looks spend the error level. So an early look settles the verdict only at a strict
    level, and most is kept for the last: the one after which no more runs would be made anyway.
    """
    comparison = _GrowingComparison(job, records, allowance)
    *early, last = look_sizes(job.model, allowance.runs)
    last_level = allowance.level * (1 - _EARLY_LEVEL if early else 1)
    for runs in early:
        comparison.run_to(runs)
        if not comparison.is_ready:
            continue
        found = comparison.look(allowance.level * _EARLY_LEVEL / len(early), expected)
        shortfall = found.shortfall
        # A rare event that is in the data may not have been drawn yet.
        unseen = shortfall.constant & (shortfall.ahead != 0)
        if unseen.any() and runs < 3 * max(map(len, records)) / max(found.draws[1].max(), 1):
            continue
        if shortfall.threats.any() and (shortfall.noise[shortfall.threats] <= _SMALL_NOISE).all():
            return comparison.look(last_level, expected)
        if shortfall.verdict != "open":
            return found
    comparison.run_to(last)
    return comparison.look(last_level, expected)


class _GrowingComparison:
    """The kernel, with all the data in its first stage and only runs in the others."""

    def __init__(self, job: CrossCheckJob, records: Sequence[Array], allowance: Allowance) -> None:
        self._job, self._records, self._allowance = job, records, allowance
        long_run = job.long_run and allows_long_run(records)
        self._method = Procedure(OneLookBand(allowance.level), long_run=long_run)
        self._state = kernel.init(job.model, self._method, 1)
        self._runs = 0
        self._differences: RunDifferences | None = None
        self._draws = np.array([[np.inf], [0], [0]]) * np.ones(len(records))

    @property
    def is_ready(self) -> bool:
        """Whether the runs have drawn every input, and enough of its values to know its effect."""
        return bool(self._state.own.ready[0])

    def run_to(self, runs: int) -> None:
        model = self._job.model
        while self._runs < runs:
            numbers = len(model.designs) + model.theta_size + int(self._draws[2].sum())
            step = max(NUMBERS_AT_ONCE // numbers, 1) if self._runs else _PILOT
            if not model.vectorized:
                step = min(step, max(self._allowance.runs // PROGRESS_STEPS, _PILOT))
            self._stage(min(step, runs - self._runs))

    def _stage(self, runs: int) -> None:
        job, method, streams = self._job, self._method, self._allowance.streams
        new = [values[:0] if self._runs else values for values in self._records]
        batch = [Arrivals(values[None], np.array([len(values)])) for values in new]
        opened = kernel.observe(method, self._state, batch, np.array([runs]))
        if job.workers != 1 and not job.habits.examined:
            check_portable(job.model, opened.plan.scenarios()[0], job.workers)
        made = simulate(opened.plan, streams, job.habits, workers=job.workers)
        self._differences = RunDifferences.of(made.outputs[0], job.choice, self._differences)
        self._state = kernel.record(method, opened, made, streams)
        self._runs += runs
        assert made.draws is not None
        counts, (least, mean, most) = made.draws.counts[:, :, 0], self._draws
        np.minimum(least, counts.min(axis=1), out=least)
        mean += (counts.mean(axis=1) - mean) * runs / self._runs
        np.maximum(most, counts.max(axis=1), out=most)
        job.advance(runs)

    def look(self, level: float, expected: Expected | None) -> Resampled:
        job, state, seen = self._job, self._state, self._differences
        assert seen is not None
        estimate = self._method.estimator.estimate(state.own.evidence(state.standing))
        shortfall = Shortfall.of(estimate, level, job.choice, job.tolerance, seen, expected)
        return Resampled(shortfall, self._runs, seen, self._draws.copy())
