"""Comparing all the designs on the observations in their recorded order."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.bands._mcb import OneLookBand
from rsstats.estimators._evidence import Estimate
from rsstats.procedures._elimination import Procedure
from rsstats.selection import _kernel as kernel
from rsstats.selection.cross_check._job import (
    FEWEST,
    NUMBERS_AT_ONCE,
    PROGRESS_STEPS,
    Allowance,
    CrossCheckJob,
)
from rsstats.selection.cross_check._resampled import Resampled
from rsstats.selection.cross_check._shortfall import Expected, RunDifferences, Shortfall
from rsstats.simulation._model import Model
from rsstats.simulation._recorded import RecordedInputs, Trials
from rsstats.simulation._runs import assemble
from rsstats.simulation._streams import Purpose

_HEADROOM = 1.25  # for a stretch that proved too short


class Traced(NamedTuple):
    """What some `trials` showed, and the `observations` (S,) that they used."""

    shortfall: Shortfall
    trials: int
    observations: Array


def compare_traced(
    job: CrossCheckJob, records: Sequence[Array], allowance: Allowance, resampled: Resampled
) -> Traced:
    """One look at as many trials as the data and the allowance permit, or a `DataError`.

    The `resampled` runs tell how many draws a run makes, and give a floor for the variance.
    """
    if not resampled.draws.any():
        raise DataError("no run drew any input")
    outputs, used = _trials(job, RecordedInputs(job.model, records), allowance, resampled.draws)
    signed = job.model.goal_sign * outputs
    length = math.isqrt(len(signed)) if job.long_run else 1  # of the batches of trials
    batches = signed[len(signed) % length :].reshape(-1, length, signed.shape[1]).mean(axis=1)
    expected = Expected(
        resampled.differences, np.sqrt(resampled.differences.variance / len(signed))
    )
    shortfall = Shortfall.of(
        _mean_of(batches, allowance),
        allowance.level,
        job.choice,
        job.tolerance,
        RunDifferences.of(signed.T, job.choice),
        expected,
    )
    return Traced(shortfall, len(signed), used.sum(axis=0))


def _mean_of(outputs: Array, allowance: Allowance) -> Estimate:
    """The estimate from independent `outputs` (n, K): a model with no inputs, in the kernel."""
    method = Procedure(OneLookBand(allowance.level))
    state = kernel.init(Model(None, range(outputs.shape[1])), method, 1)
    opened = kernel.observe(method, state, [], np.array([len(outputs)]))
    runs = assemble(opened.plan, [outputs[:, :, None]])
    state = kernel.record(method, opened, runs, allowance.streams)
    return method.estimator.estimate(state.own.evidence(state.standing))


def _trials(
    job: CrossCheckJob, inputs: RecordedInputs, allowance: Allowance, draws: Array
) -> Trials:
    """Trials on stretches that do not overlap."""
    least, mean, most = draws
    if job.model.vectorized or (least == most).all():
        return _side_by_side(job, inputs, allowance, most)
    return _one_by_one(job, inputs, allowance, mean)


def _starts(inputs: RecordedInputs, allowance: Allowance, draws: Array) -> Array:
    """Where each trial starts (trials, S), if each makes these `draws` (S,).

    The observations to spare are skipped between the trials, which therefore cover the whole of
    every record. The skips are of random length, or trials might all fall on Mondays.
    """
    possible = (inputs.sizes[draws > 0] // draws[draws > 0]).min()
    if possible < FEWEST:
        raise _too_few(inputs, draws)
    in_memory = max(NUMBERS_AT_ONCE // len(inputs.model.designs), FEWEST)
    count = int(min(possible, allowance.runs, in_memory))
    trial = np.arange(count)[:, None]
    place = trial + allowance.streams.rng(Purpose.METHOD, 0).random((count, 1))
    skipped = (inputs.sizes - count * draws) * place / count
    return (np.floor(trial * draws) + np.floor(skipped)).astype(np.int64)


def _too_few(inputs: RecordedInputs, draws: Array) -> DataError:
    s = int(np.argmax(draws / inputs.sizes))
    return DataError(
        f"{FEWEST} trials would need about {math.ceil(FEWEST * draws[s]):,} observations of "
        f"{list(inputs.model.inputs)[s]!r}, and there are {inputs.sizes[s]:,}"
    )


def _side_by_side(
    job: CrossCheckJob, inputs: RecordedInputs, allowance: Allowance, draws: Array
) -> Trials:
    """Many trials at once, each with room for these `draws`.

    If one needs more, all start again with more room. A third of the allowance is kept for that.
    """
    columns, left, made = np.arange(len(job.model.designs)), allowance.runs, []
    starts = _starts(inputs, allowance._replace(runs=max(2 * left // 3, FEWEST)), draws)
    step = len(starts) if job.model.vectorized else max(len(starts) // PROGRESS_STEPS, FEWEST)
    for first in range(0, len(starts), step):
        now = starts[first : first + step]
        # What is left of the allowance numbers the stages, so that no two share their noise.
        made.append(inputs.run(now, columns, allowance.streams, left, job.habits, job.workers))
        job.advance(len(now))
        left, used = left - len(now), made[-1].used.max(axis=0)
        if (used > draws).any():
            if left < FEWEST:
                raise DataError("the runs kept needing more observations, and the budget ran out")
            draws = np.where(used > draws, np.ceil(_HEADROOM * used), draws)
            return _side_by_side(job, inputs, allowance._replace(runs=left), draws)
    return Trials(*map(np.concatenate, zip(*made, strict=True)))


def _one_by_one(
    job: CrossCheckJob, inputs: RecordedInputs, allowance: Allowance, draws: Array
) -> Trials:
    """Each trial from the next unused observations, for runs that make these `draws` on average."""
    columns, made = np.arange(len(job.model.designs)), []
    unused = np.zeros(len(inputs.sizes), dtype=np.int64)
    for stage, planned in enumerate(_starts(inputs, allowance, draws), 1):
        start = np.maximum(planned, unused)
        trial = inputs.run(start[None], columns, allowance.streams, stage, job.habits, job.workers)
        job.advance(1)
        unused = start + trial.used[0]
        if (unused > inputs.sizes).any():
            break
        made.append(trial)
    if len(made) < FEWEST:
        raise _too_few(inputs, unused / (len(made) + 1))
    return Trials(*map(np.concatenate, zip(*made, strict=True)))
