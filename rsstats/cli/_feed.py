"""Adding the data in files to a selection that lasts: every new value, or none."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import DataError, SettingError
from rsstats.cli import _data, _state
from rsstats.cli._files import DataFile, data_files
from rsstats.cli._options import Repeats
from rsstats.cli._repeats import Ledger, Masks
from rsstats.cli._terminal import counted, say
from rsstats.files import Batches
from rsstats.selection._batch import CheckedBatch
from rsstats.selection._selection import Selection


class Feed(NamedTuple):
    """The data on a command line, and the options given for them."""

    data: Sequence[str]
    reading: _data.Reading
    repeats: Repeats


def accept(selection: Selection, state: Path, feed: Feed) -> bool:
    """Add the files' new values as batches that wait for their runs. Return whether there are any.

    Batches that come after the decision are kept too: as in `select`, the diagnostics read them.
    """
    if feed.repeats.as_new and feed.repeats.skip_seen:
        raise SettingError("give --as-new or --skip-seen, not both")
    if not (files := _data.files_by_input(selection.model, feed.data)):
        return False
    if not selection.done:
        return _add(selection, state, files, feed)
    try:
        added = _add(selection, state, files, feed)
    except DataError as error:
        say("warning", error)
        added = False
    ended = f"the selection ended at stage {selection.result.stages}"
    say("note", f"{ended}, so later data are unused, except to check its assumptions")
    return added


def _add(selection: Selection, state: Path, files: Mapping[str, list[str]], feed: Feed) -> bool:
    model, metadata = selection.model, selection.metadata
    reading = _data.merged(model, metadata.get("reading", {}), feed.reading)
    batches = _data.read(model, files, reading)
    coded = _data.checked(model, batches)
    so_far = {
        name: np.concatenate([np.empty(0), *(batch[s] for batch in selection.accepted)])
        for s, name in enumerate(model.inputs)
    }
    ledger = Ledger(so_far, metadata.get("fed", {}))
    each_file = data_files(model, files, reading, batches, coded, _state.folder_of(state))
    new = _sifted(ledger, each_file, batches, feed.repeats)
    if not any(mask.any() for mask in new.values()):
        return False
    if not selection.accepted:
        metadata["reading"] = _with_batching(metadata.get("reading", {}), reading)
    for index, batch in enumerate(coded):
        kept = tuple(
            values[new[name][slice(*batches._inputs[name].bounds[index : index + 2])]]
            if name in new
            else values
            for name, values in zip(model.inputs, batch, strict=True)
        )
        if any(map(len, kept)):
            selection.accept(CheckedBatch(kept))
    metadata["fed"] = ledger.saved()
    _state.add_notes(selection, *batches.notes)
    return True


def _sifted(ledger: Ledger, files: Sequence[DataFile], batches: Batches, policy: Repeats) -> Masks:
    """Which of each input's values are new. They are entered in the ledger."""
    known = {name: len(keys) for name, keys in ledger.keys.items()}
    new = {name: np.ones(len(read.values), dtype=bool) for name, read in batches._inputs.items()}
    keys: dict[str, Array] = {name: np.zeros(len(new[name]), dtype=np.int64) for name in new}
    remarks = []
    for file in files:
        seen = ledger.seen(file, policy)
        for name, column in file.columns.items():
            new[name][column.positions], keys[name][column.positions] = ~seen[name], column.keys
        repeated = sum(int(mask.sum()) for mask in seen.values())
        if repeated < file.size:
            ledger.add(file, seen)
        if repeated:
            share = f"{repeated:,} of {counted(file.size, 'value')}"
            remarks.append(f"{file.name}: left out {share}, as already fed")
    for name, mask in new.items():  # in the batches' order, where --by interleaves the files
        ledger.keys[name][known[name] :] = keys[name][mask]
    for remark in remarks:  # only now that no file has been refused
        say("note", remark)
    return new


def _with_batching(remembered: _data.Reading, used: _data.Reading) -> dict[str, Any]:
    """Remember how the first data were cut, but not how that one file was written."""
    form = {key: value for key, value in remembered.items() if key not in _data.BATCHING}
    return form | {key: used[key] for key in _data.BATCHING if key in used}
