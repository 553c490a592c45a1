"""Load an object from a user's Python file, given as FILE.py:NAME."""

import hashlib
import importlib.util
import os
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from rsstats._core.arguments import suggestion
from rsstats._core.errors import RsstatsError, SettingError
from rsstats._core.folders import in_users_folder
from rsstats._storage.atomic import StrPath


def load_object(reference: str, base: StrPath | None = None) -> Any:
    """The object that "FILE.py:NAME" names. NAME may be dotted.

    A relative FILE is taken from the folder `base`, by default the working one. The file runs once
    in a process, and may import the files beside it.
    """
    file, _, name = (part.strip() for part in str(reference).rpartition(":"))
    if not file or not all(part.isidentifier() for part in name.split(".")):
        raise SettingError(f"{reference!r} is not of the form FILE.py:NAME, such as shop.py:model")
    path = Path(base or "") / os.path.expanduser(file)
    found = _run_file(path)
    for part in name.split("."):
        if not hasattr(found, part):
            known = [
                key for key in dir(found) if _is_worth_suggesting(key, getattr(found, key, None))
            ]
            raise SettingError(f"{path} defines no {name!r}; {suggestion(part, known)}")
        found = getattr(found, part)
    return found


def file_of(reference: str) -> str:
    """The FILE in "FILE.py:NAME"."""
    return os.path.expanduser(reference.rpartition(":")[0].strip())


def _is_worth_suggesting(name: str, value: Any) -> bool:
    return not name.startswith("_") and not isinstance(value, ModuleType)


def _run_file(shown: Path) -> ModuleType:
    path = Path(os.path.realpath(shown))
    try:
        source = path.read_bytes()
    except OSError as error:
        raise SettingError(f"cannot read {shown}: {(error.strerror or '').lower()}") from None
    # Last on the path, so that a user's queue.py or numpy.py hides nothing.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    name = _module_name(path)
    if name in sys.modules:
        return sys.modules[name]
    module = ModuleType(name)
    module.__file__, module.__package__ = str(path), ""
    module.__spec__ = importlib.util.spec_from_file_location(name, path)
    sys.modules[name] = module
    try:
        # Not through the bytecode cache, which misses an edit made within the same second.
        with in_users_folder():
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except BaseException as error:
        sys.modules.pop(name, None)
        if isinstance(error, Exception | SystemExit):
            raise SettingError(_describe_failure(error, path, shown)) from error
        raise
    return module


def _module_name(path: Path) -> str:
    """The name by which `import` would reach this file, or else one that nothing else has."""
    if path.stem.isidentifier():
        if path.stem in sys.modules:
            origin = getattr(sys.modules[path.stem], "__file__", None)
        else:
            origin = getattr(importlib.util.find_spec(path.stem), "origin", None)
        if origin and os.path.realpath(origin) == str(path):
            return path.stem
    stem = re.sub(r"\W", "_", path.stem)
    return f"_user_{stem}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}"


def _describe_failure(error: BaseException, path: Path, shown: Path) -> str:
    """What went wrong, and on which line of the user's file."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    if isinstance(error, SyntaxError) and not lines:
        lines, cause = [error.lineno], f"syntax error: {error.msg}"
    elif isinstance(error, SystemExit):
        cause = 'it exits when loaded; put its script under `if __name__ == "__main__":`'
    elif isinstance(error, RsstatsError):
        cause = str(error)
    else:
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
    place = f"{shown}, line {lines[-1]}" if lines and lines[-1] else str(shown)
    return f"{place}: {' '.join(cause.split())}"
