"""Whether the band covered in each replication, and whether the diagnostics raised a flag."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from rsstats._core.arrays import Array
from rsstats.inputs._diagnostics import diagnose_coded
from rsstats.problems._problem import Problem
from rsstats.procedures._elimination import checked_elimination
from rsstats.selection._diagnoses import FALSE_ALARM_RATE
from rsstats.studies._engine import Experiment
from rsstats.validation.harness._blocks import Work
from rsstats.validation.harness._layout import best_and_rivals, replications_within_budget
from rsstats.validation.harness._stages import Sample, WalkedStage, observe_block, trailing
from rsstats.validation.harness._verdicts import Measured

DIAGNOSED_SIZE = 200


def coverage_work(experiment: Experiment, stages: int, replications: int) -> Work:
    """Blocks that each give a `Sample` of `all_stages` and `one_stage` coverage."""
    problem = experiment.problem
    designs = [0, 1] if len(problem.designs) == 2 else best_and_rivals(problem)
    best, rival, *_ = sorted(designs, key=lambda k: problem.true_shortfalls[k])
    observer = partial(_covered, experiment, best, rival)
    blocks = experiment.blocks(replications_within_budget(problem, replications), stages=stages)
    return Work(problem, blocks, partial(observe_block, experiment, stages, observer))


def _covered(
    experiment: Experiment, best: int, rival: int, stages: Iterator[WalkedStage]
) -> dict[str, Array]:
    """Whether the band held for the best design at every look, and a plain interval at the last."""
    procedure, held = (
        checked_elimination(experiment.procedure, "this check"),
        np.ones(1, dtype=bool),
    )
    for stage in stages:
        estimate = procedure.estimator.estimate(stage.evidence())
        errors = estimate.mean + experiment.problem.true_shortfalls
        held = np.broadcast_to(held, len(errors))
        asked = (held & stage.is_look)[:, None] & (np.arange(errors.shape[1]) == best)
        held = held & ~trailing(procedure.band, estimate, errors, errors, asked)[:, best]
    reach = stats.t.isf(procedure.alpha / 2, estimate.evidence.dof) * estimate.sd[:, best, rival]
    return {"all_stages": held, "one_stage": np.abs(errors[:, best] - errors[:, rival]) <= reach}


def coverage(sample: Sample, name: str) -> Measured:
    """The share of all replications that covered. A failed one did not."""
    return Measured.proportion(int(sample.without_failures(name).sum()), len(sample.failed))


def flagged_by_diagnostics(problem: Problem, seed: int, count: int) -> Measured:
    """The share of `count` data sets of the first input in which `diagnose` finds anything."""
    first, rng = problem.true_inputs[0], np.random.default_rng(seed)
    samples = first.sample(rng, np.array([DIAGNOSED_SIZE]), np.full(count, np.nan))[0]
    found = [diagnose_coded(each, first.family, FALSE_ALARM_RATE, False) for each in samples]
    return Measured.proportion(sum(map(bool, found)), len(found))
