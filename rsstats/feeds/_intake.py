"""Adding a delivery to a selection: every new value, or none."""

from collections.abc import Callable, Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats.feeds._delivery import Delivery
from rsstats.feeds._logs import FedLogs
from rsstats.feeds._metadata import add_reader_notes, has_been_fed, reader_notes
from rsstats.feeds._reading import with_batching, with_later_forms
from rsstats.feeds._repeats import FedData, OnDoubt
from rsstats.feeds._sources import Masks, values_by_input
from rsstats.inputs._origins import Origin
from rsstats.selection._batch import CheckedBatch
from rsstats.selection._selection import Selection
from rsstats.simulation._model import Model


def accept_new(
    selection: Selection,
    delivery: Delivery,
    logs: FedLogs,
    on_doubt: OnDoubt,
    on_note: Callable[[str], object],
) -> int:
    """Accept the new values as batches that wait for their runs, and return how many they are.

    Batches that come after the decision are kept too: as in `select`, the diagnostics read them.
    """
    model, metadata = selection.model, selection.metadata
    values = values_by_input(model, selection.accepted)
    fed = FedData(values, metadata.get("fed", {}), _batch_sizes(model, selection.accepted))
    sizes = _batch_sizes(model, delivery.batches)
    new = _enter_new(fed, delivery, {name: sum(sizes[name]) for name in sizes}, on_doubt, on_note)
    for note in dict.fromkeys(logs.notes):
        on_note(note)
    count = sum(int(mask.sum()) for mask in new.values())
    if not (count or logs.changed):
        return 0
    if delivery.reading is not None:
        remembered = metadata.get("reading", {})
        if has_been_fed(selection):
            metadata["reading"] = with_later_forms(model, remembered, delivery.reading)
        else:
            metadata["reading"] = with_batching(remembered, delivery.reading)
    earlier = len(selection.accepted)
    starts = {name: np.cumsum([0, *each]) for name, each in sizes.items()}
    for i, batch in enumerate(delivery.batches):
        masks = [new[name][starts[name][i] : starts[name][i + 1]] for name in model.inputs]
        kept = CheckedBatch(
            (values[mask] for values, mask in zip(batch, masks, strict=True)),
            (_kept_origin(*pair, earlier) for pair in zip(batch.origins, masks, strict=True)),
        )
        if any(map(len, kept)):
            selection.accept(kept)
    metadata["fed"] = fed.saved()
    if logs.changed:
        metadata["logs"] = logs.saved
        # The notes on a log tell of all of it so far, so they replace the earlier ones.
        renewed = tuple(f"{name}: " for name in logs.read)
        metadata["notes"] = [n for n in reader_notes(selection) if not n.startswith(renewed)]
    add_reader_notes(selection, delivery.notes)
    return count


def _kept_origin(origin: Origin | None, kept: Array, earlier: int) -> Origin | None:
    """The origin of the new values. The count of `earlier` batches makes its rows unlike theirs."""
    if origin is None or not kept.any():
        return None
    origin = origin.masked(kept)
    return origin if origin.rows is None else origin._replace(rows=origin.rows + (earlier << 40))


def _batch_sizes(model: Model, batches: Sequence[CheckedBatch]) -> dict[str, list[int]]:
    return {name: [len(batch[s]) for batch in batches] for s, name in enumerate(model.inputs)}


def _enter_new(
    fed: FedData,
    delivery: Delivery,
    totals: dict[str, int],
    on_doubt: OnDoubt,
    on_note: Callable[[str], object],
) -> Masks:
    """Enter the new values in `fed`, and return which of each input's `totals` they are."""
    known = {name: len(keys) for name, keys in fed.keys.items()}
    new = {name: np.ones(total, dtype=bool) for name, total in totals.items()}
    keys: dict[str, Array] = {name: np.zeros(totals[name], dtype=np.int64) for name in totals}
    notes = []
    for source in delivery.sources:
        seen = fed.seen(source, on_doubt)
        for name, column in source.columns.items():
            new[name][column.positions], keys[name][column.positions] = ~seen[name], column.keys
        repeated = sum(int(mask.sum()) for mask in seen.values())
        if repeated < source.size:
            fed.add(source, seen)
        if repeated:
            share = f"{repeated:,} of {source.size:,} value{'s' * (source.size > 1)}"
            notes.append(f"{source.name}: left out {share}, as already fed")
    for name, mask in new.items():  # in the batches' order, since `by` may interleave the sources
        fed.keys[name][known[name] :] = keys[name][mask]
    for note in notes:  # only now that no source has been refused
        on_note(note)
    return new
