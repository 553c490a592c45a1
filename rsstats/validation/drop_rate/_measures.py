"""The variance of the moving average at many drop rates, measured on the same replications."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.bands._band import Band
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.procedures._elimination import Procedure
from rsstats.simulation._schedules import Schedule, Sizes
from rsstats.studies._engine import Block, Experiment
from rsstats.validation.harness._blocks import Work, run_blocks
from rsstats.validation.harness._stages import final_evidence
from rsstats.validation.harness._verdicts import Measured

RATES = np.arange(20) / 20
_RESAMPLES = 200


class _NeverDecides(Band):
    """Never decides. Its estimator makes the kernel keep every stage, so any window can be read."""

    gradients = False

    def widths(self, estimate: Estimate) -> Array:
        return np.full_like(estimate.sd, np.inf)


class CurveSetup(NamedTuple):
    """The two best designs on one schedule.

    `iu` and `su` are Theorem 3's unweighted terms for them, of input and of simulation uncertainty.
    """

    experiment: Experiment
    pair: Array
    iu: float
    su: float
    stage: int
    replications: int

    @classmethod
    def of(
        cls, problem: Problem, data: Sizes, runs: Sizes, stage: int, replications: int, seed: int
    ) -> "CurveSetup":
        pair = np.sort(np.argsort(problem.true_shortfalls, kind="stable")[:2])
        plain = MovingAverage(0)
        cov = plain.asymptotic_cov(problem, data, runs)
        iu, su = (theory.pair_variances(cov[k].values)[pair[0], pair[1]] for k in ("iu", "su"))
        # A moving average needs no knots, so runs on an empirical input can start at once.
        procedure = Procedure(_NeverDecides(MovingAverage("optimal"), warm_up=1))
        schedule = Schedule.parse(problem.model.inputs, data, runs)
        experiment = Experiment(problem, procedure, schedule, seed, strict=False)
        return cls(experiment, pair, iu / plain.omega_iu, su / plain.omega_su, stage, replications)

    @property
    def share(self) -> float:
        """λ, the input share of the two terms."""
        return self.iu / (self.iu + self.su)

    @property
    def optimal(self) -> float:
        """η*, up to the largest of `RATES`."""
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
    setups: Sequence[CurveSetup], *, workers: int, scheduler: Any, progress: bool | None
) -> list[Curve]:
    """Each setup's curve, with the blocks of all of them in one pool."""
    settings = []
    for setup in setups:
        blocks = setup.experiment.blocks(setup.replications, stages=setup.stage)
        settings.append(Work(setup.experiment.problem, blocks, partial(_differences, setup)))
    returned = run_blocks(settings, "drop rates", workers, scheduler, progress)
    return [
        _curve(setup, np.concatenate(each)) for setup, each in zip(setups, returned, strict=True)
    ]


def _curve(setup: CurveSetup, differences: Array) -> Curve:
    count = len(differences)
    scale = setup.stage / (setup.iu + setup.su) * count / max(count - 1, 1)
    squares = scale * (differences - differences.sum(axis=0) / max(count, 1)) ** 2
    return Curve(squares, setup.replications - count)


def _differences(setup: CurveSetup, block: Block) -> Array:
    """δ̂ at each of `RATES` and at η*, for the replications in which no run failed."""
    rates = [*RATES, setup.optimal]
    evidence = final_evidence(setup.experiment, setup.stage, setup.pair, block)
    if evidence is None:
        return np.empty((0, len(rates)))
    means = [MovingAverage(rate).estimate(evidence).mean for rate in rates]
    return np.transpose([mean[:, 0] - mean[:, 1] for mean in means])
