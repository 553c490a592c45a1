"""Batches of data that remember where each value came from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from rsstats.files._expressions import ColumnForm
from rsstats.files._periods import period_name
from rsstats.files._read_batch import ReadBatch
from rsstats.inputs._origins import Conditions, Origin


class DataWarning(UserWarning):
    """Something was left out, reordered or assumed while data were read.

    Examples
    --------
    The same sentences are in `Batches.notes`, so a program that shows those can hide this:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", DataWarning)
    """


class Place(NamedTuple):
    """A column or form in one file."""

    file: str
    column: str  # as the file spells it
    unread: tuple[str, ...]
    form: ColumnForm
    where: Conditions
    time_unit: str | None


class InputValues(NamedTuple):
    """All values of one input in batch order. Batch i is ``values[bounds[i]:bounds[i + 1]]``."""

    places: Sequence[Place]
    bounds: NDArray[np.int64]
    values: NDArray[Any]  # this and the rest have an entry for each value
    place_numbers: NDArray[np.int64]
    rows: NDArray[np.int64]
    row_ids: NDArray[np.int64] | None  # see `Origin.rows`
    marks: NDArray[np.int64]  # equal for the fields of one observation
    keys: NDArray[np.int64] | None  # see `RowGroups`
    dates: NDArray[np.datetime64] | None

    def masked(self, kept: NDArray[np.bool_]) -> "InputValues":
        bounds = np.append(0, kept.cumsum())[self.bounds]
        arrays: list[Any] = [None if each is None else each[kept] for each in self[2:]]
        return InputValues(self.places, bounds, *arrays)

    def batch(self, number: int) -> NDArray[Any]:
        values = self.values[self.bounds[number] : self.bounds[number + 1]]
        values.flags.writeable = False
        return values

    def origin(self, number: int) -> Origin:
        span = slice(self.bounds[number], self.bounds[number + 1])
        places = [self.places[i] for i in np.unique(self.place_numbers[span])]
        return Origin(
            tuple(dict.fromkeys(place.file for place in places)),
            (places or self.places)[0].column,
            None if self.row_ids is None else self.row_ids[span].copy(),
            None if self.dates is None else self.dates[span].astype("datetime64[s]"),
            tuple(dict.fromkeys(name for place in places for name in place.unread)),
            (places or self.places)[0].where,
            next((place.time_unit for place in places if place.time_unit), None),
        )


class Origins(NamedTuple):
    """Where each of an input's values came from, in the order of the batches."""

    files: list[str]
    file_numbers: NDArray[np.int64]  # indices into `files`
    rows: NDArray[np.int64]
    keys: NDArray[np.int64] | None  # see `RowGroups`


class Batches(Sequence[Mapping[str, NDArray[Any]]]):
    """An immutable sequence of batches, each a mapping from input name to a 1-D array.

    `read_batches` makes these; the constructor is not public. A slice is again a `Batches`.
    Where `columns` had fields, as in "visit.stay", ``batch["visit"]`` is a DataFrame of the rows
    that have them all. Each lookup makes a new batch, so to edit them, take ``list(batches)``.

    Attributes
    ----------
    labels : tuple of str
        A name for each batch, such as ``"2013-W41"``.
    notes : tuple of str
        Sentences on what was left out, reordered or assumed.

    Examples
    --------
    >>> import pandas as pd
    >>> from rsstats.files import read_batches
    >>> batches = read_batches(pd.DataFrame({"demand": [3, 5, 4, 6]}), batch_size=2)
    >>> batches.labels
    ('1', '2')
    >>> batches[1]
    {'demand': array([4., 6.])}
    """

    __slots__ = ("_chosen", "_inputs", "_labels", "_notes", "_tables")

    def __init__(
        self,
        inputs: Mapping[str, InputValues],
        labels: Sequence[str],
        notes: Sequence[str],
        chosen: range | None = None,
        tables: Mapping[str, InputValues] | None = None,
    ) -> None:
        self._tables = dict(tables or {})
        self._inputs, self._labels, self._notes = dict(inputs), tuple(labels), tuple(notes)
        self._chosen = range(len(labels)) if chosen is None else chosen

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each batch."""
        return self._labels

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was left out, reordered or assumed."""
        return self._notes

    def __len__(self) -> int:
        return len(self._chosen)

    @overload
    def __getitem__(self, index: int) -> Mapping[str, NDArray[Any]]: ...
    @overload
    def __getitem__(self, index: slice) -> "Batches": ...
    def __getitem__(self, index: int | slice) -> "Mapping[str, NDArray[Any]] | Batches":
        if isinstance(index, slice):
            labels, chosen = self._labels[index], self._chosen[index]
            return Batches(self._inputs, labels, self._notes, chosen, self._tables)
        i = self._position(index)
        batch = ReadBatch({name: data.batch(i) for name, data in self._inputs.items()})
        batch.as_read = {name: (data.batch(i), data.origin(i)) for name, data in self._all.items()}
        return batch

    def __repr__(self) -> str:
        span = f" ({self._labels[0]} to {self._labels[-1]})" if len(self) > 1 else ""
        count = f"{len(self)} batch" + ("" if len(self) == 1 else "es")
        return f"<Batches: {count}{span} of {', '.join(self._inputs)}>"

    def locate(self, batch_index: int, input_name: str, position: int) -> str:
        """Name the cell that holds ``self[batch_index][input_name][position]``.

        Parameters
        ----------
        batch_index : int
            The batch, from 0.
        input_name : str
            The input.
        position : int
            The value's index in that batch's array, from 0.

        Returns
        -------
        str
            The file, row and column. Rows are numbered from 1, as in a spreadsheet. A gap has its
            later row, and a count or sum has its period.

        Examples
        --------
        >>> import pandas as pd
        >>> from rsstats.files import read_batches
        >>> frame = pd.DataFrame({"steak": [3, 5, -4, 6]})
        >>> read_batches(frame, {"demand": "steak"}, batch_size=2).locate(1, "demand", 0)
        "the DataFrame, row 3, column 'steak'"
        """
        data, i = self._all[input_name], self._position(batch_index)
        at = range(data.bounds[i], data.bounds[i + 1])[position]
        file, column, _, form, *_ = data.places[data.place_numbers[at]]
        if form.is_total and form.period and data.dates is not None:
            return f"{file}, {form.period} {period_name(data.dates[at], form.period)}, {column}"
        is_column = form.kind == "column" and input_name in self._inputs
        return f"{file}, row {data.rows[at]}, {f'column {column!r}' if is_column else column}"

    def spanning(self) -> dict[str, str]:
        """Internal. The form of each input whose values depend on rows in other files."""
        places = {name: data.places[0] for name, data in self._all.items()}
        return {name: place.column for name, place in places.items() if place.form.spans_rows}

    def origins(self, input_name: str) -> Origins | None:
        """Internal. Where an input's values came from, or None if it was not read."""
        if (data := self._all.get(input_name)) is None:
            return None
        spans = (np.arange(data.bounds[i], data.bounds[i + 1]) for i in self._chosen)
        at = np.concatenate([np.empty(0, dtype=np.int64), *spans])
        keys = None if data.keys is None else data.keys[at]
        files = [place.file for place in data.places]
        return Origins(files, data.place_numbers[at], data.rows[at], keys)

    @property
    def _all(self) -> dict[str, InputValues]:
        return self._inputs | self._tables

    def _position(self, index: int) -> int:
        try:
            return self._chosen[index]
        except IndexError:
            raise IndexError(f"there is no batch {index} among {len(self)}") from None
