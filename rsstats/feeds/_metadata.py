"""What a feed keeps in `Selection.metadata`. The keys are part of the saved format.

- `model`: FILE.py:NAME, from the saved file's folder; `code`: a digest of that file's code
- `reading`: the remembered reader options; see `_reading`
- `fed`: see `FedData`; `told`: a digest of each stage's outputs from `tell`
- `logs`: the events behind gaps and totals; see `FedLogs`
- `notes`: what the reader left out or assumed; `edits`: warnings that the model's file changed
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable
from dataclasses import replace

from rsstats._core.arrays import Array
from rsstats._storage.atomic import StrPath
from rsstats.selection._result import Result
from rsstats.selection._selection import Selection


def digest(arrays: Iterable[Array], text: str = "") -> str:
    """A fingerprint that is the same on every machine."""
    found = hashlib.sha256(text.encode(errors="replace"))
    for array in arrays:
        found.update(b"%d:" % len(array) + array.astype(array.dtype.newbyteorder("<")).tobytes())
    return found.hexdigest()[:24]


def portable_path(path: StrPath, base: StrPath) -> str:
    """The way from `base` to `path`, which stays true when a folder that holds both is moved."""
    real = os.path.realpath(path)
    with contextlib.suppress(ValueError):  # on another drive
        if os.path.dirname(common := os.path.commonpath([real, os.path.realpath(base)])) != common:
            real = os.path.relpath(real, os.path.realpath(base))
    return real.replace(os.sep, "/")


def has_been_fed(selection: Selection) -> bool:
    """Whether it has any data, if only a log's first row."""
    return bool(selection.accepted) or "logs" in selection.metadata


def reader_notes(selection: Selection) -> list[str]:
    return list(selection.metadata.get("notes", ()))


def add_reader_notes(selection: Selection, notes: Iterable[str]) -> None:
    selection.metadata["notes"] = list(dict.fromkeys([*reader_notes(selection), *notes]))


def noted_result(selection: Selection) -> Result:
    """The result, with the stored notes among its warnings."""
    edits = selection.metadata.get("edits", ())
    return with_notes(selection.result, [*reader_notes(selection), *edits])


def with_notes(result: Result, notes: Iterable[str]) -> Result:
    return Result(replace(result.outcome, notes=(*result.outcome.notes, *notes)))
