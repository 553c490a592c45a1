"""What a saved selection holds. The keys are the format: see docs/formats.md."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import StorageError
from rsstats._core.fingerprints import changed, fingerprint
from rsstats._core.state import from_arrays, state_faults, to_arrays
from rsstats._storage.atomic import StrPath
from rsstats.inputs._input_model import joined
from rsstats.procedures._method import Method
from rsstats.procedures._settings import method_settings
from rsstats.selection._kernel import State
from rsstats.selection._trace import NO_ERRORS, StageRecord
from rsstats.simulation._model import Model, model_settings
from rsstats.simulation._schedules import SizeRule

# The stored key of each field of a `StageRecord`: first those with an entry for each design.
_DESIGN_KEYS = {
    "columns": "trace/columns",
    "estimate": "trace/estimate",
    "lower": "trace/lower",
    "upper": "trace/upper",
    "alive": "trace/alive",
}
_STAGE_KEYS = {
    "sizes": "trace/sizes",
    "theta": "trace/theta",
    "runs": "trace/runs",
    "looked": "trace/looked",
    "blind": "trace/blind",
    "leader": "trace/leader",
    "status": "trace/status",
    "epsilon": "trace/epsilon",
}
_DESIGN_RUNS = "trace/design_runs"  # absent if every design made each stage's `runs`
_LAST_LOOK = "state/last_look"  # absent unless the method revises
_FALLEN_ERRORS = "trace/fallen_errors"  # absent if none is known


def selection_settings(model: Model, method: Method[Any], runs: SizeRule) -> dict[str, Any]:
    return {
        "model": model_settings(model) | method.kernel_hooks().model_settings(model),
        "procedure": method_settings(method),
        "runs": runs.settings(),
    }


def pack_state(method: Method[Any], state: State) -> dict[str, Array]:
    arrays = to_arrays(state.standing, "state") | to_arrays(state.last_look, _LAST_LOOK)
    return arrays | to_arrays(state.own, method.kernel_hooks().key)


def unpack_state(
    path: StrPath, method: Method[Any], first: State, arrays: Mapping[str, Array], stage: int
) -> State:
    """The saved state, in the form of the `first`, which is the state before any data."""
    designs, hooks = len(arrays["state/columns"]), method.kernel_hooks()
    dropped = len(first.standing.columns) - designs
    standing = replace(from_arrays(first.standing, "state", arrays, dropped), stage=stage)
    try:
        own = from_arrays(first.own, hooks.key, arrays, dropped)
    except KeyError as missing:
        if hooks.trusted:
            raise
        raise StorageError(
            f"{path} has no {missing} for {type(method).__name__}'s state; give rs.state_field a "
            "default= if the field is new, or its old name as key= if it was renamed"
        ) from None
    for fault in () if hooks.trusted else state_faults(own, 1, designs):
        raise StorageError(f"{path} was saved with another form of the state: {fault}")
    return State(standing, own, from_arrays(first.last_look, _LAST_LOOK, arrays, dropped))


def pack_ragged(name: str, pieces: Sequence[Array]) -> dict[str, Array]:
    values = joined(pieces)
    return {name: values, f"{name}.sizes": np.array([len(piece) for piece in pieces], dtype=int)}


def unpack_ragged(name: str, arrays: Mapping[str, Array]) -> list[Array]:
    return np.split(arrays[name], arrays[f"{name}.sizes"].cumsum())[:-1]


def pack_records(records: Sequence[StageRecord]) -> dict[str, Array]:
    arrays: dict[str, Array] = {}
    for field, key in _DESIGN_KEYS.items():
        arrays |= pack_ragged(key, [getattr(record, field) for record in records])
    for field, key in _STAGE_KEYS.items():
        arrays[key] = np.array([getattr(record, field) for record in records])
    if any((record.design_runs != record.runs).any() for record in records):
        arrays |= pack_ragged(_DESIGN_RUNS, [record.design_runs for record in records])
    if any(len(record.fallen_errors) for record in records):
        arrays |= pack_ragged(_FALLEN_ERRORS, [record.fallen_errors for record in records])
    return arrays


def unpack_records(arrays: Mapping[str, Array]) -> list[StageRecord]:
    fields: dict[str, Any] = {
        name: unpack_ragged(key, arrays) for name, key in _DESIGN_KEYS.items()
    }
    for name, key in _STAGE_KEYS.items():
        fields[name] = arrays[key].tolist() if arrays[key].ndim == 1 else arrays[key]
    if _DESIGN_RUNS in arrays:
        fields["design_runs"] = unpack_ragged(_DESIGN_RUNS, arrays)
    else:
        fields["design_runs"] = list(map(np.full_like, fields["columns"], fields["runs"]))
    if _FALLEN_ERRORS in arrays:
        fields["fallen_errors"] = unpack_ragged(_FALLEN_ERRORS, arrays)
    else:
        fields["fallen_errors"] = [NO_ERRORS] * len(fields["columns"])
    rows = zip(*(fields[name] for name in StageRecord._fields), strict=True)
    return [StageRecord(*row) for row in rows]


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
    """For an early file, which does not list them. Where draws were not counted, assume all."""
    counts, moments = state.own.counts, state.own.moments
    counted = moments.keeps_scores(model.theta_size) or not counts.runs[0]
    draws = zip(model.inputs, moments.draws[0], strict=True)
    return [name for name, count in draws if count or not counted]
