"""What the checks of one cross-check share: the question, the budget of runs, and the streams."""

from dataclasses import dataclass
from typing import NamedTuple

from rsstats._core.arguments import whole
from rsstats._core.progress import Advance
from rsstats.selection._outcome import Outcome
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import Model
from rsstats.simulation._streams import Streams

FEWEST = 30  # observations of each input, or trials, for a check to be made
NUMBERS_AT_ONCE = 4_000_000  # outputs and draws held in memory
PROGRESS_STEPS = 20  # in one check, for a simulator that makes one run at a time

# By whether the simulator is vectorized.
_LEAST_OF_EACH_DESIGN = {False: 1_000, True: 40_000}
_MOST_OF_ALL_DESIGNS = {False: 200_000, True: 20_000_000}
_MOST_RUNS = 10**9
_FIRST_BLOCK = 2**31  # a selection is block 0, and a study's blocks count up from there


@dataclass(frozen=True)
class CrossCheckJob:
    """Is the design at the position `choice` within the `tolerance` of the best?

    The `model` has no family. `advance` is told of the runs of each design as they are made.
    """

    model: Model
    choice: int
    tolerance: float
    long_run: bool
    workers: int
    habits: Habits
    advance: Advance


class Allowance(NamedTuple):
    """One check's part: the most `runs` of each design, and each end's error `level`."""

    runs: int
    level: float
    streams: Streams


def allowances(runs: int, alpha: float, seed: int) -> list[Allowance]:
    """Those of all the data, of each third, and of the trace-driven check.

    The first and the last can refute the choice, so they share α. The thirds share another α.
    The last gets no more runs than the others have left of the budget, which is at least a fifth.
    """
    parts = [(runs // 2, alpha / 2), *[(runs // 10, alpha / 3)] * 3, (runs // 2, alpha / 2)]
    return [Allowance(*part, Streams(seed, _FIRST_BLOCK + k)) for k, part in enumerate(parts)]


def fewest_runs(model: Model) -> int:
    """The runs of each design that leave a regression on the draws enough degrees of freedom."""
    return model.theta_size + FEWEST


def run_budget(runs: int | None, outcome: Outcome, model: Model) -> int:
    """The most runs of each design: by default twice the selection's, with a floor and a cap."""
    least = 10 * fewest_runs(model)
    if runs is not None:
        return whole("runs", runs, least=least, most=_MOST_RUNS)
    designs = len(model.designs)
    wanted = max(
        2 * int(outcome.runs_by_design().sum()) // designs, _LEAST_OF_EACH_DESIGN[model.vectorized]
    )
    return max(min(wanted, _MOST_OF_ALL_DESIGNS[model.vectorized] // designs), least)
