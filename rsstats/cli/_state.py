"""The file of a selection that lasts: its lock, its model, and what the commands keep in it.

The keys of `Selection.metadata` are part of the saved format:

- `model`: FILE.py:NAME, from the state file's folder; `code`: a digest of that file's code
- `reading`: the remembered reader options
- `fed`: see `Ledger`; `told`: a digest of each stage's outputs from `tell`
- `notes`: what the reader left out or assumed; `edits`: warnings that the model's file changed
"""

import ast
import contextlib
import glob
import os
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from rsstats._core.errors import SettingError, StorageError
from rsstats._storage.archive import read_archive
from rsstats._storage.formats import SELECTION
from rsstats.cli._files import digest, relative
from rsstats.cli._setup import load_model, model_file
from rsstats.cli._terminal import say
from rsstats.selection._selection import Selection


def folder_of(state: Path) -> Path:
    return Path(os.path.realpath(state)).parent


@contextlib.contextmanager
def locked(state: Path) -> Iterator[None]:
    """Be the only writer. The system frees the lock when its holder dies, however it dies."""
    real = Path(os.path.realpath(state))
    lock = FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say("note", f"waiting for another command to finish with {state}")
        lock.acquire()
    try:
        for stale in real.parent.glob(f".{glob.escape(real.name)}.{'[0-9a-f]' * 12}.tmp"):
            stale.unlink(missing_ok=True)
        yield
    finally:
        lock.release()


def check_exists(state: Path) -> None:
    if not state.exists():
        raise StorageError(f"there is no selection {state}; `rsstats start` makes one")
    if state.is_dir():
        raise StorageError(f"{state} is a folder, not a saved selection")


@contextlib.contextmanager
def editing(state: Path, reference: str | None, workers: int = 1) -> Iterator[Selection]:
    """The selection, which nobody else can change meanwhile. The caller saves it."""
    check_exists(state)
    with locked(state):
        selection = load(state, reference, workers)
        if reference:
            selection.save(state)
        yield selection


def load(state: Path, reference: str | None, workers: int = 1) -> Selection:
    """The saved selection, with the model that it names or the one at `reference`."""
    check_exists(state)
    base = None
    if reference is None:
        header, _ = read_archive(state, SELECTION, arrays=False)
        reference, base = header.get("metadata", {}).get("model"), folder_of(state)
        if reference is None:
            raise SettingError(f"{state} was saved from Python; give --model FILE.py:NAME")
        if not (base / model_file(reference)).is_file():
            raise SettingError(
                f"{state} needs its model {reference}, which has moved; give --model FILE.py:NAME"
            )
    selection = Selection.load(state, load_model(reference, base), workers=workers)
    remember_model(selection, state, reference, base)
    return selection


def model_path(selection: Selection, state: Path) -> Path:
    return folder_of(state) / model_file(selection.metadata["model"])


def remember_model(
    selection: Selection, state: Path, reference: str, base: Path | None = None
) -> None:
    """Record where the model is, and any edit of its file that later stages would run."""
    path, metadata = Path(base or "") / model_file(reference), selection.metadata
    metadata["model"] = f"{relative(path, folder_of(state))}:{reference.rpartition(':')[2].strip()}"
    code = digest((), ast.unparse(ast.parse(path.read_bytes())))  # without comments and layout
    stages = selection.result.stages
    if metadata.get("code", code) != code and stages and not selection.done:
        metadata.setdefault("edits", []).append(
            f"{path.name} was edited after stage {stages}; if the simulator's outputs changed, "
            "the runs before and after do not belong together, so start again"
        )
    metadata["code"] = code


def add_notes(selection: Selection, *notes: str) -> None:
    metadata = selection.metadata
    metadata["notes"] = list(dict.fromkeys([*metadata.get("notes", ()), *notes]))
