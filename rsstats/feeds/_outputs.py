"""An outside simulator's outputs, in one form whatever they came in, so that a repeat shows."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.errors import DataError
from rsstats.feeds._delivery import is_file
from rsstats.feeds._metadata import digest
from rsstats.files._form import FileForm
from rsstats.files._numbers import read_numbers
from rsstats.files._open import is_frame, read_table
from rsstats.files._table import read_texts
from rsstats.files._text import listing
from rsstats.inputs._family import as_number


class ToldOutputs(NamedTuple):
    pairs: list[tuple[str, float]]  # each run's name and output, sorted
    files: str = ""  # their names, for messages
    notes: Sequence[str] = ()

    @property
    def fingerprint(self) -> str:
        runs, values = [run for run, _ in self.pairs], [value for _, value in self.pairs]
        return digest([np.array(values)], str(runs))


def read_outputs(outputs: Any, column: str, form: FileForm) -> ToldOutputs:
    """From files or tables with the columns `run` and `column`, or from a mapping or pairs."""
    if is_file(outputs):
        return _from_files([outputs], column, form)
    try:
        items = list(outputs.items() if hasattr(outputs, "items") else outputs)
        if not all(map(is_file, items)):
            pairs = [(str(run).strip().lower(), as_number(value)) for run, value in items]
            return ToldOutputs(sorted(pairs))
    except (TypeError, ValueError) as error:
        raise DataError(
            "outputs must be files, DataFrames, or a mapping from each run's name to its output"
        ) from error
    return _from_files(items, column, form)


def _from_files(files: Sequence[Any], column: str, form: FileForm) -> ToldOutputs:
    pairs, notes = [], []
    for file in files:
        table = read_table(file, ["run", column], form)
        rows = zip(read_texts(table, "run"), read_numbers(table, column).tolist(), strict=True)
        for index, (run, value) in enumerate(rows):
            if run:
                pairs.append((run.lower(), value))
            elif not np.isnan(value):
                raise DataError(f"{table.place(index, 'run')} is empty, beside an output")
        notes += table.notes
    names = listing(os.fsdecode(file) for file in files if not is_frame(file))
    return ToldOutputs(sorted(pairs), names, notes)
