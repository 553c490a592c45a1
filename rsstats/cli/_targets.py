"""Checking the files that a command is to write."""

import os
from collections.abc import Iterable
from pathlib import Path

from rsstats._core.errors import SettingError
from rsstats._storage.atomic import StrPath


def check_target(target: Path | None, sources: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if target is None:
        return
    if target.exists() and not target.is_file():
        raise SettingError(f"{target} is a folder or a device; name a file")
    folder = Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise SettingError(f"cannot write {target}: its folder does not exist")
    if not os.access(folder, os.W_OK):
        raise SettingError(f"cannot write {target}: permission denied")
    if target.exists() and any(os.path.exists(s) and target.samefile(s) for s in sources):
        raise SettingError(f"{target} is an input of this command, and would be overwritten")
