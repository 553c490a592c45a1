"""What one trial of a problem is like: the observations that it uses, and its covariance."""

import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, cast

import numpy as np

from rsstats._core.arrays import Array, ratio, semidefinite
from rsstats._core.errors import SettingError
from rsstats.estimators._truth import HasTruth, Truth, truth_of
from rsstats.inputs._input_model import Arrivals
from rsstats.inputs._truth import TrueInput
from rsstats.inputs._unused import UnusedData
from rsstats.procedures.trace_driven._progress import Pace, Progress
from rsstats.procedures.trace_driven._trials import StageTrials
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._recorded import RecordedInputs
from rsstats.simulation._runs import RunPlan
from rsstats.simulation._streams import Purpose, Streams

_STREAMS = Streams(seed=13)
_TRIALS = 2**11
_VECTORIZED_TRIALS = 2**17
_MOST_NUMBERS = 4_000_000


class _Problem(Protocol):
    """What is read here of a `Problem`, which this package may not import."""

    model: Model
    true_inputs: Sequence[TrueInput]

    def empirical(self) -> HasTruth: ...


class Usage(NamedTuple):
    """The mean observations of each input that a trial `uses` (S,), and the simulator's `pace`."""

    uses: Array
    pace: Pace


class TrialMoments(NamedTuple):
    """The `truth` of one trial, as of a run with no inputs, and the observations that it `uses`.

    Its covariance is `from_data`, that of its mean given its observations, and the rest is noise.
    """

    truth: Truth
    uses: Array
    from_data: Array


_KNOWN: "weakref.WeakKeyDictionary[HasTruth, dict[int, TrialMoments]]" = weakref.WeakKeyDictionary()


def without_inputs(model: Model) -> Model:
    """The model as elimination sees it: each trial is one independent run."""
    return Model(None, model.designs, goal=model.goal)


def trials_allowed(observations: Array, uses: Array, otherwise: Array | float) -> Array:
    """The trials in these `observations` (..., S), not rounded, or `otherwise` if none is used."""
    if not uses.any():
        return np.asarray(otherwise, dtype=float)
    return (observations[..., uses > 0] / uses[uses > 0]).min(axis=-1)


def pilot(problem: HasTruth, repeats: int, trials: int) -> Usage:
    """Make about this many trials of all the designs, on true data from a fixed seed."""
    model, inputs = cast(_Problem, problem).model, cast(_Problem, problem).true_inputs
    progress, habits, columns = Progress.start(model, 1), Habits(), np.arange(len(model.designs))
    unused, size, stage = [UnusedData.none(0, 1)] * len(inputs), trials // 4, 0
    alive = np.ones((1, len(columns)), dtype=bool)
    while inputs and progress.made[0] < trials and size <= _MOST_NUMBERS:
        stage += 1
        sizes, rng = np.array([size]), _STREAMS.rng(Purpose.DATA, stage)
        batch = [each.sample(rng, sizes, np.full(1, np.nan))[0] for each in inputs]
        unused = [old.add(Arrivals(new, sizes)) for old, new in zip(unused, batch, strict=True)]
        plan = RunPlan(model, (), stage, columns, alive, sizes, False, repeats=repeats)
        made = StageTrials(progress, unused, plan, _STREAMS, habits, strict=False, workers=1)
        made.make()
        progress, unused, size = made.progress(), made.unused(), 2 * size
    used = np.array([each.used[0] for each in unused], dtype=float)
    return Usage(ratio(used, progress.made), progress.pace)


def trial_moments(problem: HasTruth, repeats: int) -> TrialMoments:
    """Computed once for a problem. Only a varying number of draws, and the noise, are sampled."""
    truth_of(problem)  # it refuses anything but a problem
    known = _KNOWN.setdefault(problem, {})
    if repeats not in known:
        known[repeats] = _trial_moments(problem, repeats)
    return known[repeats]


def _trial_moments(given: HasTruth, repeats: int) -> TrialMoments:
    problem = cast(_Problem, given)
    for each in problem.true_inputs:
        if each.rho:
            raise SettingError(
                f"the truth of {each.name!r} is autocorrelated, so trials are not independent and "
                "their covariance has no formula; measure it with rs.study"
            )
    in_family = all(each.fitted_exactly for each in problem.true_inputs)
    run = truth_of(given if in_family else problem.empirical())
    uses, pace = pilot(given, repeats, _TRIALS)
    from_data = run.output_cov * uses.any()
    if uses.any() and pace.noisy:
        from_data = semidefinite(from_data - _noise_cov(problem, uses))
    cov = from_data + (run.output_cov - from_data) / repeats
    truth = replace(
        run, model=without_inputs(problem.model), means=truth_of(given).means,
        gradient=run.gradient[:, :0], output_cov=cov, residual_cov=cov, input_cov=(),
        input_cumulants=(), unspanned_cov=(), input_tails=(),
    )  # fmt: skip
    return TrialMoments(truth, uses, from_data)


def _noise_cov(problem: _Problem, uses: Array) -> Array:
    """Half the mean square of the change in a run's outputs when only its noise is changed."""
    model, strides = problem.model, np.maximum(np.ceil(uses), 1).astype(int)
    trials = _VECTORIZED_TRIALS if model.vectorized else _TRIALS
    trials = max(min(trials, _MOST_NUMBERS // (int(strides.sum()) + len(model.designs))), 2)
    rng, columns, habits = _STREAMS.rng(Purpose.DATA, 0), np.arange(len(model.designs)), Habits()
    records = [
        each.independent_sample(rng, (trials * stride, 1))[:, 0]
        for each, stride in zip(problem.true_inputs, strides, strict=True)
    ]
    inputs, starts = RecordedInputs(model, records), np.arange(trials)[:, None] * strides
    first, second = (inputs.run(starts, columns, _STREAMS, k, habits).outputs for k in (1, 2))
    return (first - second).T @ (first - second) / (2 * trials)
