"""A user's mistake as one line, which speaks of commands and flags."""

import contextlib
import dataclasses
import os
import re
import traceback
from concurrent.futures import BrokenExecutor
from typing import Any

from rsstats._core.errors import SimulatorError
from rsstats.cli._options import Settings
from rsstats.feeds import _errors

# The reader spells an option for Python and then for the shell: decimal="," (--decimal ,).
_BOTH_SPELLINGS = re.compile(r'\b\w+=(?:"[^"]*"|\{[^}]*\}|\w+) \((--(?:[^()]|\([^()]*\))*)\)')
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_REMEDIES: dict[type, str] = {
    _errors.NoSelectionError: "; `rsstats start` makes one",
    _errors.ModelNotFoundError: "; give --model FILE.py:NAME",
    _errors.NoSimulatorError: "; use `rsstats ask` and `tell`",
    _errors.OwnSimulatorError: (
        ", so use `rsstats update`; ask and tell are for rs.Model(None, designs, inputs)"
    ),
    _errors.NoRunsAwaitedError: "; `rsstats ask` with data lists them",
    _errors.PossibleRepeatError: (
        "; nothing was added: give --skip-seen to leave out what was fed before, "
        "or --as-new if these are other observations"
    ),
}


def in_shell_words(error: BaseException) -> str:
    """The error's message, with the commands' remedy in place of Python's."""
    if isinstance(error, _errors.RemediableError):
        return error.problem + _REMEDIES[type(error)]
    return str(error)


def with_flags_only(text: str) -> str:
    return _BOTH_SPELLINGS.sub(r"\1", text)


def with_added_notes(text: str, error: BaseException) -> str:
    return "; ".join([text, *getattr(error, "__notes__", ())])


def usage_mistake(error: Any) -> str:
    command = error.ctx.command_path if error.ctx else "rsstats"
    flag = getattr(error, "option_name", "")
    settings = {f"--{field.name}".replace("_", "-") for field in dataclasses.fields(Settings)}
    if flag in settings and command.endswith(("update", "ask", "tell", "status")):
        return f"{flag} is fixed by `rsstats start`; to change it, start a new selection"
    return f"{error.format_message().rstrip('.')} (see `{command} --help`)"


def cause_of(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer runs, designs or workers"
    if isinstance(error, BrokenExecutor):
        return "a worker died: the simulator crashed, or ran out of memory"
    if isinstance(error, OSError):
        reason = (error.strerror or str(error)).lower()
        return f"{error.filename}: {reason}" if error.filename else reason
    text = with_flags_only(in_shell_words(error))
    if isinstance(error, SimulatorError) and error.__cause__:
        frames = traceback.extract_tb(error.__cause__.__traceback__)
        if users_frames := [
            f for f in frames if not f.filename.startswith((_PACKAGE, contextlib.__file__))
        ]:
            own = [frame for frame in users_frames if frame.filename == users_frames[0].filename][
                -1
            ]
            text += f" ({os.path.basename(own.filename)}, line {own.lineno})"
    return text
