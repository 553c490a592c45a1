"""What the checks need for empirical inputs: their problems, their control, and what they refuse.

An observation's effect on a mean has a part that the input's features span, and an *unspanned*
rest. The control leaves that rest out of the variance.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rsstats._core.errors import SettingError
from rsstats.bands._band import Band
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._moving_average import MovingAverage
from rsstats.estimators._recentered import Recentered
from rsstats.problems._problem import Problem
from rsstats.validation.harness._errors import Errors
from rsstats.validation.harness._layout import best_and_rivals, schedule_of
from rsstats.validation.harness._problems import reference_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._train import train
from rsstats.validation.harness._verdicts import Role
from rsstats.validation.harness._walks import WalkPlan

NO_UNSPANNED_PART = "no unspanned part"
_CONTROL_STAGE, _CONTROL_REPLICATIONS = 20, 2000
_FEWEST_STAGES, _FEWEST_REPLICATIONS = 50, 8000


@functools.cache
def empirical_problems() -> tuple[Problem, Problem]:
    """One whose effects the features mostly span, and one where they barely do."""
    return reference_problems()[1].empirical(), train()


def schedules_for(problem: Problem, kinds: Sequence[str]) -> list[tuple[int, str]]:
    """The schedules to walk, by position. Our empirical problems are costly, so each gets one."""
    listed = list(enumerate(kinds))
    inventory, commute = empirical_problems()
    return listed[:1] if problem is inventory else listed[-1:] if problem is commute else listed


def shortened(walk: WalkPlan) -> WalkPlan:
    """On our empirical problems, at most half the stages and a third of the replications.

    Neither is cut below what a verdict needs.
    """
    if walk.problem not in empirical_problems():
        return walk
    last = max(walk.stages[-1] // 2, next((t for t in walk.stages if t >= _FEWEST_STAGES), np.inf))
    count = min(walk.replications, max(walk.replications // 3, _FEWEST_REPLICATIONS))
    return replace(walk, stages=[t for t in walk.stages if t <= last], replications=count)


def record_last_stage(sheet: Sheet, p: int, walk: WalkPlan) -> None:
    """Note where an empirical problem's walk ended. The plots know such problems by it."""
    if walk.problem.model.has_empirical:
        if "empirical_stage" not in sheet.values:
            sheet.declare("problem", {"empirical_stage": "last stage, if an input is empirical"})
        sheet.put(p, empirical_stage=walk.stages[-1])


def any_empirical(problems: Iterable[Problem]) -> bool:
    return any(problem.model.has_empirical for problem in problems)


class SpannedOnly(Recentered):
    """Wrong on purpose: it takes an empirical input's features for a family's statistic."""

    omega_unspanned = 0.0

    def estimate(self, evidence: Evidence) -> Estimate:
        estimate = super().estimate(evidence)
        return replace(estimate, unspanned_weights=np.zeros_like(estimate.input_weights))


def control_walks(problems: Iterable[Problem], replications: int, seed: int) -> list[WalkPlan]:
    """A walk of `SpannedOnly` on the train problem, if any of `problems` has an empirical input.

    Its sizes are its own, so that it is far off whatever the check's are.
    """
    if not any_empirical(problems):
        return []
    problem = empirical_problems()[1]
    observer = Errors([SpannedOnly()], best_and_rivals(problem)[:2], with_sd=True)
    schedule, count = (
        schedule_of(problem, "equal", 10, 10),
        min(replications, _CONTROL_REPLICATIONS),
    )
    return [WalkPlan(problem, schedule, [_CONTROL_STAGE], count, seed, observer)]


def control_setting(walk: WalkPlan) -> str:
    return f"{walk.problem.name}, Recentered() with {NO_UNSPANNED_PART}, stage {walk.stages[-1]}"


def role_for(estimator: Estimator, problem: Problem, role: Role) -> Role:
    """On empirical inputs, nothing is promised of a user's estimator."""
    promised = type(estimator) in (MovingAverage, Recentered) or not problem.model.has_empirical
    return "finding" if role == "claim" and not promised else role


def refusal(band: Band, problem: Problem) -> str | None:
    """Why the band cannot serve a problem that has an empirical input, or None if it can."""
    if problem.model.has_empirical:
        try:
            band.check_model(problem.model)
        except SettingError as error:
            return str(error)
    return None


def left_out_sentences(bands: Iterable[tuple[str, Band]], problem: Problem) -> Iterator[str]:
    """A sentence for each reason why some of these labelled bands cannot serve the problem."""
    labels: dict[str, list[str]] = {}
    for label, band in bands:
        if reason := refusal(band, problem):
            labels.setdefault(reason, []).append(label)
    for reason, refused in labels.items():
        yield f"Left out on {problem.name}: {'; '.join(refused)}. {reason.rstrip('.')}."


def warm_up_sentences(walks: Iterable[WalkPlan]) -> Iterator[str]:
    """A sentence for each problem and schedule that has no estimate even at its last stage."""
    for walk in walks:
        if not walk.estimated_stages:
            yield (
                f"{walk.problem.name} was not measured with "
                f"{'random' if walk.schedule.random else 'equal'} batches: no run is made before "
                f"an empirical input has {walk.warm_up} observations, which is sure only from "
                f"stage {walk.first_estimate}."
            )
