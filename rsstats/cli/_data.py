"""From DATA arguments and --column to each input's files and column."""

import glob
import os
from collections.abc import Mapping, Sequence

from rsstats._core.arguments import suggestion
from rsstats._core.errors import SettingError
from rsstats.feeds._reading import GROUPING, Reading, column_names, form_of, split_pair, where_of
from rsstats.files._read import check_grouping
from rsstats.simulation._model import Model


def check_options(model: Model, reading: Reading) -> None:
    """Refuse bad options before there is a file to use them on."""
    columns_by_input(model, reading)
    check_grouping(*map(reading.get, GROUPING))
    form_of(reading)
    where_of(reading)


def columns_by_input(model: Model, reading: Reading) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in reading.get("column", ()):
        name, column = split_pair(model, pair)
        if not column:
            raise SettingError(f"--column takes INPUT=COLUMN, such as demand=steak, not {pair!r}")
        if name not in (known := column_names(model)):
            if name in model.inputs:
                fields = " and ".join(f"{each}=COLUMN" for each in column_names(model, [name]))
                raise SettingError(f"--column {pair}: {name!r} has paired fields; give {fields}")
            close = suggestion(name, known)
            raise SettingError(f"--column {pair}: the model has no input {name!r}; {close}")
        if columns.setdefault(name, column) != column:
            raise SettingError(f"--column names two columns for the input {name!r}")
    return columns


def expanded(pattern: str) -> list[str]:
    """A shell does not expand the pattern in INPUT=week-*.csv, nor any on Windows."""
    path = os.path.expanduser(pattern)
    return [path] if os.path.exists(path) else sorted(glob.glob(path)) or [path]


def _names_an_input(argument: str) -> bool:
    return "=" in argument and not (os.path.exists(argument) or glob.glob(argument))


def files_by_name(data: Sequence[str]) -> list[str] | dict[str, list[str]]:
    """The files that all inputs share, or else those of each INPUT=FILE."""
    shared: list[str] = []
    own: dict[str, list[str]] = {}
    for each in data:
        if _names_an_input(each):
            name, _, file = each.partition("=")
            own.setdefault(name, []).extend(expanded(file))
        else:
            shared += expanded(each)
    if shared and own:
        raise SettingError(f"give every file as INPUT=FILE, or none: {shared[0]} has no input")
    return own or shared


def files_by_input(model: Model, data: Sequence[str]) -> dict[str, list[str]]:
    """The files of each input that has any."""
    for each in data:
        name = each.partition("=")[0]
        if _names_an_input(each) and name not in model.inputs:
            raise SettingError(
                f"{each} is not a file, and the model has no input {name!r}; "
                f"{suggestion(name, model.inputs)}"
            )
    if data and not model.inputs:
        raise SettingError(f"the model has no inputs, so it takes no data such as {data[0]}")
    files = files_by_name(data)
    return files if isinstance(files, dict) else dict.fromkeys(model.inputs if files else (), files)


def paths(files: Mapping[str, Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(file for each in files.values() for file in each))
