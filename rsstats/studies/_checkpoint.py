"""A folder of finished blocks, from which a study resumes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rsstats._archive import read_archive, write_archive
from rsstats._arrays import Array
from rsstats._atomic import StrPath
from rsstats._datasets import differences, versions
from rsstats._errors import StorageError
from rsstats.problems._problem import Problem
from rsstats.simulation._calls import call_simulator
from rsstats.simulation._draws import Variates
from rsstats.simulation._streams import Streams
from rsstats.studies._engine import Block

_KIND, _VERSION = "checkpoint", 1
_SETTINGS = "settings.zip"


def stored_seed(folder: StrPath) -> int | None:
    path = Path(folder) / _SETTINGS
    return read_archive(path, _KIND, _VERSION)[0]["settings"]["seed"] if path.exists() else None


def _probe(problem: Problem) -> Array:
    """A few outputs on fixed draws, which show whether the simulator has changed."""
    model = problem.model
    parameters = [each.family.parameters(each.theta[None]) for each in problem._inputs]
    variates = Variates(model, parameters, (16 if model.vectorized else 2, 1), Streams(0), 0)
    needed = np.ones((variates.shape[0], len(model.designs), 1), dtype=bool)
    return call_simulator(variates, np.arange(len(model.designs)), needed, strict=False).values


class Checkpoint:
    def __init__(self, folder: StrPath, problem: Problem, settings: Mapping[str, Any]) -> None:
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        path, probe = self._folder / _SETTINGS, _probe(problem)
        if not path.exists():
            if any(self._folder.glob("block-*.zip")):
                raise StorageError(f"the checkpoint {folder} has blocks but no {_SETTINGS}")
            header = {"settings": settings, "versions": versions()}
            write_archive(path, _KIND, _VERSION, header, {"probe": probe})
        header, arrays = read_archive(path, _KIND, _VERSION)
        changed = list(differences(header["settings"], settings))
        if not changed and not np.allclose(arrays["probe"], probe, 1e-9, 0, equal_nan=True):
            changed = ["the simulator gives other outputs for the same draws"]
        if changed:
            raise StorageError(
                f"the checkpoint {folder} was made with other settings: {'; '.join(changed)}"
            )

    def _path(self, block: Block) -> Path:
        return self._folder / f"block-{block.number}-of-size-{block.size}.zip"

    def read(self, block: Block) -> dict[str, Array] | None:
        path = self._path(block)
        try:
            return read_archive(path, _KIND, _VERSION)[1] if path.exists() else None
        except StorageError as error:
            raise StorageError(f"{error}; delete it to run that block again") from error

    def write(self, block: Block, found: Mapping[str, Array]) -> None:
        write_archive(self._path(block), _KIND, _VERSION, {}, found)
