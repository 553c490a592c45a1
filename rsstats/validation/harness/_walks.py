"""Walks: replications that go through the stages with no design eliminated, under an observer."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rsstats._core.arrays import Array
from rsstats.bands._band import Band
from rsstats.bands._mcb import MCBBand
from rsstats.estimators._moving_average import MovingAverage
from rsstats.problems._problem import Problem
from rsstats.procedures._elimination import Procedure
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment
from rsstats.validation.harness._blocks import Work, run_blocks
from rsstats.validation.harness._stages import Sample, WalkedStage, observe_block

# It is given the plan, the number of the block's first replication, and each stage in turn.
Observer = Callable[["WalkPlan", int, Iterator[WalkedStage]], dict[str, Array]]


@dataclass(frozen=True)
class WalkPlan:
    """What to walk, and for whom.

    It goes to the last of `stages`, which are those that the check measures. `observer` returns
    arrays over replications, and `band` only says when looks are taken.
    """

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


def run_walks(
    walks: Sequence[WalkPlan], title: str, workers: int, scheduler: Any, progress: bool | None
) -> list[Sample]:
    """Run the blocks of all the walks in one pool, and give each walk's sample."""
    settings = []
    for walk in walks:
        walk.problem.true_values  # noqa: B018  (computed once here, and not in every worker)
        blocks = walk.experiment().blocks(walk.replications)
        settings.append(Work(walk.problem, blocks, partial(_observe, walk, blocks[0].size)))
    returned = run_blocks(settings, title, workers, scheduler, progress)
    return [Sample.joined(blocks) for blocks in returned]


def _observe(walk: WalkPlan, block_size: int, block: Block) -> Sample:
    observer = partial(walk.observer, walk, block.number * block_size)
    return observe_block(walk.experiment(), walk.stages[-1], observer, block, gradients=True)
