"""The program: it parses the command line, runs a command, and turns mistakes into one line."""

import errno
import functools
import sys
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Annotated, Any

import typer

from rsstats._core.errors import RsstatsError
from rsstats._core.version import __version__
from rsstats.cli import _commands
from rsstats.cli._mistakes import cause_of, usage_mistake, with_added_notes
from rsstats.cli._options import flattened
from rsstats.cli._terminal import (
    BROKEN_PIPE,
    INTERRUPTED,
    MISTAKE,
    Output,
    discard_stdout,
    guarding_stdout,
    say,
    show,
)

# Typer does not export this class, which is Click's in some versions and its own in others.
_UsageError: Any = typer.BadParameter.__base__


def _print_version(wanted: bool) -> None:
    if wanted:
        show(Output(f"rsstats {__version__}"))
        raise typer.Exit


def _program_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Choose the best simulated design while its inputs are estimated from arriving data.

    \b
    Examples:
      rsstats diagnose sales.csv
      rsstats select shop.py:model sales.csv --by date --every week
      rsstats start order.rss shop.py:model --tolerance 0.5
      rsstats update order.rss week-01.csv
      rsstats validate --out checks

    Each command has its own --help.
    """


def _printing(command: Callable[..., Output]) -> Callable[..., int]:
    """The command as one that prints its `Output` and returns the exit code."""

    @functools.wraps(command)
    def run(**options: Any) -> int:
        with guarding_stdout():
            output = command(**options)
        try:
            show(output)
        finally:
            if output.afterwards:
                with guarding_stdout():
                    output.afterwards()
        return output.code

    return run


def _program() -> Any:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_program_options)
    for panel, commands in _commands.PANELS.items():
        for command in commands:
            app.command(rich_help_panel=panel)(flattened(_printing(command)))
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
        say("error", with_added_notes("interrupted", error))
        return INTERRUPTED
    except _UsageError as error:
        say("error", usage_mistake(error))
    except (RsstatsError, OSError, MemoryError, BrokenExecutor) as error:
        say("error", with_added_notes(cause_of(error), error))
        if isinstance(error, OSError) and error.errno == errno.EPIPE:
            return BROKEN_PIPE
    except Exception:  # Python's own code, 1, would say that a claim had failed
        traceback.print_exc()
    return MISTAKE
