"""A saved selection's data: each input's values, their types and where they came from.

The keys are the format: see docs/formats.md.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._storage.formats import Archive
from rsstats.inputs._observations import field_values
from rsstats.inputs._origins import Origin
from rsstats.selection._batch import CheckedBatch
from rsstats.selection._storage import pack_ragged, unpack_ragged

_BY_VALUE = ("rows", "dates")  # the fields of an `Origin` that have an entry for each value


def pack_data(batches: Sequence[CheckedBatch], inputs: int) -> Archive:
    """Batches share the header's entries in `origins`, so that it need not grow with them."""
    arrays: dict[str, Array] = {}
    table: dict[Origin, int] = {}
    for s in range(inputs):
        key, pieces = f"data/{s}", [batch[s] for batch in batches]
        arrays |= pack_ragged(key, pieces)
        if any(len(piece) and piece.dtype != arrays[key].dtype for piece in pieces):
            types = [_types(piece if len(piece) else arrays[key]) for piece in pieces]
            arrays[f"{key}.types"] = np.array(types, dtype="S")
        if any(origins := [batch.origins[s] for batch in batches]):
            arrays |= _packed_origins(key, origins, table)
    entries = list(map(_entry, table))
    return Archive({"batches": len(batches), **({"origins": entries} if entries else {})}, arrays)


def unpack_data(archive: Archive, inputs: int) -> list[CheckedBatch]:
    header, arrays = archive
    table = list(map(_origin, header["origins"]))
    values, origins = [], []
    for s in range(inputs):
        key = f"data/{s}"
        pieces = unpack_ragged(key, arrays)
        if f"{key}.types" in arrays:
            pieces = list(map(_as_types, pieces, arrays[f"{key}.types"].astype(str).tolist()))
        values.append(pieces)
        origins.append(list(_unpacked_origins(key, arrays, table)))
    return [
        CheckedBatch((each[t] for each in values), (each[t] for each in origins))
        for t in range(header["batches"])
    ]


def _entry(origin: Origin) -> dict[str, Any]:
    entry = {"files": origin.files, "column": origin.column, "unread": origin.unread}
    optional = {"where": origin.where, "time_unit": origin.time_unit}
    return entry | {key: value for key, value in optional.items() if value}


def _origin(entry: Mapping[str, Any]) -> Origin:
    return Origin(
        tuple(entry["files"]),
        entry["column"],
        unread=tuple(entry["unread"]),
        where=tuple((column, tuple(values)) for column, values in entry.get("where", ())),
        time_unit=entry.get("time_unit"),
    )


def _types(values: Array) -> list[str]:
    """Joining batches turns whole numbers into floats, which a simulator would then draw."""
    return [column.dtype.str for column in field_values(values)]


def _as_types(values: Array, types: Sequence[str]) -> Array:
    names = values.dtype.names
    return values.astype(list(zip(names, types, strict=True)) if names else types[0])


def _packed_origins(
    key: str, origins: Sequence[Origin | None], table: dict[Origin, int]
) -> dict[str, Array]:
    """Each batch's place in the `table`, which gains any that are new, and its rows and dates."""
    places = [
        table.setdefault(each._replace(rows=None, dates=None, parts=()), len(table)) if each else -1
        for each in origins
    ]
    arrays = {f"{key}.origin": np.array(places, dtype=np.int32)}
    for field in _BY_VALUE:
        pieces = [getattr(each, field, None) for each in origins]
        if known := [piece for piece in pieces if piece is not None]:
            arrays[f"{key}.{field}"] = np.concatenate(known)
            arrays[f"{key}.has_{field}"] = np.array([piece is not None for piece in pieces])
    return arrays


def _unpacked_origins(
    key: str, arrays: Mapping[str, Array], table: Sequence[Origin]
) -> Iterator[Origin | None]:
    sizes = arrays[f"{key}.sizes"]
    by_value: list[dict[str, Any]] = [{} for _ in sizes]
    for field in _BY_VALUE:
        if f"{key}.{field}" in arrays:
            known = np.flatnonzero(arrays[f"{key}.has_{field}"])
            pieces = np.split(arrays[f"{key}.{field}"], sizes[known].cumsum()[:-1])
            for t, piece in zip(known, pieces, strict=True):
                by_value[t][field] = piece
    places = arrays.get(f"{key}.origin", np.full(len(sizes), -1))
    for place, fields in zip(places, by_value, strict=True):
        yield None if place < 0 else table[place]._replace(**fields)
