"""Batches of data that remember where each value came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray


class DataWarning(UserWarning):
    """Something was left out, reordered or assumed while data were read.

    Examples
    --------
    The same sentences are in `Batches.notes`, so a program that shows those can hide this:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", DataWarning)
    """


@dataclass(frozen=True)
class InputValues:
    """All values of one input in batch order. Batch i is ``values[bounds[i]:bounds[i + 1]]``."""

    values: NDArray[Any]
    bounds: NDArray[np.int64]
    rows: NDArray[np.int64]
    origins: NDArray[np.int64]  # for each value, an index into `places`
    places: Sequence[tuple[str, str]]  # file and column
    keys: NDArray[np.int64] | None  # each value's cell in `by`: see `Grouping`


class Origins(NamedTuple):
    """Where each of an input's values came from, in the order of the batches."""

    files: list[str]
    file_numbers: NDArray[np.int64]  # indices into `files`
    rows: NDArray[np.int64]
    keys: NDArray[np.int64] | None  # the cell in `by`: see `Grouping`


class Batches(Sequence[Mapping[str, NDArray[Any]]]):
    """An immutable sequence of batches, each a mapping from input name to a 1-D array.

    `read_batches` makes these; the constructor is not public. A slice is again a `Batches`.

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

    __slots__ = ("_chosen", "_inputs", "_labels", "_notes")

    def __init__(
        self,
        inputs: Mapping[str, InputValues],
        labels: Sequence[str],
        notes: Sequence[str],
        chosen: range | None = None,
    ) -> None:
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
            return Batches(self._inputs, self._labels[index], self._notes, self._chosen[index])
        i = self._position(index)
        batch = {
            name: data.values[data.bounds[i] : data.bounds[i + 1]]
            for name, data in self._inputs.items()
        }
        for values in batch.values():
            values.flags.writeable = False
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
            The file, row and column. Rows are numbered from 1, as in a spreadsheet.

        Examples
        --------
        >>> import pandas as pd
        >>> from rsstats.files import read_batches
        >>> frame = pd.DataFrame({"steak": [3, 5, -4, 6]})
        >>> read_batches(frame, {"demand": "steak"}, batch_size=2).locate(1, "demand", 0)
        "the DataFrame, row 3, column 'steak'"
        """
        data, i = self._inputs[input_name], self._position(batch_index)
        at = range(data.bounds[i], data.bounds[i + 1])[position]
        file, column = data.places[data.origins[at]]
        return f"{file}, row {data.rows[at]}, column {column!r}"

    def origins(self, input_name: str) -> Origins | None:
        """Internal. Where an input's values came from, or None if it was not read."""
        if (data := self._inputs.get(input_name)) is None:
            return None
        spans = (np.arange(data.bounds[i], data.bounds[i + 1]) for i in self._chosen)
        at = np.concatenate([np.empty(0, dtype=np.int64), *spans])
        keys = None if data.keys is None else data.keys[at]
        return Origins([file for file, _ in data.places], data.origins[at], data.rows[at], keys)

    def _position(self, index: int) -> int:
        try:
            return self._chosen[index]
        except IndexError:
            raise IndexError(f"there is no batch {index} among {len(self)}") from None
