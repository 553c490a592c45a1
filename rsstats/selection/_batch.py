"""Checking one batch of a user's data."""

from typing import Any

import numpy as np

from rsstats._core.arguments import suggestion
from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.inputs._family import SupportError
from rsstats.simulation._model import Model


class CheckedBatch(tuple[Array, ...]):
    """One array of floats for each of the model's inputs, in their order. Categories are codes."""


def checked_batch(model: Model, batch: Any, place: str) -> CheckedBatch:
    """The batch as the kernel takes it, with an empty array for any input that it leaves out."""
    if isinstance(batch, CheckedBatch):
        return batch
    if not hasattr(batch, "keys"):
        example = next(iter(model.inputs), "name")
        raise DataError(
            f"{place} must map input names to arrays, as in {{{example!r}: [...]}}, "
            f"not be a {type(batch).__name__}"
        )
    names = list(batch.keys())
    for name in names:
        if name not in model.inputs:
            raise DataError(
                f"{place} has data for {name!r}, which is not an input of the model; "
                f"{suggestion(name, model.inputs)}"
            )
    checked = []
    for name, family in model.inputs.items():
        try:
            values = batch[name] if name in names else np.empty(0)
            checked.append(family.checked_values(values, f"{place}, input {name!r}"))
        except SupportError as error:
            error.input = name
            raise
    return CheckedBatch(checked)


def located(error: DataError, batches: Any, index: int) -> DataError:
    """The error with a file's row in place of a position, if `read_batches` made the batches."""
    if isinstance(error, SupportError) and hasattr(batches, "locate"):
        where = batches.locate(index, error.input, error.position)
        return DataError(f"{where} ({error.place}, position {error.position}): {error.problem}")
    return error
