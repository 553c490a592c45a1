"""A study on inventory (1, 2, 2, 2), against only drawing its data and making its runs.

The baseline draws the very same data and makes the very same runs, from the study's own streams
and through `Draw`, and computes no statistics. A stricter, bare baseline draws as many numbers from
one generator and hands them straight to the simulator, with no keyed streams, copies or checks.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from timing import show, side_by_side

import rsstats as rs
from rsstats.problems._source import DataSource
from rsstats.selection._kernel import Opened
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._habits import Habits
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import Streams
from rsstats.studies._engine import Block, Experiment, Walk, run_block

MEANS, SIZE, REPLICATIONS = (1, 2, 2, 2), 10, 10_000
PROBLEM = rs.problems.production_inventory(MEANS)
MODEL, SCHEDULE = PROBLEM.model, Schedule.parse(PROBLEM.model.inputs, SIZE, SIZE)


class Stage(NamedTuple):
    rows: int
    columns: np.ndarray
    parameters: Any


def study(procedure: rs.Procedure) -> None:
    rs.study(PROBLEM, procedure, SIZE, SIZE, replications=REPLICATIONS, seed=0, progress=False)


def workload(procedure: rs.Procedure) -> list[Stage]:
    """What each stage of that study simulates."""
    experiment, stages = Experiment(PROBLEM, procedure, SCHEDULE, 0), []
    assert experiment.block_size() == REPLICATIONS

    def watch(walk: Walk, opened: Opened) -> None:
        stages.append(Stage(len(walk.rows), opened.plan.columns, opened.plan.scenarios()[0]))

    run_block(experiment, 5000, Block(0, REPLICATIONS), watch)
    return stages


def same(stages: list[Stage]) -> None:
    streams, habits = Streams(0), Habits()
    for number, (rows, columns, parameters) in enumerate(stages, 1):
        DataSource(PROBLEM.true_inputs, SCHEDULE, streams, rows).batch(number)
        variates = Variates(MODEL, parameters, (SIZE, rows), streams, number)
        call_simulator(variates, columns, np.ones((1, 1, 1), dtype=bool), habits)


def bare(stages: list[Stage]) -> None:
    rng = np.random.default_rng(0)
    assert MODEL.simulator is not None
    for rows, columns, _ in stages:
        _, variates = ([rng.exponential(mean, rows * SIZE) for mean in MEANS] for _ in range(2))
        draws = dict(zip(MODEL.inputs, variates, strict=True))
        for column in columns:
            MODEL.simulator(MODEL.designs[column], draws.__getitem__)


if __name__ == "__main__":
    for name, procedure, target in (
        ("Anytime", rs.Anytime(alpha=0.1), 3),
        ("Anytime(curvature=False)", rs.Anytime(alpha=0.1, curvature=False), None),
        ("SEIU-MCB", rs.SEIUMCB(alpha=0.1), 4),
    ):
        stages = workload(procedure)
        tasks = partial(study, procedure), partial(same, stages), partial(bare, stages)
        whole, alone, least = side_by_side(*tasks, rounds=5)
        show(f"{name} study, over the same data and runs alone", whole / alone, most=target)
        show(f"{name} study, over the bare baseline", whole / least)
