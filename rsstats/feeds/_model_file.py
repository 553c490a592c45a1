"""A model named as FILE.py:NAME, which a saved selection remembers and watches for edits."""

import ast
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rsstats as rs
from rsstats._core.errors import SettingError
from rsstats._storage.archive import read_archive
from rsstats._storage.atomic import StrPath
from rsstats._storage.formats import SELECTION
from rsstats.feeds._errors import ModelNotFoundError
from rsstats.feeds._metadata import digest, portable_path
from rsstats.files._user_code import file_of, load_object
from rsstats.procedures._method import Method
from rsstats.selection._selection import Selection
from rsstats.simulation._model import Model


@dataclass(frozen=True)
class ModelFile:
    """Stands for the model at `reference`, or else for the one that a saved selection names."""

    reference: str | None = None

    def load_selection(self, path: Path, procedure: Method[Any] | None, workers: int) -> Selection:
        """Run the model's file, and load the selection at `path` with its model."""
        reference, base = self.reference, None
        if reference is None:
            header, _ = read_archive(path, SELECTION, arrays=False)
            reference, base = header.get("metadata", {}).get("model"), folder_of(path)
            if reference is None:
                raise ModelNotFoundError(f"{path} was saved from Python")
            if not (base / file_of(reference)).is_file():
                raise ModelNotFoundError(f"{path} needs its model {reference}, which has moved")
        model = load_model(reference, base)
        selection = Selection.load(path, model, procedure=procedure, workers=workers)
        remember_model(selection, path, reference, base)
        return selection


def load_model(reference: str, base: StrPath | None = None) -> Model:
    found = load_object(reference, base)
    if isinstance(found, Model):
        return found
    if isinstance(found, rs.Problem):
        return found.model
    raise SettingError(f"{reference} is a {type(found).__name__}, not an rs.Model or an rs.Problem")


def folder_of(path: Path) -> Path:
    return Path(os.path.realpath(path)).parent


def model_path(selection: Selection, path: Path) -> Path:
    """The Python file that the selection saved at `path` names."""
    return folder_of(path) / file_of(selection.metadata["model"])


def remember_model(
    selection: Selection, path: Path, reference: str, base: Path | None = None
) -> None:
    """Record where the model is, and any edit of its file that later stages would run."""
    file, metadata = Path(base or "") / file_of(reference), selection.metadata
    name = reference.rpartition(":")[2].strip()
    metadata["model"] = f"{portable_path(file, folder_of(path))}:{name}"
    code = digest((), ast.unparse(ast.parse(file.read_bytes())))  # without comments and layout
    if metadata.get("code", code) != code and selection.stages and not selection.done:
        metadata.setdefault("edits", []).append(
            f"{file.name} was edited after stage {selection.stages}; if the simulator's outputs "
            "changed, the runs before and after do not belong together, so start again"
        )
    metadata["code"] = code
