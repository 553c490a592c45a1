"""Read DataFrames and Parquet files, whose columns have names and types already."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._form import FileForm
from rsstats.files._header import match_columns
from rsstats.files._table import Cells, Table
from rsstats.files._text import as_text, name_key, quoted


def read_frame(
    frame: Any, file: str, wanted: Sequence[str], form: FileForm, *, others: bool
) -> Table:
    """Read a pandas DataFrame. A level of its index can be asked for like a column."""
    names = [as_text(name) for name in frame.columns]
    columns = len(names)
    folded = set(map(name_key, names))
    levels = [i for i, name in enumerate(frame.index.names) if name_key(name) not in {"", *folded}]
    names += [as_text(frame.index.names[level]) for level in levels]
    positions = _positions(names, columns, wanted, file, others)
    _limits.check_shape(file, len(frame), len(positions))
    return Table(
        file=file,
        form=form,
        rows=np.arange(1, len(frame) + 1),
        cells={
            name: _cells(
                frame.iloc[:, i]
                if i < columns
                else frame.index.get_level_values(levels[i - columns]).to_series()
            )
            for name, i in positions.items()
        },
        headers={name: names[i] for name, i in positions.items()},
    )


def read_parquet(
    path: Path, file: str, wanted: Sequence[str], form: FileForm, *, others: bool
) -> Table:
    """Read a Parquet file, checking its size from its footer first."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as stream:
            parquet = pq.ParquetFile(stream)
            stored = parquet.schema_arrow.names
            names = [as_text(name) for name in stored]
            positions = _positions(names, len(names), wanted, file, others)
            chosen = list(dict.fromkeys(stored[i] for i in positions.values()))
            footer = parquet.metadata
            _limits.check_shape(file, footer.num_rows, len(chosen))
            size = sum(
                chunk.total_uncompressed_size
                for group in map(footer.row_group, range(footer.num_row_groups))
                for chunk in map(group.column, range(group.num_columns))
                if chunk.path_in_schema in chosen or chunk.path_in_schema.split(".")[0] in chosen
            )
            _limits.check_limit(file, size, _limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
            columns = parquet.read(columns=chosen, use_threads=False)
            frame = columns.to_pandas(ignore_metadata=True, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"{file} is a damaged Parquet file ({quoted(str(error))})") from error
    return read_frame(frame, file, wanted, form, others=others)


def _positions(
    names: list[str], columns: int, wanted: Sequence[str], file: str, others: bool
) -> dict[str, int]:
    positions = match_columns(names, wanted, file)
    if others:
        taken = set(positions.values())
        rest = [name for i, name in enumerate(names[:columns]) if name and i not in taken]
        positions |= match_columns(names, [n for n in rest if not n.startswith("__index_")], file)
    return positions


def _cells(series: Any) -> Cells:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_localize(None)  # the local calendar, as written
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biufM":
        values = series.to_numpy()
        return values.astype("datetime64[us]") if values.dtype.kind == "M" else values
    gaps = series.isna().tolist()
    return [None if gap else cell for cell, gap in zip(series.tolist(), gaps, strict=True)]
