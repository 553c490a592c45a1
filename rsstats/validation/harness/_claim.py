"""What the suite needs to know of a check, and what it tells one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from rsstats.bands._band import Band
from rsstats.estimators._estimator import Estimator
from rsstats.problems._problem import Problem

Value = TypeVar("Value")


@dataclass(frozen=True)
class Job:
    """One run of the suite. `problems`, `estimators` and `bands` are the user's own, if any."""

    profile: str = "quick"
    seed: int = 0
    problems: Sequence[Problem] | None = None
    estimators: Sequence[Estimator] | None = None
    bands: Sequence[Band] | None = None
    workers: int = 1
    scheduler: Any = None
    progress: bool | None = None

    def pick(self, quick: Value, full: Value) -> Value:
        return quick if self.profile == "quick" else full

    @property
    def common(self) -> dict[str, Any]:
        """The arguments that every check takes."""
        return {name: getattr(self, name) for name in ("seed", "workers", "scheduler", "progress")}


@dataclass(frozen=True)
class Claim:
    """A section of the report. Each module of a check defines one, as `CLAIM`.

    `statement` is a list of paragraphs, with formulas between dollar signs in the subset of TeX
    that Matplotlib draws; a paragraph that is one formula is displayed. `origin` says whose claim
    it is and of what kind. `run` returns None if the check does not apply to the job.
    """

    name: str
    title: str
    origin: str
    statement: Sequence[str]
    run: Callable[[Job], xr.Dataset | None]


def cell_seed(seed: int, *key: int) -> int:
    """An independent seed for one cell of a check."""
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0] >> 1)
