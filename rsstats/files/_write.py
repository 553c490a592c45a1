"""Write CSV files that are safe to open in a spreadsheet."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from rsstats._core.safe_text import safe_cell
from rsstats._storage.atomic import atomic_path


def write_csv(
    target: str | os.PathLike[str] | TextIO,
    header: Iterable[object],
    rows: Iterable[Iterable[object]],
) -> None:
    """Write a table to a text stream, or atomically to a UTF-8 file."""
    if isinstance(target, str | os.PathLike):
        with (
            atomic_path(Path(target)) as temporary,
            open(temporary, "w", encoding="utf-8", newline="") as stream,
        ):
            write_csv(stream, header, rows)
        return
    plain = csv.writer(target, lineterminator="\n")
    quoted = csv.writer(target, lineterminator="\n", quoting=csv.QUOTE_ALL)

    def write(row: Iterable[object]) -> None:
        cells = [safe_cell(value) for value in row]
        # A spreadsheet set to other separators would start a new cell, or formula, at these.
        splits = any(mark in cell for cell in cells for mark in ";\t\r")
        (quoted if splits else plain).writerow(cells)

    write(header)
    for row in rows:
        write(row)
