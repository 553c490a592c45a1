"""The program: it parses the command line, runs a command, and turns mistakes into one line."""

import contextlib
import dataclasses
import errno
import functools
import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Annotated, Any

import typer

from rsstats._core.errors import RsstatsError, SimulatorError
from rsstats._core.version import __version__
from rsstats.cli import _commands
from rsstats.cli._options import Settings, flattened
from rsstats.cli._terminal import Output, discard_stdout, say, show, users_code

MISTAKE, INTERRUPTED, BROKEN_PIPE = 2, 130, 141

# Typer does not export this class, which is Click's in some versions and its own in others.
_UsageError: Any = typer.BadParameter.__base__
# The reader spells an option for Python and then for the shell: decimal="," (--decimal ,).
_BOTH_SPELLINGS = re.compile(r'\b\w+=(?:"[^"]*"|\{[^}]*\}|\w+) \((--[^)]*)\)')
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


def _print_version(wanted: bool) -> None:
    if wanted:
        show(Output(f"rsstats {__version__}"))
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Choose the best simulated design while its inputs are estimated from arriving data.

    \b
    Examples:
      rsstats select shop.py:model sales.csv --by date --every week
      rsstats start order.rss shop.py:model --tolerance 0.5
      rsstats update order.rss week-01.csv
      rsstats validate --out checks

    Each command has its own --help.
    """


def _shown(command: Callable[..., Output]) -> Callable[..., int]:
    @functools.wraps(command)
    def run(**options: Any) -> int:
        with users_code():
            output = command(**options)
        try:
            show(output)
        finally:
            if output.then:
                with users_code():
                    output.then()
        return output.code

    return run


def _program() -> Any:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_top)
    for panel, commands in _commands.PANELS.items():
        for command in commands:
            app.command(rich_help_panel=panel)(flattened(_shown(command)))
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the one on this process's command line, and return its exit code.

    Examples
    --------
    >>> main(["--version"])
    rsstats ...
    0
    """
    code = _run(list(sys.argv[1:] if arguments is None else arguments) or ["--help"])
    if arguments is None:
        discard_stdout()
    return code


def _run(arguments: list[str]) -> int:
    try:
        program = _program()
        with program.make_context("rsstats", arguments) as context:
            return program.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except KeyboardInterrupt as error:
        say("error", _with_notes("interrupted", error))
        return INTERRUPTED
    except _UsageError as error:
        say("error", _misuse(error))
    except (RsstatsError, OSError, MemoryError, BrokenExecutor) as error:
        say("error", _with_notes(_cause(error), error))
        if isinstance(error, OSError) and error.errno == errno.EPIPE:
            return BROKEN_PIPE
    except Exception:  # Python's own code, 1, would say that a claim had failed
        traceback.print_exc()
    return MISTAKE


def _with_notes(text: str, error: BaseException) -> str:
    return "; ".join([text, *getattr(error, "__notes__", ())])


def _misuse(error: Any) -> str:
    command = error.ctx.command_path if error.ctx else "rsstats"
    flag = getattr(error, "option_name", "")
    settings = {f"--{field.name}".replace("_", "-") for field in dataclasses.fields(Settings)}
    if flag in settings and command.endswith(("update", "ask", "tell", "status")):
        return f"{flag} is fixed by `rsstats start`; to change it, start a new selection"
    return f"{error.format_message().rstrip('.')} (see `{command} --help`)"


def _cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer runs, designs or workers"
    if isinstance(error, BrokenExecutor):
        return "a worker died: the simulator crashed, or ran out of memory"
    if isinstance(error, OSError):
        reason = (error.strerror or str(error)).lower()
        return f"{error.filename}: {reason}" if error.filename else reason
    text = _BOTH_SPELLINGS.sub(r"\1", str(error))
    if isinstance(error, SimulatorError) and error.__cause__:
        frames = traceback.extract_tb(error.__cause__.__traceback__)
        if theirs := [
            f for f in frames if not f.filename.startswith((_PACKAGE, contextlib.__file__))
        ]:
            own = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
            text += f" ({os.path.basename(own.filename)}, line {own.lineno})"
    return text
