"""Checking one batch of a user's data."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from rsstats._core.arguments import suggestion
from rsstats._core.arrays import Array
from rsstats._core.errors import DataError
from rsstats.inputs._family import SupportError
from rsstats.inputs._input_model import joined
from rsstats.inputs._origins import Origin
from rsstats.simulation._model import Model


class CheckedBatch(tuple[Array, ...]):
    """Each input's `checked_values`, in the model's order, and their `origins` where known."""

    origins: tuple[Origin | None, ...]

    def __new__(cls, values: Iterable[Array], origins: Iterable[Origin | None] = ()) -> Self:
        batch = super().__new__(cls, values)
        batch.origins = tuple(origins) or (None,) * len(batch)
        return batch


def checked_batch(
    model: Model, batch: Any, place: str, earlier: Sequence[CheckedBatch] = ()
) -> CheckedBatch:
    """The batch as the kernel takes it, with an empty array for any input that it leaves out.

    A batch from `read_batches` has `origins`, by input. It also gives the paired fields
    "visit.stay" and "visit.energy" as one table, "visit".
    """
    checked = _checked(model, batch, place)
    for s, (name, each) in enumerate(model.inputs.items()):
        before = next((old[s] for old in reversed(earlier) if len(old[s])), None)
        if before is not None and len(checked[s]):
            each.check_sequel(before, checked[s], f"{place}, input {name!r}")
    return checked


def _checked(model: Model, batch: Any, place: str) -> CheckedBatch:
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
        table, _, field = str(name).rpartition(".")
        if name not in model.inputs and table in model.inputs:
            fields = model.inputs[table].fields
            if field in (fields or ()):
                continue
            how = f"has only the fields {fields}" if fields else "has no fields"
            raise DataError(f"{place} has data for {name!r}, but the input {table!r} {how}")
        if name not in model.inputs:
            raise DataError(
                f"{place} has data for {name!r}, which is not an input of the model; "
                f"{suggestion(name, model.inputs)}"
            )
    checked = []
    for name, family in model.inputs.items():
        _check_flat_fields(model, batch, name, place)
        try:
            given = name in names or (family.fields and name in batch)
            values = batch[name] if given else np.empty(0)
            checked.append(family.checked_values(values, f"{place}, input {name!r}"))
        except SupportError as error:
            error.input = name
            raise
    return CheckedBatch(checked, map(getattr(batch, "origins", {}).get, model.inputs))


def _check_flat_fields(model: Model, batch: Any, name: str, place: str) -> None:
    """Only the table is used, since "visit.stay" and "visit.energy" may lack different rows."""
    for field in model.inputs[name].fields or ():
        if (key := f"{name}.{field}") in model.inputs:
            continue
        if hasattr(batch, "is_edited") and name in batch:
            if batch.is_edited(key):
                raise DataError(
                    f"{place}: {key!r} was changed or removed, but the model draws from the table "
                    f"{name!r}; edit that instead, as in batch[{name!r}][{field!r}] = ..."
                )
        elif key in list(batch.keys()):
            whole = ", ".join(f"{each!r}: batch[{each!r}]" for each in model.inputs)
            columns = ", ".join(f"{each!r}: [...]" for each in model.inputs[name].fields or ())
            raise DataError(
                f"{place} has {key!r} on its own, but paired fields must come as one table; in "
                f"place of dict(batch), write batch.copy() or {{{whole}}}, and for your own "
                f"data, {{{name!r}: {{{columns}}}}}"
            )


def located(error: DataError, batches: Any, index: int) -> DataError:
    """The error with a file's row, and a count over all batches, if `read_batches` made them."""
    if isinstance(error, SupportError) and hasattr(batches, "locate"):
        where = batches.locate(index, error.input, error.position)
        place, problem = f"{where} ({error.place}, position {error.position})", error.problem
        later = (batches[k][error.input] for k in range(index, len(batches)))
        before = (batches[k][error.input] for k in range(index))
        try:
            error.fitted.checked_values(joined([*later, *before]), place)
        except SupportError as overall:
            problem = overall.problem
        return DataError(f"{place}: {problem}")
    return error
