"""Several batches as one, which still knows where its values came from."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from rsstats._core.errors import DataError
from rsstats.inputs._input_model import joined
from rsstats.inputs._origins import Origin
from rsstats.selection._batch import CheckedBatch, checked_batch, located
from rsstats.simulation._model import Model


def pooled(model: Model, batches: Collection[Any]) -> CheckedBatch:
    """Each batch is checked by itself first, so that an error names its place."""
    checked: list[CheckedBatch] = []
    for index, batch in enumerate(batches):
        try:
            checked.append(checked_batch(model, batch, f"batch {index + 1}", checked))
        except DataError as error:
            raise located(error, batches, index) from None
    inputs = range(len(model.inputs))
    origins = [_pooled_origin(checked, s) for s in inputs]
    if any(map(_repeats_a_row, origins)):
        checked = [_with_own_rows(batch, t, len(checked)) for t, batch in enumerate(checked)]
        origins = [_pooled_origin(checked, s) for s in inputs]
    return CheckedBatch((joined(batch[s] for batch in checked) for s in inputs), origins)


def _pooled_origin(batches: Sequence[CheckedBatch], s: int) -> Origin | None:
    """Input s's. A value with no date gets NaT, but rows are kept only if all values have one."""
    known = [origin for batch in batches if (origin := batch.origins[s]) is not None]
    if not known:
        return None
    rows, dates = [], []
    for batch in batches:
        size, origin = len(batch[s]), batch.origins[s] or Origin((), "")
        if size:
            rows.append(origin.rows)
            dates.append(np.full(size, "NaT", "M8[s]") if origin.dates is None else origin.dates)
    numbered = [each for each in rows if each is not None]
    dated = dates and any(each.dates is not None for each in known)
    return Origin(
        tuple(dict.fromkeys(file for each in known for file in each.files)),
        " or ".join(dict.fromkeys(each.column for each in known)),
        np.concatenate(numbered) if rows and len(numbered) == len(rows) else None,
        np.concatenate(dates) if dated else None,
        tuple(dict.fromkeys(column for each in known for column in each.unread)),
        parts=tuple((len(batch[s]), batch.origins[s]) for batch in batches),
    )


def _repeats_a_row(origin: Origin | None) -> bool:
    """It does if the batches were read apart, since each reading numbers its own rows."""
    rows = None if origin is None else origin.rows
    return rows is not None and len(np.unique(rows)) < len(rows)


def _with_own_rows(batch: CheckedBatch, position: int, batches: int) -> CheckedBatch:
    """The batch with row numbers that none of the other batches has."""

    def renumbered(origin: Origin | None) -> Origin | None:
        if origin is None or origin.rows is None:
            return origin
        return origin._replace(rows=origin.rows * batches + position)

    return CheckedBatch(batch, map(renumbered, batch.origins))
