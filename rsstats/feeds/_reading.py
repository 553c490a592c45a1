"""Reading files for a model, and the reader options that a selection remembers.

A `Reading` holds keyword arguments of `read_batches`, in the form in which they are saved: its
`columns` are under the key "column", as a list of INPUT=COLUMN, and its "where" is a list of
COLUMN=VALUE. A field of an input is named as in "visit.stay".
"""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rsstats._core.arguments import suggestion
from rsstats._core.errors import DataError, SettingError
from rsstats.files import Batches
from rsstats.files._events import Carry
from rsstats.files._expressions import ColumnForm, Expression, input_expression
from rsstats.files._form import FileForm, option
from rsstats.files._read import read_request
from rsstats.files._sources import Request
from rsstats.files._where import checked_where, conditions, is_same_filter
from rsstats.inputs._discrete import is_nominal
from rsstats.inputs._empirical import Empirical
from rsstats.inputs._observations import field_values, is_text
from rsstats.inputs._origins import Conditions, filter_words
from rsstats.selection._batch import CheckedBatch, checked_batch, located
from rsstats.simulation._model import Model

Reading = Mapping[str, Any]
FilesByInput = Mapping[str, Sequence[Any]]  # each file is a path as text, or a DataFrame

GROUPING = ("by", "every", "batch_size")
FORM = tuple(field.name for field in dataclasses.fields(FileForm) if field.name != "text")
_ESCAPED_EQUALS = "\\="
_WHERE = re.compile(r"((?:\\=|\([^()]*\)|[^=])*+)=(.*)", re.DOTALL)
_BATCHING = ("column", "where", "time_unit", *GROUPING)


def given_options(options: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The keyword arguments that are not None. One that is not `known` is refused."""
    for key in options:
        if key not in known:
            raise SettingError(f"there is no option {key!r}; {suggestion(key, known)}")
    return {key: value for key, value in options.items() if value is not None}


def as_reading(model: Model, columns: Any, options: Mapping[str, Any]) -> Reading:
    """Python's arguments in the form in which they are saved."""
    reading = given_options(options, (*GROUPING, "where", *FORM))
    if "where" in reading:
        reading["where"] = _where_pairs(reading["where"])
    if columns is None:
        return reading
    if isinstance(columns, Iterable) and not isinstance(columns, Mapping):
        columns = {str(name): name for name in ([columns] if isinstance(columns, str) else columns)}
    if not isinstance(columns, Mapping) or not all(str(c).strip() for c in columns.values()):
        raise SettingError(
            'columns must map inputs to columns, like {"demand": "steak"}, or list inputs, '
            f"not {columns!r}"
        )
    for name in columns:
        check_column_name(model, "columns", name)
    return reading | {"column": _as_pairs(columns)}


def _where_pairs(where: Any) -> list[str]:
    """A mapping as a list of COLUMN=VALUE. The commands give such a list already."""
    if isinstance(where, list | tuple) and all(isinstance(pair, str) for pair in where):
        where = where_of({"where": where})
    return [
        f"{column.replace('=', _ESCAPED_EQUALS)}={value}"
        for column, values in checked_where(where).items()
        for value in values
    ]


def where_of(reading: Reading) -> dict[str, list[str]]:
    """The values of each column. A "=" in brackets or after a backslash is part of its name."""
    where: dict[str, list[str]] = {}
    for pair in reading.get("where", ()):
        if not (parts := _WHERE.fullmatch(pair)) or not parts[1].strip():
            raise SettingError(f"--where takes COLUMN=VALUE, such as item=bread, not {pair!r}")
        where.setdefault(parts[1].replace(_ESCAPED_EQUALS, "=").strip(), []).append(
            parts[2].strip()
        )
    return where


def column_names(model: Model, inputs: Iterable[str] | None = None) -> list[str]:
    """Everything that takes a column: each input, or each of its fields."""
    return [
        each
        for name in (model.inputs if inputs is None else inputs)
        for each in [f"{name}.{field}" for field in model.inputs[name].fields or ()] or [name]
    ]


def check_column_name(model: Model, argument: str, name: Any) -> None:
    if name in (known := column_names(model)):
        return
    if name in model.inputs:
        fields = " and ".join(map(repr, column_names(model, [name])))
        raise SettingError(f"{argument} names {name!r}, which has fields; name {fields} instead")
    raise SettingError(
        f"{argument} names {name!r}, which is not an input of the model; {suggestion(name, known)}"
    )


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
    names = column_names(model)
    for name in sorted(names, key=len, reverse=True):  # a name may itself hold "="
        if pair.startswith(f"{name}="):
            return name, pair[len(name) + 1 :].strip()
    name, equals, column = (part.strip() for part in pair.partition("="))
    if len(names) == 1 and (not equals or "(" in name):
        return names[0], pair.strip()
    return name, column


def _columns(model: Model, reading: Reading) -> dict[str, str]:
    return dict(split_pair(model, pair) for pair in reading.get("column", ()))


def _as_pairs(columns: Mapping[str, Any]) -> list[str]:
    return [f"{name}={column}" for name, column in columns.items()]


def merged(model: Model, remembered: Reading, now: Reading) -> Reading:
    """The remembered options, with those given now in their place."""
    reading = {**remembered, **now}
    if (unit := remembered.get("time_unit")) and reading["time_unit"] != unit:
        raise SettingError(
            f"this selection's times are in {unit}, so it cannot take "
            f"{option('time_unit', now['time_unit'])}"
        )
    if remembered.get("where"):
        before, after = (conditions(where_of(each)) for each in (remembered, reading))
        check_same_filter("this selection's data", before, after)
    for chosen, other in (("every", "batch_size"), ("batch_size", "every")):
        if chosen in now and other not in now:
            reading.pop(other, None)
    return reading | {"column": _as_pairs(_columns(model, remembered) | _columns(model, now))}


def check_same_filter(subject: str, before: Conditions, now: Conditions) -> None:
    """Rows that another filter chose are of another population, which must not be pooled."""
    if not is_same_filter(before, now):
        old, new = (
            f"rows where {filter_words(each)}" if each else "unfiltered rows"
            for each in (before, now)
        )
        raise SettingError(
            f"{subject} are {old}, so they cannot go on with {new}; "
            "keep the filter as it was, or start another selection"
        )


def with_batching(remembered: Reading, used: Reading) -> Reading:
    """Remember how the first data were cut, but not how that one file was written."""
    form = {key: value for key, value in remembered.items() if key not in _BATCHING}
    batching = {key: used[key] for key in _BATCHING if key in used}
    if "batch_size" in batching:  # JSON cannot hold NumPy's integers
        batching["batch_size"] = int(batching["batch_size"])
    return form | batching


def with_later_forms(model: Model, remembered: Reading, used: Reading) -> Reading:
    """Remember too a unit, or an input's form, that only later data needed."""
    forms = {
        name: column
        for name, column in _columns(model, used).items()
        if len(input_expression(column).readings) > 1
    }
    unit = {key: used[key] for key in ("time_unit",) if key in used}
    pairs = _as_pairs(forms | _columns(model, remembered))
    return {**remembered, **unit} | ({"column": pairs} if forms else {})


def read_files(
    model: Model,
    files: FilesByInput,
    reading: Reading,
    earlier: Sequence[CheckedBatch] | None = None,
    carry: Carry | None = None,
) -> Batches:
    """The files' batches. The reader's notes are in them, and are not given as a warning.

    A feed gives its logs as `carry`. Once it has been fed, it also gives its `earlier` batches,
    which settle what is text.
    """
    named = _columns(model, reading)
    columns: dict[str, str] = {}
    # A DataFrame on its own is not numbered in messages.
    source: Any = {name: each[0] if len(each) == 1 else each for name, each in files.items()}
    lists = {tuple(f if isinstance(f, str) else id(f) for f in each) for each in files.values()}
    # Inputs that share their files cannot each take "the only column of numbers".
    if shared := len(files) > 1 and len(lists) == 1:
        source = next(iter(source.values()))
    for name in files:
        for field in model.inputs[name].fields or ():
            default = Expression(f"{name}.{field}", ColumnForm("column", (field,)))
            columns[str(default)] = named.get(default, default)
        if not model.inputs[name].fields and (shared or name in named):
            columns[name] = named.get(name, name)
    kinds = _are_text(model, files, earlier or ())
    request = Request(
        columns=columns or None,
        where=where_of(reading),
        form=form_of(reading),
        text=[name for name, kind in kinds.items() if kind],
        maybe_text=[name for name, kind in kinds.items() if kind is None],
        continues=earlier is not None,
        partial=earlier is not None and len(files) < len(model.inputs),
    )
    by, every, batch_size = map(reading.get, GROUPING)
    return read_request(source, request, by, every, batch_size, carry)


def _are_text(
    model: Model, inputs: Iterable[str], earlier: Sequence[CheckedBatch]
) -> dict[str, bool | None]:
    """Whether each input or field is read as text, or None if its column is to show that."""
    kinds: dict[str, bool | None] = {}
    for name in inputs:
        each, s = model.inputs[name], list(model.inputs).index(name)
        names = column_names(model, [name])
        if not isinstance(each, Empirical):
            # Categories that are all numbers are read as numbers, so that 2,5 and 2.50 both match.
            kinds[name] = is_nominal(each)
        elif filled := [batch[s] for batch in earlier if len(batch[s])]:
            kinds.update(zip(names, map(is_text, field_values(filled[-1])), strict=True))
        else:
            kinds.update(dict.fromkeys(names))
    return kinds


def checked_batches(
    model: Model, batches: Sequence[Any], earlier: Sequence[CheckedBatch] = ()
) -> list[CheckedBatch]:
    """Every batch as the selection keeps it, or an error that names the first bad cell."""
    checked = list(earlier)
    for index, batch in enumerate(batches):
        try:
            checked.append(checked_batch(model, batch, f"batch {index + 1}", checked))
        except DataError as error:
            raise located(error, batches, index) from None
    return checked[len(earlier) :]
