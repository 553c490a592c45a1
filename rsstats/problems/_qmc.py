"""A model's true moments by randomised quasi-Monte Carlo."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array, solve_semidefinite
from rsstats.estimators._input_error import Pairs
from rsstats.estimators._pair_shapes import PairShape, RunShapes
from rsstats.inputs._empirical_truth import EmpiricalTruth
from rsstats.inputs._truth import TrueInput
from rsstats.problems._unspanned import UnspannedEffects
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._gradients import steps_around
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._seen_draws import summed_scores
from rsstats.simulation._streams import Streams

_SCRAMBLES = 16
_SOBOL_DRAWS = 32
_STREAMS = Streams(seed=20_222_375)
_STEP = 0.05
_SHAPE_TERMS = 2**26


class SampledMoments(NamedTuple):
    """Estimates in the output's own sign, and each scramble's `means` and `gradients`."""

    means: Array
    gradients: Array
    output_cov: Array
    residual_cov: Array
    by_scramble: dict[str, Array]
    unspanned: dict[int, UnspannedEffects]  # for each empirical input, by its number


class _SobolVariates(Variates):
    """Each input's first draws come from a scrambled Sobol sequence, and later ones do not.

    They follow the true distributions if `from_truth`, and otherwise the families at `thetas`.
    """

    def __init__(
        self,
        model: Model,
        inputs: Sequence[TrueInput],
        thetas: Sequence[Array],
        points: Sequence[Array],
        scramble: int,
        from_truth: bool,
    ) -> None:
        samplers = [i.sampler_at(t) for i, t in zip(inputs, thetas, strict=True)]
        size = points[0].shape[0]
        super().__init__(model, samplers, (size, 1), _STREAMS, scramble)
        self._inputs, self._points, self._from_truth = inputs, points, from_truth

    def make(self, s: int, k: int) -> Array:
        sobol = k < self._points[s].shape[1]
        levels = self._points[s][:, k, None] if sobol else self.rng(s).random(self.shape)
        if self._from_truth:
            return self._inputs[s].quantile(levels)
        return self._inputs[s].fitted_quantile(levels, self.samplers[s])


def true_moments(model: Model, inputs: Sequence[TrueInput], points: int) -> SampledMoments:
    """The means under the truth, and the rest under the fitted families' limit.

    The two agree unless a family is misspecified. The gradient is the slope on the draws' score,
    or a central difference if the model does not see its draws.
    """
    from scipy.stats import qmc

    size = 2 ** int(np.ceil(np.log2(max(points / _SCRAMBLES, 16))))
    thetas, columns = [each.theta[None] for each in inputs], np.arange(len(model.designs))
    habits = Habits()

    def run(
        levels: Sequence[Array], scramble: int, at: Sequence[Array], from_truth: bool = False
    ) -> tuple[Array, Array, Variates]:
        variates = _SobolVariates(model, inputs, at, levels, scramble, from_truth)
        needed = np.ones((variates.shape[0], len(columns), 1), dtype=bool)
        values, counts = call_simulator(variates, columns, needed, habits)
        return values[:, :, 0], counts, variates

    # A few runs show how often each input is drawn, and so how many Sobol coordinates it gets.
    pilot = run([np.empty((16, 0))] * max(len(inputs), 1), 0, thetas)[1]
    edges = np.cumsum([0, *np.minimum(pilot.max(axis=(1, 2)), _SOBOL_DRAWS)])
    means, gradients = [], []
    output_cov, explained = np.zeros((2, len(columns), len(columns)))
    unspanned = {
        s: UnspannedEffects(each, len(columns))
        for s, each in enumerate(inputs)
        if isinstance(each, EmpiricalTruth)
    }
    for scramble in range(_SCRAMBLES):
        sobol = qmc.Sobol(max(edges[-1], 1), rng=scramble).random(size) + 2.0**-31
        levels = np.split(sobol, edges[1:], axis=1)
        outputs, counts, variates = run(levels, scramble, thetas)
        in_family = all(each.fitted_exactly for each in inputs)
        means.append(
            (outputs if in_family else run(levels, scramble, thetas, True)[0]).mean(axis=0)
        )
        outputs = outputs - outputs.mean(axis=0)
        output_cov += outputs.T @ outputs / (size * _SCRAMBLES)
        if model.gradient_method.sees_draws:
            scores = summed_scores(variates, counts, [each.scores for each in inputs])[:, :, 0]
            rounding = 1e-24 * (scores**2).mean(axis=0)  # what centring leaves of a constant
            scores -= scores.mean(axis=0)
            cross = scores.T @ outputs / size
            slopes = solve_semidefinite((scores.T @ scores / size)[None], cross[None], rounding)[0]
            draws = np.repeat(counts.mean(axis=(1, 2)), [i.family.dimension for i in inputs])
            gradients.append(slopes.T * draws)
            explained += cross.T @ slopes / _SCRAMBLES
            for s, effects in unspanned.items():
                drawn = (variates.take(s, k)[:, 0] for k in range(counts[s].max()))
                by_run = np.broadcast_to(counts[s, :, 0], size)
                effects.add(scramble % 2, outputs - scores @ slopes, drawn, by_run)
        else:
            gradients.append(_central_differences(model, inputs, partial(run, levels, scramble)))
    for fault in sorted(habits.faults):
        warnings.warn(fault, stacklevel=2)
    by_scramble = {"means": np.array(means), "gradients": np.array(gradients)}
    mean, gradient = (values.mean(axis=0) for values in by_scramble.values())
    return SampledMoments(
        mean, gradient, output_cov, output_cov - explained, by_scramble, unspanned
    )


class SampledShapes:
    """The `PairShape` of any two designs, from one plain sample of runs, made when first needed.

    A shape enters a band only through small corrections, so it need not be precise.
    """

    def __init__(self, model: Model, inputs: Sequence[TrueInput], points: int) -> None:
        self._model, self._inputs = model, inputs
        self._runs = max(min(points // _SCRAMBLES, _SHAPE_TERMS // len(model.designs) ** 2), 16)

    @cached_property
    def _shapes(self) -> RunShapes:
        model, thetas = self._model, [each.theta[None] for each in self._inputs]
        no_points = [np.empty((self._runs, 0))] * max(len(thetas), 1)
        variates = _SobolVariates(model, self._inputs, thetas, no_points, 0, False)
        needed = np.ones((self._runs, len(model.designs), 1), dtype=bool)
        columns = np.arange(len(model.designs))
        values = call_simulator(variates, columns, needed, Habits(), strict=False).values[:, :, 0]
        sound = values[~np.isnan(values).any(axis=1)]  # a study reports failed runs itself
        return RunShapes.of_sample(
            model.goal_sign * (sound if len(sound) else np.zeros_like(values)).T
        )

    def __call__(self, first: Array, second: Array) -> PairShape:
        return self._shapes.of(Pairs(np.zeros_like(first), first, second))


def _central_differences(
    model: Model, inputs: Sequence[TrueInput], run: Callable[[list[Array]], Any]
) -> Array:
    """The gradient (K, d), from the outputs that `run` gives on either side of the true θ."""
    thetas = [each.theta[None] for each in inputs]
    gradient = np.zeros((len(model.designs), model.theta_size))
    for s, (each, part) in enumerate(zip(inputs, model.theta_slices, strict=True)):
        rises, steps = [], []
        for above, below in steps_around(each.family.project, thetas[s], each.cov[None], _STEP):
            ends = [run([*thetas[:s], theta, *thetas[s + 1 :]])[0] for theta in (above, below)]
            rises.append((ends[0] - ends[1]).mean(axis=0))
            steps.append((above - below)[0])
        if steps:
            gradient[:, part] = np.linalg.lstsq(np.array(steps), np.array(rises))[0].T
    return gradient
