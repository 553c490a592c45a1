"""A working folder of its own for users' code.

Wrappers of outside programs call `os.chdir`, and rely on staying there. The paths that a user gave
to rsstats must not move with them, or a save would replace a file in another folder.
"""

import contextlib
import os
from collections.abc import Iterator

# Where users' code last went from each folder. Like the working folder, it belongs to the process.
_MOVED: dict[str, str] = {}


def working_folder() -> str:
    """The present folder, or "" if it has been deleted."""
    try:
        return os.getcwd()
    except OSError:
        return ""


def users_folder() -> str:
    """The folder in which users' code would run now."""
    return _MOVED.get(ours := working_folder(), ours)


def go_to(folder: str) -> None:
    with contextlib.suppress(OSError):  # it has been deleted since
        os.chdir(folder)


@contextlib.contextmanager
def in_users_folder() -> Iterator[None]:
    """Run users' code where it last went, and come back afterwards."""
    ours = working_folder()
    if ours in _MOVED:
        go_to(_MOVED.pop(ours))
    try:
        yield
    finally:
        if (theirs := working_folder()) != ours:
            _MOVED[ours] = theirs
            go_to(ours)
