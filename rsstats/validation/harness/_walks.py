"""Replications that walk through the stages with no design eliminated, and what they show."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arguments import worker_count
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.parallel import run_tasks
from rsstats._core.progress import progress_bar
from rsstats.bands._band import Band
from rsstats.bands._mcb import MCBBand
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.selection._kernel import State
from rsstats.selection._procedures import Procedure
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk, check_spread

# It is given the course, the number of the block's first replication, and each stage's state.
Observer = Callable[["Course", int, Iterator[State]], dict[str, Array]]


@dataclass(frozen=True)
class Course:
    """One walk. `observer` returns arrays over replications; `band` says when looks are taken."""

    problem: Problem
    schedule: Schedule
    stages: Sequence[int]
    replications: int
    seed: int
    observer: Observer
    band: Band = field(default_factory=MCBBand)

    def experiment(self) -> Experiment:
        band = copy.copy(self.band)
        band.estimator = MovingAverage("optimal")  # it keeps every stage, so any window can be read
        return Experiment(self.problem, Procedure(band), self.schedule, self.seed, strict=False)


class Sample(NamedTuple):
    """What a course's observer saw, and which replications had a run fail."""

    seen: dict[str, Array]
    failed: Array

    def sound(self, name: str) -> Array:
        return self.seen[name][~self.failed]


def run_courses(
    courses: Sequence[Course], title: str, workers: int, scheduler: Any, progress: bool | None
) -> list[Sample]:
    """Run the blocks of all the courses in one pool."""
    workers, tasks = worker_count(workers), []
    for k, course in enumerate(courses):
        course.problem.true_values  # noqa: B018  (computed once here, and not in every worker)
        blocks = course.experiment().blocks(course.replications)
        tasks += [(k, block.number * blocks[0].size, block) for block in blocks]
    check_spread((course.problem for course in courses), len(tasks), workers, scheduler)
    done: dict[int, Sample] = {}
    with progress_bar(title, sum(course.replications for course in courses), progress) as advance:
        run = partial(_run_block, courses)
        for index, sample in run_tasks(run, tasks, workers=workers, scheduler=scheduler):
            done[index] = sample
            advance(len(sample.failed))
    return [
        _joined([done.pop(index) for index, task in enumerate(tasks) if task[0] == k])
        for k in range(len(courses))
    ]


def _run_block(courses: Sequence[Course], task: tuple[int, int, Block]) -> Sample:
    course, start, block = courses[task[0]], *task[1:]
    walk = Walk(course.experiment(), block, gradients=True)

    def states() -> Iterator[State]:
        for _ in range(course.stages[-1]):
            walk.advance()
            yield walk.state

    return Sample(course.observer(course, start, states()), walk.failed)


def _joined(parts: Sequence[Sample]) -> Sample:
    seen = {name: np.concatenate([part.seen[name] for part in parts]) for name in parts[0].seen}
    return Sample(seen, np.concatenate([part.failed for part in parts]))


@dataclass(frozen=True)
class Errors:
    """An observer of the errors in the differences between `designs[0]` and the other `designs`.

    It gives `error` (R, stages, estimators, rivals), and, if `with_sd`, each estimator's own
    standard error for the first rival as `sd` (R, stages, estimators).
    """

    estimators: Sequence[Estimator]
    designs: Sequence[int]
    with_sd: bool = False

    def __call__(self, course: Course, start: int, states: Iterator[State]) -> dict[str, Array]:
        errors, sds, (first, *rivals) = [], [], self.designs
        for state in states:
            if state.counts.stage not in course.stages:
                continue
            evidence = state.evidence(course.problem.model)
            for estimator in self.estimators:
                estimate = estimator.estimate(evidence)
                if np.shape(estimate.mean) != state.alive.shape:
                    raise SettingError(
                        f"{type(estimator).__name__}.estimate gave means of shape "
                        f"{np.shape(estimate.mean)} at stage {evidence.stage}, "
                        f"not {state.alive.shape}"
                    )
                error = estimate.mean - course.problem.true_values.means
                errors.append(error[:, [first]] - error[:, rivals])
                if self.with_sd:
                    sds.append(np.broadcast_to(estimate.sd[:, first, rivals[0]], len(error)))
        shape = (-1, len(course.stages), len(self.estimators))
        seen = {"error": np.stack(errors, axis=1).reshape(*shape, len(rivals))}
        return seen | ({"sd": np.stack(sds, axis=1).reshape(shape)} if sds else {})
