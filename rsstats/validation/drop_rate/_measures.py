"""The variance of the moving average at many drop rates, measured on the same replications."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arguments import worker_count
from rsstats._core.arrays import Array
from rsstats._core.parallel import run_tasks
from rsstats._core.progress import progress_bar
from rsstats.bands._band import Band
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.selection._procedures import Procedure
from rsstats.simulation._schedules import Schedule, Sizes
from rsstats.studies._engine import Block, Experiment, Walk, check_spread
from rsstats.validation.harness._verdicts import Measured

RATES = np.arange(20) / 20
_RESAMPLES = 200


class _Recorder(Band):
    """Never decides. Its estimator makes the kernel keep every stage, so any window can be read."""

    gradients = False

    def widths(self, estimate: Estimate) -> Array:
        return np.full_like(estimate.sd, np.inf)


class Setup(NamedTuple):
    """The two best designs on one schedule, with Theorem 3's unweighted terms for them."""

    experiment: Experiment
    pair: Array
    iu: float
    su: float
    stage: int
    replications: int

    @classmethod
    def of(
        cls, problem: Problem, data: Sizes, runs: Sizes, stage: int, replications: int, seed: int
    ) -> "Setup":
        pair = np.sort(np.argsort(problem.true_shortfalls, kind="stable")[:2])
        plain = MovingAverage(0)
        cov = plain.asymptotic_cov(problem, data, runs)
        iu, su = (theory.pair_variances(cov[k].values)[pair[0], pair[1]] for k in ("iu", "su"))
        procedure = Procedure(_Recorder(MovingAverage("optimal")))
        schedule = Schedule.parse(problem.model.inputs, data, runs)
        experiment = Experiment(problem, procedure, schedule, seed, strict=False)
        return cls(experiment, pair, iu / plain.omega_iu, su / plain.omega_su, stage, replications)

    @property
    def share(self) -> float:
        return self.iu / (self.iu + self.su)

    @property
    def optimal(self) -> float:
        return min(float(theory.optimal_drop_rate(self.iu, self.su)), RATES[-1])


@dataclass(frozen=True)
class Curve:
    """Squared deviations, scaled so that their mean estimates ψ. The last column is at η*."""

    squares: Array
    failed: int

    @property
    def at_optimum(self) -> Array:
        return self.squares[:, -1]

    def ratio(self, top: Array, bottom: Array) -> Measured:
        """The ratio of two variances from the same replications, by the delta method."""
        if len(top) < 2 or not bottom.any():
            return Measured(np.nan, np.inf, len(top))
        ratio = top.mean() / bottom.mean()
        return replace(Measured.mean((top - ratio * bottom) / bottom.mean()), estimate=ratio)

    def at_minimiser(self) -> Array:
        """Each half at the other half's best rate, so that choosing it flatters nothing."""
        first, second = np.array_split(self.squares[:, :-1], 2)
        return np.r_[first[:, second.sum(axis=0).argmin()], second[:, first.sum(axis=0).argmin()]]

    def minimiser(self, seed: int) -> Measured:
        """The rate of least variance, with a bootstrap standard error."""
        squares, rng = self.squares[:, :-1], np.random.default_rng(seed)
        again = [(rng.poisson(size=len(squares)) @ squares).argmin() for _ in range(_RESAMPLES)]
        best = RATES[squares.sum(axis=0).argmin()] if len(squares) else np.nan
        return Measured(best, float(RATES[again].std(ddof=1)), len(squares))


def measure_curves(
    setups: Sequence[Setup], *, workers: int, scheduler: Any, progress: bool | None
) -> list[Curve]:
    tasks = [(k, b) for k, s in enumerate(setups) for b in s.experiment.blocks(s.replications)]
    run, parts, workers = partial(_differences, setups), {}, worker_count(workers)
    check_spread((each.experiment.problem for each in setups), len(tasks), workers, scheduler)
    with progress_bar("drop rates", sum(block.size for _, block in tasks), progress) as advance:
        for index, part in run_tasks(run, tasks, workers=workers, scheduler=scheduler):
            parts[index] = part
            advance(tasks[index][1].size)
    curves = []
    for k, setup in enumerate(setups):
        found = np.concatenate([parts[at] for at, task in enumerate(tasks) if task[0] == k])
        count = len(found)
        scale = setup.stage / (setup.iu + setup.su) * count / max(count - 1, 1)
        squares = scale * (found - found.sum(axis=0) / max(count, 1)) ** 2
        curves.append(Curve(squares, setup.replications - count))
    return curves


def _differences(setups: Sequence[Setup], task: tuple[int, Block]) -> Array:
    """δ̂ at each of `RATES` and at η*, for the replications in which no run failed."""
    setup, rates = setups[task[0]], [*RATES, setups[task[0]].optimal]
    walk = Walk(setup.experiment, task[1])
    walk.state = replace(
        walk.state, alive=walk.state.alive & np.isin(walk.state.columns, setup.pair)
    )
    for _ in range(setup.stage):
        walk.advance()
        if walk.failed.all():
            return np.empty((0, len(rates)))
        if walk.failed.any():
            walk.keep(~walk.failed)
    evidence = walk.state.evidence(setup.experiment.problem.model)
    means = [MovingAverage(rate).estimate(evidence).mean for rate in rates]
    return np.transpose([mean[:, 0] - mean[:, 1] for mean in means])
