"""The hard cases of the stress check, and their twins with a clear gap."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsstats.bands._youth import mature_count
from rsstats.estimators._recentered import Recentered
from rsstats.problems import linear, queue
from rsstats.problems._problem import Problem
from rsstats.validation.harness._verdicts import FEWEST_REPLICATIONS
from rsstats.validation.stress import _ties as ties

SCHEDULES = ((1, 1), (2, 20), (10, 10), (50, 1))
TWIN_GAP = 10  # in standard errors at the twin's last look
_WARM_UP = 30
_USUAL = ((10, 10),)


@dataclass(frozen=True)
class Scenario:
    """A problem on one schedule.

    `promised` names the procedures held to α here, and `share` scales the replications. Unless it
    is `for_all`, only Anytime runs by default. On a `curved` one, so does Anytime without its
    curvature step.
    """

    name: str
    problem: Problem
    data: int = 10
    runs: int = 10
    promised: tuple[str, ...] = ()
    share: float = 1.0
    curved: bool = False
    for_all: bool = True

    @property
    def label(self) -> str:
        return f"{self.name} ({self.data}, {self.runs})"

    def replications(self, wanted: int) -> int:
        return max(round(wanted * self.share), min(wanted, FEWEST_REPLICATIONS))

    def horizon(self, looks: int) -> int:
        """The stage of the last look. With an empirical input, the runs wait for the data."""
        waits = (_WARM_UP - 1) // self.data, (_WARM_UP - 1) // self.runs
        return looks + (sum(waits) if self.problem.model.has_empirical else max(waits))

    def twin(self, looks: int, alpha: float) -> "Scenario | None":
        """The same, with the first design clearly the best by the last of these `looks`.

        None if the selection would still be young then, and so may rightly wait.
        """
        if looks * min(self.data, self.runs) < mature_count(alpha):
            return None
        cov = Recentered().stage_cov(
            self.problem,
            self.data,
            self.runs,
            stage=self.horizon(looks),
            reference=self.problem.best,
        )
        lead = TWIN_GAP * float(np.diag(cov["total"]).max()) ** 0.5
        return replace(self, problem=ties.remade(self.problem, lead=lead))


def _on_every_schedule(
    name: str, problem: Problem, for_all: Any = SCHEDULES, *, mcb: bool = False, **options: Any
) -> list[Scenario]:
    """Every procedure runs on the schedules `for_all`. If `mcb`, SEIU-MCB is held to α there."""
    promised = ("Anytime", "SEIU-MCB") if mcb else ("Anytime",)
    return [
        Scenario(name, problem, *sizes, promised, for_all=sizes in for_all, **options)
        for sizes in SCHEDULES
    ]


def _known_slopes(design: int, parameters: Any) -> dict[str, float]:
    return {"xi_1": 1.0 - design}


@functools.cache
def stress_scenarios() -> tuple[Scenario, ...]:
    """Skewed "right" means that the best design's estimated lead has a long right tail."""
    return (*_two_designs(), *_many_designs(), *_empirical(), *_other_gradients())


def _exponential(means: Any = (0, 0), slope: float = 1.0) -> Problem:
    return linear(means, slope * (np.arange(len(means)) == 0), 0.3, "exponential")


def _tied_queue() -> Problem:
    return queue((1.3, 1.0), price="tie")


def _two_designs() -> list[Scenario]:
    found = _on_every_schedule("tie, normal data", linear([0, 0], [1, 0]), mcb=True)
    for side, goal, slope in (("right", "max", 1), ("left", "min", -1)):
        skewed = {
            "exponential data": _exponential(slope=slope),
            "lognormal data": ties.lognormal_data(goal),
            "rare-event data": ties.rare_event_data(goal),
            "lognormal outputs": ties.lognormal_outputs(goal),
            "rare-event outputs": ties.rare_event_outputs(goal),
            "stock levels": ties.stock_levels(higher_first=side == "right"),
        }
        for name, problem in skewed.items():
            found += _on_every_schedule(f"tie, {name}, {side}", problem)
    many = linear([0, 0], [np.resize([1.0, -0.5], 20), np.zeros(20)], family="exponential")
    slower = queue((1.0, 1.3), price="tie")
    return [
        *found,
        *_on_every_schedule("near tie, normal data", linear([0.03, 0], [1, 0]), _USUAL, mcb=True),
        *_on_every_schedule("near tie, exponential data", _exponential((0.03, 0)), _USUAL),
        *_on_every_schedule("tie, 20 inputs", many, _USUAL, share=0.2),
        *_on_every_schedule("tied queue, faster", _tied_queue(), share=0.4, curved=True),
        *_on_every_schedule("tied queue, slower", slower, _USUAL, share=0.2),
    ]


def _many_designs() -> list[Scenario]:
    """Where sharing α among the survivors could go wrong."""
    ten, fifty = (linear(np.zeros(k), np.linspace(1, -1, k)) for k in (10, 50))
    crowd = _exponential([0, 0, *[-1] * 18])
    ladder = linear([0, *(-(0.5 ** np.arange(1, 8)))], np.arange(8) == 0)
    return [
        *_on_every_schedule("tie, 10 designs", ten, _USUAL, mcb=True, share=0.3),
        *_on_every_schedule("tie, 50 designs", fifty, _USUAL, mcb=True, share=0.05),
        *_on_every_schedule("tie among 18 inferior", crowd, _USUAL, share=0.3),
        *_on_every_schedule("ladder of halving gaps", ladder, _USUAL, share=0.3),
    ]


def _empirical() -> list[Scenario]:
    resampled = {
        "exponential data": (_exponential(), 0.3),
        "lognormal data": (ties.lognormal_data("max"), 1.0),
        "rare-event data": (ties.rare_event_data("max"), 0.3),
        "data with a 1.1% event": (ties.rare_event_data("max", 0.011), 0.5),
        "lognormal outputs": (ties.lognormal_outputs("max"), 0.5),
        "stock levels, right": (ties.stock_levels(higher_first=True), 0.3),
        "stock levels, left": (ties.stock_levels(higher_first=False), 0.3),
        "queue": (ties.remade(_tied_queue()), 0.1),
    }
    return [
        scenario
        for name, (problem, share) in resampled.items()
        for scenario in _on_every_schedule(
            f"empirical tie, {name}", problem.empirical(), _USUAL, share=share
        )
    ]


def _other_gradients() -> list[Scenario]:
    """Ask and tell uses central differences, or the analytic gradient."""
    problems = {
        "exponential data": (_exponential(), 0.5),
        "lognormal data": (ties.lognormal_data("max"), 0.5),
        "queue": (_tied_queue(), 0.1),
    }
    found = []
    for method in ("likelihood_ratio", "central_differences"):
        for name, (problem, share) in problems.items():
            label, remade = (
                f"{method.replace('_', ' ')}, {name}",
                ties.remade(problem, gradient=method),
            )
            found += _on_every_schedule(label, remade, (), share=share)
    analytic = ties.remade(_exponential(), gradient=_known_slopes)
    return found + _on_every_schedule(
        "analytic gradient, exponential data", analytic, (), share=0.5
    )
