"""What goes to standard output, and what to standard error."""

import contextlib
import ctypes
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rsstats._core.errors import SimulatorError
from rsstats._core.safe_text import printable

MISTAKE, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


class Output(NamedTuple):
    """What a command found. `afterwards` follows the printing, so its failure loses nothing."""

    text: str = ""
    warnings: Sequence[str] = ()
    code: int = 0
    afterwards: Callable[[], None] | None = None


def say(kind: str, text: object) -> None:
    """Print an error, a warning or a note on standard error."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"{kind}: {printable(text)}", file=sys.stderr, flush=True)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], left: int) -> str:
    """Aligned plain text: the first `left` columns to the left, and the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    sizes = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            [*map(str.ljust, row[:left], sizes), *map(str.rjust, row[left:], sizes[left:])]
        ).rstrip()
        for row in cells
    )


def show(output: Output) -> None:
    try:
        if output.text and sys.stdout is not None:
            encoding = sys.stdout.encoding or "utf-8"
            print(output.text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, "standard output") from None
    finally:
        for warning in dict.fromkeys(output.warnings):
            say("warning", warning)


def discard_stdout() -> None:
    """Keep whatever is still buffered, or printed at exit, from following the results."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


@contextlib.contextmanager
def guarding_stdout() -> Iterator[None]:
    """Run code that may print, warn or exit, and keep standard output for the results."""
    seen = set()

    def warn_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say("warning", message)

    with (
        _stdout_descriptor_diverted(),
        contextlib.redirect_stdout(sys.stderr),
        warnings.catch_warnings(),
    ):
        warnings.showwarning = warn_once
        try:
            yield
        except SystemExit as error:
            raise SimulatorError(f"the simulator called sys.exit({error.code!r})") from error


@contextlib.contextmanager
def _stdout_descriptor_diverted() -> Iterator[None]:
    """Compiled code, child processes and workers write to descriptor 1, not to `sys.stdout`."""
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError):  # one of the two is closed
            saved = os.dup(1)
            undo.callback(os.close, saved)
            os.dup2(2, 1)
            undo.callback(os.dup2, saved, 1)
            undo.callback(_flush)
        yield


def _flush() -> None:
    with contextlib.suppress(OSError, ValueError):
        if sys.__stdout__ is not None:
            sys.__stdout__.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)
