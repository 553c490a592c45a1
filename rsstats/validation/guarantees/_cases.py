"""The problems, procedures and controls that the check of the guarantees runs."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rsstats import problems, theory
from rsstats.bands._exact import ExactBand
from rsstats.bands._mcb import MCBBand
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import SEIU, SEIUMCB, Anytime
from rsstats.procedures._elimination import Procedure
from rsstats.simulation._schedules import RandomSizes, Sizes
from rsstats.validation.harness._problems import reference_problems

ALPHA = 0.1
SCHEDULES: dict[str, Sizes] = {"equal batches": 10, "random batches": RandomSizes(5, 15)}
# A tie without a tolerance never ends, so it is watched for this many stages.
TIE_STAGES = 200
_MOST_DESIGNS_FOR_BOUNDS = 30


@dataclass(frozen=True)
class Case:
    """One study. `data` and `runs` are the sizes of a stage."""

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
    tolerance = default_tolerance(problem)
    known = None if problem.model.has_empirical else problem.constants()  # SEIU will refuse it
    return [
        SEIU(alpha=ALPHA, constants=known),
        SEIU(alpha=ALPHA, constants=known, drop_rate=0),
        SEIU(alpha=ALPHA, constants=known, tolerance=tolerance),
        *(k(alpha=ALPHA, tolerance=each) for k in (SEIUMCB, Anytime) for each in (None, tolerance)),
    ]


def control_cases() -> dict[str, Case]:
    """Procedures that are wrong on purpose, and a right one to hold against wrong bounds."""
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
        "right": Case(normal, SEIU(alpha=ALPHA, constants=normal.constants()), 10, 10, 1000),
    }
