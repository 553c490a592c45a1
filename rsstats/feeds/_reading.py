"""Reading files for a model, and the reader options that a selection remembers.

A `Reading` holds keyword arguments of `read_batches`, in the form in which they are saved: its
`columns` are under the key "column", as a list of INPUT=COLUMN.
"""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from rsstats._core.arguments import suggestion
from rsstats._core.errors import DataError, SettingError
from rsstats.files import Batches, DataWarning, read_batches
from rsstats.files._form import FileForm
from rsstats.inputs._discrete import is_nominal
from rsstats.selection._batch import CheckedBatch, checked_batch, located
from rsstats.simulation._model import Model

Reading = Mapping[str, Any]
FilesByInput = Mapping[str, Sequence[Any]]  # each file is a path as text, or a DataFrame

GROUPING = ("by", "every", "batch_size")
FORM = tuple(field.name for field in dataclasses.fields(FileForm) if field.name != "text")
_BATCHING = ("column", *GROUPING)


def given_options(options: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The keyword arguments that are not None. One that is not `known` is refused."""
    for key in options:
        if key not in known:
            raise SettingError(f"there is no option {key!r}; {suggestion(key, known)}")
    return {key: value for key, value in options.items() if value is not None}


def as_reading(model: Model, columns: Any, options: Mapping[str, Any]) -> Reading:
    """Python's arguments in the form in which they are saved."""
    reading = given_options(options, (*GROUPING, *FORM))
    if columns is None:
        return reading
    if not isinstance(columns, Mapping) or not all(str(c).strip() for c in columns.values()):
        raise SettingError(
            f'columns must map inputs to columns, like {{"demand": "steak"}}, not {columns!r}'
        )
    check_inputs(model, "columns", columns)
    return reading | {"column": _as_pairs(columns)}


def check_inputs(model: Model, argument: str, by_input: Mapping[Any, Any]) -> None:
    for name in by_input:
        if name not in model.inputs:
            raise SettingError(
                f"{argument} names {name!r}, which is not an input of the model; "
                f"{suggestion(name, model.inputs)}"
            )


def form_of(reading: Reading) -> FileForm:
    return FileForm(**{key: reading[key] for key in FORM if key in reading})


def split_pair(model: Model, pair: str) -> tuple[str, str]:
    """The two sides of INPUT=COLUMN. A model's only input may go unnamed."""
    for name in sorted(model.inputs, key=len, reverse=True):  # a name may itself hold "="
        if pair.startswith(f"{name}="):
            return name, pair[len(name) + 1 :].strip()
    name, equals, column = (part.strip() for part in pair.partition("="))
    if not equals and len(model.inputs) == 1:
        return next(iter(model.inputs)), name
    return name, column


def _columns(model: Model, reading: Reading) -> dict[str, str]:
    return dict(split_pair(model, pair) for pair in reading.get("column", ()))


def _as_pairs(columns: Mapping[str, Any]) -> list[str]:
    return [f"{name}={column}" for name, column in columns.items()]


def merged(model: Model, remembered: Reading, now: Reading) -> Reading:
    """The remembered options, with those given now in their place."""
    reading = {**remembered, **now}
    for chosen, other in (("every", "batch_size"), ("batch_size", "every")):
        if chosen in now and other not in now:
            reading.pop(other, None)
    return reading | {"column": _as_pairs(_columns(model, remembered) | _columns(model, now))}


def with_batching(remembered: Reading, used: Reading) -> Reading:
    """Remember how the first data were cut, but not how that one file was written."""
    form = {key: value for key, value in remembered.items() if key not in _BATCHING}
    batching = {key: used[key] for key in _BATCHING if key in used}
    if "batch_size" in batching:  # JSON cannot hold NumPy's integers
        batching["batch_size"] = int(batching["batch_size"])
    return form | batching


def read_files(model: Model, files: FilesByInput, reading: Reading) -> Batches:
    """The files' batches. The reader's notes are in them, and are not given as a warning."""
    named = _columns(model, reading)
    columns = {name: named[name] for name in files if name in named}
    # A DataFrame on its own is not numbered in messages.
    source: Any = {name: each[0] if len(each) == 1 else each for name, each in files.items()}
    lists = {tuple(f if isinstance(f, str) else id(f) for f in each) for each in files.values()}
    if len(files) > 1 and len(lists) == 1:
        # Inputs that share their files cannot each take "the only column of numbers".
        source, columns = next(iter(source.values())), {n: named.get(n, n) for n in files}
    options = {key: value for key, value in reading.items() if key != "column"}
    # Categories that are all numbers are read as numbers, so that 2,5 and 2.50 both match.
    text = [name for name in files if is_nominal(model.inputs[name])]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return read_batches(source, columns or None, text=text, **options)


def checked_batches(model: Model, batches: Sequence[Any]) -> list[CheckedBatch]:
    """Every batch as the selection keeps it, or an error that names the first bad cell."""
    checked = []
    for index, batch in enumerate(batches):
        try:
            checked.append(checked_batch(model, batch, f"batch {index + 1}"))
        except DataError as error:
            raise located(error, batches, index) from None
    return checked
