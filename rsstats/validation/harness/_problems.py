"""The problems that several checks share, and a check's `problems` argument."""

import functools
from collections.abc import Sequence

from rsstats import problems
from rsstats._core.errors import SettingError
from rsstats.problems._problem import Problem


@functools.cache
def reference_problems() -> tuple[Problem, Problem, Problem]:
    """The quadratic problem, and the inventory problems with two and with four periods.

    They are cached, so that their true values are computed once.
    """
    inventory = problems.production_inventory
    return problems.quadratic(), inventory((1, 2)), inventory((1, 2, 2, 2))


def chosen_problems(
    given: Problem | Sequence[Problem] | None, default: Sequence[Problem]
) -> list[Problem]:
    """A check's `problems` argument as a list. Results are labelled by name, so names differ."""
    chosen = default if given is None else given if isinstance(given, Sequence) else [given]
    if not chosen or not all(isinstance(problem, Problem) for problem in chosen):
        raise SettingError(f"problems must be an rs.Problem or a list of them, not {given!r}")
    names = [problem.name for problem in chosen]
    for problem in chosen:
        if names.count(problem.name) > 1:
            raise SettingError(f"two problems are named {problem.name!r}: give each its own name=")
        if len(problem.designs) < 2:
            raise SettingError(f"{problem.name!r} has one design, so there is nothing to check")
    return list(chosen)


def is_tied(problem: Problem) -> bool:
    """Whether several designs are best, so that only a tolerance can end a selection."""
    return bool((problem.true_shortfalls == 0).sum() > 1)
