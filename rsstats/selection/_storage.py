"""What a saved selection holds. The arrays' names are the format: see docs/formats.md."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import StorageError
from rsstats._core.fingerprints import changed, fingerprint
from rsstats._storage.atomic import StrPath
from rsstats.selection._kernel import State
from rsstats.selection._trace import DESIGN_FIELDS, StageRecord
from rsstats.simulation._model import Model


def pack_ragged(name: str, pieces: Sequence[Array]) -> dict[str, Array]:
    values = np.concatenate(pieces) if pieces else np.empty(0)
    return {name: values, f"{name}.sizes": np.array([len(piece) for piece in pieces], dtype=int)}


def unpack_ragged(name: str, arrays: Mapping[str, Array]) -> list[Array]:
    return np.split(arrays[name], arrays[f"{name}.sizes"].cumsum())[:-1]


def pack_records(records: Sequence[StageRecord]) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for field in StageRecord._fields:
        values, name = [getattr(record, field) for record in records], f"trace/{field}"
        arrays |= pack_ragged(name, values) if field in DESIGN_FIELDS else {name: np.array(values)}
    return arrays


def unpack_records(arrays: Mapping[str, Array]) -> list[StageRecord]:
    def column(field: str) -> Any:
        if field in DESIGN_FIELDS:
            return unpack_ragged(f"trace/{field}", arrays)
        values = arrays[f"trace/{field}"]
        return values.tolist() if values.ndim == 1 else values

    return [StageRecord(*row) for row in zip(*map(column, StageRecord._fields), strict=True)]


def design_fingerprints(model: Model) -> dict[str, str]:
    """By position, for the designs that their text may not tell apart: objects and functions."""
    return {str(k): fingerprint(model.designs[k]) for k in sorted(model.design_labels.mutable)}


def design_changes(path: StrPath, header: Mapping[str, Any], model: Model) -> list[str]:
    """Refuse designs that have changed places, and return warnings of any other change."""
    saved, now = header["design_fingerprints"], design_fingerprints(model)
    differing = [k for k in saved if k in now and changed(saved[k], now[k])]
    places = {saved[k]: k for k in differing}
    for k in differing:
        if now[k] in places:
            raise StorageError(
                f"{path} was saved with other settings: the designs are in another order, and the "
                f"one at position {k} was at position {places[now[k]]}"
            )
    if not differing:
        return []
    names = ", ".join(model.design_labels.texts[int(k)] for k in differing[:5])
    return [
        f"the design(s) {names} are not as they were when the selection was saved; if their "
        "outputs changed, the runs before and after do not belong together, so start again"
    ]


def drawn_inputs(model: Model, state: State) -> list[str]:
    """For a file that does not list them. Only the gradients that see the draws count them."""
    counted = model.gradient_method.sees_draws or not state.counts.runs[0]
    draws = zip(model.inputs, state.moments.draws[0], strict=True)
    return [name for name, count in draws if count or not counted]
