"""When a command runs the cross-check, and how it keeps its answer if that goes wrong."""

import sys
from typing import NamedTuple

from rsstats._core.errors import SimulatorError
from rsstats.cli._mistakes import cause_of
from rsstats.cli._options import Display
from rsstats.cli._terminal import INTERRUPTED, say
from rsstats.selection._result import Result
from rsstats.selection._summary import design_words
from rsstats.selection.cross_check import CrossCheck, can_cross_check


class Attempt(NamedTuple):
    """The cross-check if one was finished; otherwise any warning that says why not."""

    check: CrossCheck | None = None
    warnings: tuple[str, ...] = ()
    code: int = 0


def is_in_doubt(result: Result) -> bool:
    """Whether there is a warning, or data that the decision did not wait for."""
    return bool(result.warnings) or len(result.outcome.all_batches) > result.stages


def attempt(result: Result, display: Display, by_default: bool, workers: int) -> Attempt:
    """Run the cross-check if a flag asks for it, or if there is no flag and `by_default`."""
    if not (by_default if display.cross_check is None else display.cross_check):
        return Attempt()
    if not (display.cross_check or can_cross_check(result.outcome)):
        return Attempt()
    if sys.stderr is not None and sys.stderr.isatty():
        leader = design_words(result.model, result.outcome.leader)
        say("note", f"cross-checking {leader} on the data themselves; Ctrl-C skips that")
    try:
        return Attempt(result.cross_check(workers=workers))
    except KeyboardInterrupt:
        return _unchecked("the cross-check was interrupted", INTERRUPTED)
    except SystemExit as error:
        failure: Exception = SimulatorError(f"the simulator called sys.exit({error.code!r})")
    except Exception as error:  # whatever it was, the selection's answer is still to be printed
        failure = error
    return _unchecked(f"the cross-check failed: {cause_of(failure)}")


def _unchecked(why: str, code: int = 0) -> Attempt:
    return Attempt(None, (f"the answer stands unchecked, since {why}",), code)
