"""How many replications run together.

The size is part of what a seed means, so it follows from the settings alone: not from the workers,
nor from the machine's memory.
"""

from typing import Any

import numpy as np

from rsstats.inputs._empirical import Empirical
from rsstats.problems._problem import Problem
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.procedures.trace_driven._method import TraceDriven
from rsstats.procedures.trace_driven._moments import pilot, trials_allowed
from rsstats.procedures.trace_driven._progress import PROBES
from rsstats.selection._plan import stages_forecast
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import Schedule

_LARGEST = 10_000
_LARGEST_ONE_AT_A_TIME = 10
_NUMBERS_IN_A_STAGE = 10_000_000
_NUMBERS_KEPT = 25_000_000  # growing the tables that hold them takes a few times that


def default_block_size(model: Model, schedule: Schedule, stages: float) -> int:
    """A round size that bounds a stage's arrays, and what empirical inputs keep over `stages`."""
    width = len(model.designs) + 2 * model.theta_size
    data = sum(rule.largest for rule in schedule.data.values())
    products = len(model.curved_coordinates) ** 2 // 2  # the third moments behind the curvature
    in_a_stage = (width + products) * (width + schedule.runs.largest) + 2 * data
    sums, kept = len(model.designs) + model.theta_size + 1, 0.0
    for each, rule in zip(model.inputs.values(), schedule.data.values(), strict=True):
        if isinstance(each, Empirical):
            in_a_stage += sums**2 + each.dimension**3
            kept += stages * rule.mean * (sums + each.field_count)
    return _round_size(model.vectorized, in_a_stage, kept)


def _round_size(vectorized: bool, in_a_stage: float, kept: float) -> int:
    size = min(
        _LARGEST if vectorized else _LARGEST_ONE_AT_A_TIME,
        _NUMBERS_IN_A_STAGE // in_a_stage,
        _NUMBERS_KEPT / max(kept, 1),
    )
    round_sizes = (k * 10**power for power in range(5) for k in (1, 2, 5))
    return max(each for each in round_sizes if each <= max(size, 1))


def block_size_for_trials(
    problem: Problem, method: TraceDriven, schedule: Schedule, stages: int
) -> int:
    """A round size that bounds a stage's outputs, and the data that trials leave unused."""
    if not (model := problem.model).vectorized:
        return default_block_size(model, schedule, stages)
    uses, pace = pilot(problem, method.repeats, 2 * PROBES)
    mean, largest = np.reshape(
        [[rule.mean, rule.largest] for rule in schedule.data.values()], (-1, 2)
    ).T
    trials = trials_allowed(largest, uses, schedule.runs.largest)
    in_a_stage = len(model.designs) * (len(model.designs) + trials) + 2 * largest.sum()
    kept = (stages * (mean - uses * trials_allowed(mean, uses, 0)) + uses).sum()
    return _round_size(not pace.varies, float(in_a_stage), kept)


def block_size_to_a_decision(
    problem: Problem, method: Method[Any], schedule: Schedule, max_stages: int
) -> int:
    """The size if each replication ends at its decision, which most reach long before the limit.

    Those that go on past the forecast are few, so they need about as much memory as all did then.
    """
    size, roomy = (default_block_size(problem.model, schedule, n) for n in (max_stages, 1))
    if size == roomy or not (isinstance(method, Procedure) and method.kernel_hooks().trusted):
        return size
    stages = min(stages_forecast(problem, method, schedule), max_stages)
    return default_block_size(problem.model, schedule, stages)
