"""From whatever was given as data to checked batches and their sources."""

import itertools
import os
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any, NamedTuple

from rsstats._core.errors import SettingError
from rsstats._storage.atomic import StrPath
from rsstats.feeds._logs import FedLogs
from rsstats.feeds._metadata import has_been_fed
from rsstats.feeds._reading import (
    FilesByInput,
    Reading,
    check_inputs,
    check_same_filter,
    checked_batches,
    merged,
    read_files,
)
from rsstats.feeds._sources import Source, batch_sources, file_sources, log_sources, values_by_input
from rsstats.files import Batches
from rsstats.files._open import is_frame
from rsstats.selection._batch import CheckedBatch
from rsstats.selection._selection import Selection


class Delivery(NamedTuple):
    """The data of one call, before any repeat is left out."""

    batches: list[CheckedBatch]
    sources: list[Source]
    notes: Sequence[str] = ()
    reading: Reading | None = None  # the options that they were read with, if read here


def delivery_of(
    selection: Selection, data: Any, given: Reading, logs: FedLogs, base: StrPath
) -> Delivery:
    """Read and check files, tables or batches. `base` is the folder of the saved selection."""
    model = selection.model
    if not model.inputs:
        raise SettingError("the model has no inputs, so it takes no data")
    data = _listed(data)
    if isinstance(data, Mapping):
        data = {name: _listed(each) for name, each in data.items()}
        if any(map(_are_files, data.values())):
            check_inputs(model, "data", data)
            return _from_files(selection, data, given, logs, base)
        data = [data]
    elif _are_files(data):
        files = dict.fromkeys(model.inputs, data)
        return _from_files(selection, files, given, logs, base)
    if not isinstance(data, Batches | list | tuple):
        raise SettingError(
            "data must be a path, a DataFrame, a batch such as "
            f"{{{next(iter(model.inputs))!r}: [...]}}, or a list of those, "
            f"not a {type(data).__name__}"
        )
    if given and len(data):
        key = "columns" if "column" in given else next(iter(given))
        raise SettingError(f"{key} is for files and DataFrames, but these data are batches already")
    batches = checked_batches(model, data, selection.accepted)
    _check_read_alike(selection, batches)
    sources = batch_sources(data, values_by_input(model, batches))
    notes = list(getattr(data, "notes", ()))
    if isinstance(data, Batches) and selection.accepted:
        notes += [
            f"{form} was read apart from the earlier data, so what lies between the two is "
            "missing; give Feed.add the files themselves, and it joins them."
            for name, form in data.spanning().items()
            if name in model.inputs
        ]
    return Delivery(batches, sources, notes)


def _check_read_alike(selection: Selection, batches: Sequence[CheckedBatch]) -> None:
    """Refuse an input's data if their filter or time unit is not the one on record."""
    for s, name in enumerate(selection.model.inputs):
        filled = (batch.origins[s] for batch in (*selection.accepted, *batches) if len(batch[s]))
        origins = [origin for origin in filled if origin is not None]
        for where in dict.fromkeys(origin.where for origin in origins):
            check_same_filter(f"the data of {name!r}", origins[0].where, where)
        units = list(dict.fromkeys(origin.time_unit for origin in origins if origin.time_unit))
        if len(units) > 1:
            raise SettingError(
                f"the times of {name!r} are in {units[0]}, so they cannot go on in {units[1]}"
            )


def is_file(thing: Any) -> bool:
    return isinstance(thing, str | os.PathLike) or is_frame(thing)


def _are_files(things: Any) -> bool:
    return isinstance(things, list | tuple) and len(things) > 0 and is_file(things[0])


def _listed(data: Any) -> Any:
    """One file, a set of paths or an iterator of files as a list. Anything else is as it was."""
    if is_file(data):
        return [data]
    if isinstance(data, set | frozenset) and all(map(is_file, data)):
        return sorted(data, key=os.fspath)
    if isinstance(data, Iterable) and not isinstance(data, Sized):
        rest = iter(data)  # of batches, it may never end
        first = list(itertools.islice(rest, 1))
        return [*first, *rest] if all(map(is_file, first)) else data
    return data


def _from_files(
    selection: Selection, given: FilesByInput, options: Reading, logs: FedLogs, base: StrPath
) -> Delivery:
    model, earlier = selection.model, selection.accepted
    reading = merged(model, selection.metadata.get("reading", {}), options)
    for name, own in given.items():
        if not (_are_files(own) and all(map(is_file, own))):
            raise SettingError(
                f"the data of {name!r} are not all files or DataFrames; add them apart"
            )
    files = {
        name: [file if is_frame(file) else os.path.expanduser(os.fsdecode(file)) for file in own]
        for name, own in given.items()
    }
    read = read_files(model, files, reading, earlier if has_been_fed(selection) else None, logs)
    batches = checked_batches(model, read, earlier)
    _check_read_alike(selection, batches)
    values = values_by_input(model, batches)
    sources = [*file_sources(files, reading, read, values, base), *log_sources(read, values)]
    return Delivery(batches, sources, read.notes, reading)
