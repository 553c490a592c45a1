"""What the check of the guarantees runs, and how it watches Corollary 1 at every stage."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rsstats import problems, theory
from rsstats._core.arguments import worker_count
from rsstats._core.arrays import Array
from rsstats._core.parallel import run_tasks
from rsstats._core.progress import progress_bar
from rsstats.bands._exact import ExactBand
from rsstats.bands._mcb import MCBBand
from rsstats.problems._problem import Problem
from rsstats.selection import _kernel as kernel
from rsstats.selection._procedures import SEIU, SEIUMCB, Anytime, Procedure
from rsstats.simulation._schedules import RandomSizes, Sizes
from rsstats.studies._engine import Block, Experiment, Walk, check_spread, run_block
from rsstats.studies._study import Study
from rsstats.validation.harness._problems import reference_problems
from rsstats.validation.harness._studies import Outcome

ALPHA = 0.1
SCHEDULES: dict[str, Sizes] = {"equal batches": 10, "random batches": RandomSizes(5, 15)}
# A tie without a tolerance never ends, so it is watched for this many stages.
TIE_STAGES = 200
_MOST_DESIGNS_FOR_BOUNDS = 30


@dataclass(frozen=True)
class Case:
    problem: Problem
    procedure: Procedure
    data: Sizes
    runs: Sizes
    max_stages: int

    def bounds(self) -> theory.StoppingBounds | None:
        """Those of Theorem 1 and Corollary 2, which need known constants and a fixed schedule."""
        band = self.procedure.band
        if (
            not isinstance(band, ExactBand)
            or band.guarantee != "exact"
            or isinstance(self.data, RandomSizes)
            or len(self.problem.designs) > _MOST_DESIGNS_FOR_BOUNDS
        ):
            return None
        tolerance = self.procedure.tolerance
        return band.stopping_bounds(self.problem, self.data, self.runs, tolerance=tolerance)


@functools.cache
def default_problems() -> tuple[Problem, ...]:
    """Three for which Assumption 3 holds, and the quadratic one, for which it does not."""
    means, slopes = [1.2, 0.6, 0.3, 0.0], np.array([[2, 0], [0, 2], [-1, 1], [0, 0]]) / 4
    tied = problems.linear([0.6, 0.6, 0.0], gradients=slopes[:3])
    tied.name = "linear (normal), tied"
    bernoulli = problems.linear(means, gradients=2 * slopes, family="bernoulli")
    return problems.linear(means, gradients=slopes), bernoulli, tied, reference_problems()[0]


def default_tolerance(problem: Problem) -> float:
    """Just under the gap: the runner-up is then the hardest design that is not good enough."""
    shortfalls = problem.true_shortfalls
    if shortfalls.any():
        return float(f"{0.9 * shortfalls[shortfalls > 0].min():.2g}")
    spread = np.sqrt(theory.pair_variances(problem.true_values.output_cov).max())
    return float(f"{spread / 4:.2g}") or 1.0


def default_procedures(problem: Problem) -> list[Procedure]:
    tolerance, known = default_tolerance(problem), problem.constants()
    return [
        SEIU(alpha=ALPHA, constants=known),
        SEIU(alpha=ALPHA, constants=known, drop_rate=0),
        SEIU(alpha=ALPHA, constants=known, tolerance=tolerance),
        *(k(alpha=ALPHA, tolerance=each) for k in (SEIUMCB, Anytime) for each in (None, tolerance)),
    ]


def control_cases() -> dict[str, Case]:
    """Procedures that are wrong on purpose, and a sound one to hold against wrong bounds."""
    normal, _, tied, _ = default_problems()
    exposed = problems.linear([0.2, 0.0], gradients=[1.0, -1.0], noise=0.1)
    true = exposed.constants()
    blind = SEIU(alpha=ALPHA, constants=replace(true, lipschitz=0))
    understated = SEIU(alpha=ALPHA, constants=replace(true, nu=0.05), tolerance=0.18)
    unspent = Procedure(MCBBand(alpha=ALPHA, spending=False))
    return {
        "blind": Case(exposed, blind, 1, 200, 200),
        "understated": Case(exposed, understated, 1, 200, 200),
        "unspent": Case(tied, unspent, 10, 10, TIE_STAGES),
        "sound": Case(normal, SEIU(alpha=ALPHA, constants=normal.constants()), 10, 10, 1000),
    }


def run_cases(
    studies: Sequence[Study], *, workers: int, scheduler: Any, progress: bool | None
) -> list[Outcome]:
    """`run_studies`, with `astray`: whether the leader ever lay outside Corollary 1's distance."""
    tasks = [(k, block) for k, each in enumerate(studies) for block in each.blocks]
    run = functools.partial(_run_task, [(each.experiment, each.max_stages) for each in studies])
    astray: list[dict[int, Array]] = [{} for _ in studies]
    workers = worker_count(workers)
    check_spread((each.experiment.problem for each in studies), len(tasks), workers, scheduler)
    finished = run_tasks(run, tasks, workers=workers, scheduler=scheduler)
    with progress_bar("guarantees", sum(block.size for _, block in tasks), progress) as advance:
        for index, found in finished:
            k, block = tasks[index]
            astray[k][block.number] = found.pop("astray")
            studies[k].finish(block, found)
            advance(block.size)
    flags = [np.concatenate([parts[number] for number in sorted(parts)]) for parts in astray]
    return [
        Outcome(each.dataset().assign(astray=("replication", values)))
        for each, values in zip(studies, flags, strict=True)
    ]


def _run_task(
    studies: Sequence[tuple[Experiment, int]], task: tuple[int, Block]
) -> dict[str, Array]:
    (experiment, max_stages), block = studies[task[0]], task[1]
    problem, procedure = experiment.problem, experiment.procedure
    astray = np.zeros(block.size, dtype=bool)

    def watch(walk: Walk, opened: kernel.Opened) -> None:
        decision = kernel.conclude(problem.model, procedure, walk.state, widths=True)[2]
        if decision.widths is not None:
            rows, designs = decision.alive.shape
            widths = np.broadcast_to(decision.widths, (rows, designs, designs))
            reach = np.where(decision.alive, widths[np.arange(rows), decision.leader], 0)
            behind = problem.true_shortfalls[walk.state.columns[decision.leader]]
            running = walk.state.alive.any(axis=1)  # a finished row lingers, with no survivors
            astray[walk.rows] |= running & walk.state.ready & (behind > reach.max(axis=1))

    watched = isinstance(procedure.band, ExactBand)
    return run_block(experiment, max_stages, block, watch if watched else None) | {"astray": astray}
