"""From DATA arguments and reader options to checked batches."""

import glob
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from rsstats._core.arguments import suggestion
from rsstats._core.errors import DataError, SettingError
from rsstats.files import Batches, DataWarning, read_batches
from rsstats.files._form import FileForm
from rsstats.files._read import check_grouping
from rsstats.inputs._discrete import is_nominal
from rsstats.selection._batch import CheckedBatch, checked_batch, located
from rsstats.simulation._model import Model

BATCHING = ("column", "by", "every", "batch_size")
Reading = Mapping[str, Any]


def form_of(reading: Reading) -> FileForm:
    return FileForm(**{key: value for key, value in reading.items() if key not in BATCHING})


def check_reading(model: Model, reading: Reading) -> None:
    """Refuse bad options before there is a file to use them on."""
    _columns(model, reading)
    check_grouping(reading.get("by"), reading.get("every"), reading.get("batch_size"))
    form_of(reading)


def merged(model: Model, remembered: Reading, now: Reading) -> dict[str, Any]:
    """The remembered options, with those given now in their place."""
    reading = {**remembered, **now}
    for chosen, other in (("every", "batch_size"), ("batch_size", "every")):
        if chosen in now and other not in now:
            reading.pop(other, None)
    columns = _columns(model, remembered) | _columns(model, now)
    return reading | {"column": [f"{name}={column}" for name, column in columns.items()]}


def _columns(model: Model, reading: Reading) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in reading.get("column", ()):
        name, equals, column = (part.strip() for part in pair.partition("="))
        if not equals and len(model.inputs) == 1:
            name, column = next(iter(model.inputs)), name
        if not column:
            raise SettingError(f"--column takes INPUT=COLUMN, such as demand=steak, not {pair!r}")
        if name not in model.inputs:
            known = suggestion(name, model.inputs)
            raise SettingError(f"--column {pair}: the model has no input {name!r}; {known}")
        if columns.setdefault(name, column) != column:
            raise SettingError(f"--column names two columns for the input {name!r}")
    return columns


def expanded(pattern: str) -> list[str]:
    """A shell does not expand the pattern in INPUT=week-*.csv, nor any on Windows."""
    path = os.path.expanduser(pattern)
    return [path] if os.path.exists(path) else sorted(glob.glob(path)) or [path]


def files_by_input(model: Model, data: Sequence[str]) -> dict[str, list[str]]:
    """The files of each input that has any."""
    shared: list[str] = []
    own: dict[str, list[str]] = {}
    for each in data:
        name, equals, file = each.partition("=")
        if not equals or os.path.exists(each) or glob.glob(each):
            shared += expanded(each)
        elif name in model.inputs:
            own.setdefault(name, []).extend(expanded(file))
        else:
            raise SettingError(
                f"{each} is not a file, and the model has no input {name!r}; "
                f"{suggestion(name, model.inputs)}"
            )
    if data and not model.inputs:
        raise SettingError(f"the model has no inputs, so it takes no data such as {data[0]}")
    if shared and own:
        raise SettingError(f"give every file as INPUT=FILE, or none: {shared[0]} has no input")
    return own or (dict.fromkeys(model.inputs, shared) if shared else {})


def paths(files: Mapping[str, Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(file for each in files.values() for file in each))


def read(model: Model, files: Mapping[str, list[str]], reading: Reading) -> Batches:
    named = _columns(model, reading)
    columns = {name: named[name] for name in files if name in named}
    source: Any = files
    if len(files) > 1 and all(each == paths(files) for each in files.values()):
        # Inputs that share their files cannot each take "the only column of numbers".
        source, columns = paths(files), {name: named.get(name, name) for name in files}
    options = {key: value for key, value in reading.items() if key != "column"}
    # Categories that are all numbers are read as numbers, so that 2,5 and 2.50 both match.
    text = [name for name in files if is_nominal(model.inputs[name])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the notes go with the result
        return read_batches(source, columns or None, text=text, **options)


def checked(model: Model, batches: Batches) -> list[CheckedBatch]:
    """Every batch as the selection keeps it, or an error that names the first bad cell."""
    coded = []
    for index, batch in enumerate(batches):
        try:
            coded.append(checked_batch(model, batch, f"batch {index + 1}"))
        except DataError as error:
            raise located(error, batches, index) from None
    return coded
