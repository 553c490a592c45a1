"""What watching a simulator's habits costs a study, for simulators that have none.

The baseline makes the same calls with no look at any generator, design or folder.
"""

import operator
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

from timing import show, side_by_side

import rsstats as rs
from rsstats.simulation._draws import Draw, Variates
from rsstats.simulation._outputs import as_outputs


def unguarded(variates: Variates, columns: Any, habits: Any, work: Callable[..., Any]) -> Any:
    model = variates.model

    def call(design: int, run: Any = None) -> tuple[Any, list[int]]:
        draw = Draw(variates, design, run)
        return as_outputs(model.simulator(model.designs[design], draw), draw.size), draw._counts

    return work(call)


def study(problem: rs.Problem, replications: int) -> None:
    rs.study(problem, rs.Anytime(alpha=0.1), 10, 10, replications=replications, seed=0)


def baseline(problem: rs.Problem, replications: int) -> None:
    with mock.patch("rsstats.simulation._calls.with_guards", unguarded):
        study(problem, replications)


def one_at_a_time(designs: list[Any]) -> rs.Problem:
    def cost(design: Any, draw: rs.Draw) -> float:
        return (design[0] - draw("xi")) ** 2

    model = rs.Model(cost, designs, {"xi": rs.Poisson()}, goal="min")
    return rs.Problem(model, {"xi": 2}, means=[2.36, 2, 2.36])


if __name__ == "__main__":
    for name, problem, replications in (
        ("quadratic, 10,000 replications", rs.problems.quadratic(), 10_000),
        ("quadratic, 200 replications", rs.problems.quadratic(), 200),
        ("one run at a time, lists as designs", one_at_a_time([[1.4], [2], [2.6]]), 50),
    ):
        tasks = [partial(task, problem, replications) for task in (study, baseline)]
        # The difference is smaller than a slow spell, so each round gives its own ratio.
        ratios = [operator.truediv(*side_by_side(*tasks, rounds=1)) for _ in range(41)]
        show(f"{name}: a study over one with no guards", statistics.median(ratios), most=1.05)
