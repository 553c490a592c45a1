"""Proposition 1 and Lemma 1 at one stage: as tail probabilities, as widths, and step by step."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from rsstats import theory
from rsstats._core.arrays import Array
from rsstats.bands._constants import Constants, constants_in_full
from rsstats.estimators._counts import Counts
from rsstats.estimators._moving_average import MovingAverage
from rsstats.estimators._truth import TrueEvidence
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import Schedule

STEPS = (
    "normal quantile",
    "sub-Gaussian tail",
    "splitting x + y",
    "union over stages",
    "union over coordinates",
    "union over pairs",
    "union over looks",
)
_SPLITS = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Bounds:
    """The constants of one stage. `sigma`, `lipschitz` and `sd` run over the pairs i < j."""

    stage: int
    window_stages: int
    window_runs: float
    gamma: Array
    dimensions: Array
    sigma: Array
    nu: Array
    lipschitz: Array
    sd: Array
    input_weights: Array
    input_variances: Array

    @classmethod
    def at(cls, problem: Problem, schedule: Schedule, rate: float, stage: int) -> "Bounds":
        """With the problem's true standard deviations and gradients as the constants."""
        evidence = TrueEvidence(problem.true_values, Counts.of(*schedule.table(stage)))
        estimate, model = MovingAverage(rate).estimate(evidence), problem.model
        window, pairs = estimate.window, np.triu_indices(len(model.designs), 1)
        assert window is not None
        sigma, nu, lipschitz = (each[0] for each in constants_in_full(Constants(), evidence))
        alone = [evidence.input_part(row[None])[0] for row in np.eye(len(model.inputs))]
        return cls(
            stage,
            int(window.stages[0]),
            float(window.runs[0]),
            window.gamma[0],
            np.array([family.dimension for family in model.inputs.values()], dtype=int),
            sigma[pairs],
            nu,
            lipschitz[pairs],
            estimate.sd[0][pairs],
            window.input_weights[0],
            np.reshape([theory.pair_variances(v)[pairs] for v in alone], (-1, len(pairs[0]))),
        )

    def _terms(self, deviation: float, pairs: Any) -> tuple[Array, Array]:
        """A (splits, pairs) and B (splits, pairs, inputs), for x + y = `deviation` × sd."""
        total, runs = deviation * self.sd[pairs], self.window_runs
        x, y = np.outer(1 - _SPLITS, total), np.outer(_SPLITS, total)
        inputs = theory.input_tail(
            y,
            lipschitz=self.lipschitz[pairs],
            nu=self.nu,
            gamma=self.gamma,
            dimensions=self.dimensions,
            window_runs=runs,
            window_stages=self.window_stages,
        )
        return theory.simulation_tail(x, sigma=self.sigma[pairs], window_runs=runs), inputs

    def pair_tail(self, deviation: float, pair: int) -> float:
        """Proposition 1 at its best split, for an error of `deviation` standard errors."""
        return float(theory.pair_tail_bound(*self._terms(deviation, [pair])).min())

    def joint_tail(self, deviation: float) -> float:
        """Lemma 1 at its best common split, for that many standard errors in some pair."""
        simulation, inputs = self._terms(deviation, slice(None))
        return float((simulation.sum(axis=1) + inputs.max(axis=1).sum(axis=1)).min())

    def widths(self, level: float, simulation_events: int = 1, input_events: int = 1) -> Array:
        """Each pair's x + y, with half of `level` for each term, shared among so many events."""
        u = self.sigma * _chernoff(level / 2 / simulation_events) / np.sqrt(self.window_runs)
        d = int(self.dimensions.sum())
        scale = d * self.lipschitz * np.max(self.nu * self.gamma, initial=0) / self.window_runs
        return u + scale * _chernoff(level / 2 / (input_events * max(d, 1) * self.window_stages))

    def lemma_widths(self, level: float) -> Array:
        """All pairs share one input event."""
        return self.widths(level, len(self.sd))

    def bonferroni_widths(self, level: float) -> Array:
        """Proposition 1 for each pair, at `level` over the number of pairs."""
        return self.widths(level, len(self.sd), len(self.sd))

    def steps(self, level: float, pair: int) -> Array:
        """One pair's width after each of `STEPS`. The last is the exact band's."""
        variances, half = self.input_variances[:, pair], _chernoff(level / 2)
        noise = self.sigma[pair] / np.sqrt(self.window_runs) * half
        stagewise = np.sqrt(variances @ self.gamma**2) / self.window_runs
        return np.array(
            [
                -special.ndtri(level / 2) * self.sd[pair],
                _chernoff(level) * self.sd[pair],
                noise + np.sqrt(variances @ self.input_weights) * half,
                noise + stagewise * _chernoff(level / 2 / self.window_stages),
                self.widths(level)[pair],
                self.lemma_widths(level)[pair],
                self.lemma_widths(float(theory.spent_alpha(level, self.stage)))[pair],
            ]
        )


def _chernoff(level: float) -> float:
    """The z at which 2 exp(−z²/2) equals `level`."""
    return float(np.sqrt(2 * np.log(2 / level)))
