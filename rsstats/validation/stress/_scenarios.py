"""The hard cases of the stress check. In each, the first design is the one named the best."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._continuous import Exponential, LogNormal
from rsstats.inputs._discrete import Bernoulli
from rsstats.inputs._family import Family
from rsstats.problems import linear, queue
from rsstats.problems._problem import Problem
from rsstats.simulation._draws import Draw
from rsstats.simulation._model import Model

SCHEDULES = ((1, 1), (2, 20), (10, 10), (50, 1))
_WARM_UP = 30
_RARE = 0.02


@dataclass(frozen=True)
class Scenario:
    """`promised` names the procedures held to α here; `share` scales the replications."""

    name: str
    problem: Problem
    data: int = 10
    runs: int = 10
    promised: tuple[str, ...] = ()
    share: float = 1.0
    curved: bool = False

    @property
    def label(self) -> str:
        return f"{self.name} ({self.data}, {self.runs})"

    def horizon(self, looks: int) -> int:
        """The stage of the last look. With an empirical input, the runs wait for the data."""
        waits = (_WARM_UP - 1) // self.data, (_WARM_UP - 1) // self.runs
        return looks + (sum(waits) if self.problem.model.has_empirical else max(waits))


def _skewed_noise(design: int, draw: Draw) -> Array:
    noise = draw.rng.lognormal(0, 1, draw.size) - np.exp(0.5)
    return 0.3 * design * draw("xi") + (1 - design) * (noise + 0.3)


def _rare_payoff(design: int, draw: Draw) -> Array:
    payoff = (draw.rng.random(draw.size) < _RARE) / _RARE
    return 0.1 * draw("xi") + (1 + 0 * payoff if design else payoff)


def _input_or_its_mean(mean: float, design: int, draw: Draw) -> Array:
    noise = draw.stream(design).normal(0, 0.1, draw.size)
    return np.asarray((mean if design else draw("xi")) + noise)


def _tie(
    simulator: Callable[..., Array], family: Family, truth: Any, mean: float, goal: str
) -> Problem:
    model = Model(simulator, [0, 1], {"xi": family}, goal=goal, vectorized=True, name="tie")
    return Problem(model, {"xi": truth}, means=[mean, mean])


@functools.cache
def stress_scenarios() -> tuple[Scenario, ...]:
    """Skewed "right" means that the best design's estimated lead has a long right tail."""
    both, ours = ("Anytime", "SEIU-MCB"), ("Anytime",)
    on_every_schedule = {
        "tie, normal data": (linear([0, 0], [1, 0]), both),
        "tie, exponential data, right": (linear([0, 0], [1, 0], 0.3, "exponential"), ours),
        "tie, exponential data, left": (linear([0, 0], [-1, 0], 0.3, "exponential"), ours),
    }
    found = [
        Scenario(name, problem, *sizes, promised)
        for name, (problem, promised) in on_every_schedule.items()
        for sizes in SCHEDULES
    ]
    lognormal = partial(_input_or_its_mean, np.exp(0.5)), LogNormal(), {"mu": 0, "sigma": 1}
    rare_data = partial(_input_or_its_mean, _RARE), Bernoulli(), _RARE
    for side, goal in (("right", "max"), ("left", "min")):
        ties = {
            "lognormal data": _tie(*lognormal, np.exp(0.5), goal),
            "rare-event data": _tie(*rare_data, _RARE, goal),
            "lognormal outputs": _tie(_skewed_noise, Exponential(), 1.0, 0.3, goal),
            "rare-event outputs": _tie(_rare_payoff, Exponential(), 1.0, 1.1, goal),
        }
        found += [
            Scenario(f"tie, {name}, {side}", problem, *sizes)
            for name, problem in ties.items()
            for sizes in SCHEDULES
        ]
    many = np.array([np.resize([1.0, -0.5], 20), np.zeros(20)])
    found += [
        Scenario("near tie, normal data", linear([0.03, 0], [1, 0]), promised=both),
        Scenario(
            "near tie, exponential data",
            linear([0.03, 0], [1, 0], 0.3, "exponential"),
            promised=ours,
        ),
        Scenario(
            "tie, 20 inputs", linear([0, 0], many, family="exponential"), promised=ours, share=0.3
        ),
        Scenario(
            "tie, 10 designs",
            linear(np.zeros(10), np.linspace(1, -1, 10)),
            promised=both,
            share=0.3,
        ),
        Scenario(
            "tie, 50 designs",
            linear(np.zeros(50), np.linspace(1, -1, 50)),
            promised=both,
            share=0.05,
        ),
    ]
    faster, slower = queue((1.3, 1.0), price="tie"), queue((1.0, 1.3), price="tie")
    found += [
        Scenario("tied queue, faster", faster, *sizes, ours, 0.4, True) for sizes in SCHEDULES
    ]
    return (*found, Scenario("tied queue, slower", slower, 10, 10, ours, 0.2, True))
