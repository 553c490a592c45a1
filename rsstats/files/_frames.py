"""Read DataFrames and Parquet files, whose columns have names and types already."""

from collections.abc import Sequence
from datetime import date, time
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._form import FileForm
from rsstats.files._header import match_columns
from rsstats.files._kinds import column_kind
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
    read = {
        name: frame.iloc[:, i]
        if i < columns
        else frame.index.get_level_values(levels[i - columns]).to_series()
        for name, i in positions.items()
    }
    kinds = {name: _kind(name, frame.iloc[:100, i]) for i, name in enumerate(names[:columns])}
    return Table(
        file=file,
        form=form,
        rows=np.arange(1, len(frame) + 1),
        cells={name: _cells(series) for name, series in read.items()},
        headers={name: names[i] for name, i in positions.items()},
        kinds=kinds | dict.fromkeys(names[columns:], "other"),
        offsets={name: _offsets(each) for name, each in read.items() if _is_zoned(each)},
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
            stored, types = parquet.schema_arrow.names, parquet.schema_arrow.types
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
    table = read_frame(frame, file, wanted, form, others=others)
    # The other columns are not read, so a cell of each one's type stands in for them.
    examples = {pa.types.is_time: "0:00", pa.types.is_date: "2000-01-01", pa.types.is_integer: "0"}
    examples |= {pa.types.is_floating: "0", pa.types.is_decimal: "0"}
    table.kinds = {
        name: column_kind(name, [cell for test, cell in examples.items() if test(kind)])
        for name, kind in zip(names, types, strict=True)
        if name in table.kinds or not name.startswith("__index_")
    }
    return table


def _positions(
    names: list[str], columns: int, wanted: Sequence[str], file: str, others: bool
) -> dict[str, int]:
    positions = match_columns(names, wanted, file)
    if others:
        taken = set(positions.values())
        rest = [name for i, name in enumerate(names[:columns]) if name and i not in taken]
        positions |= match_columns(names, [n for n in rest if not n.startswith("__index_")], file)
    return positions


def _kind(name: str, head: Any) -> str:
    """The kind of a column that may hold anything, such as arrays."""
    return column_kind(
        name, (c for c in head.dropna() if isinstance(c, str | Number | date | time))
    )


def _is_zoned(series: Any) -> bool:
    return getattr(series.dtype, "tz", None) is not None


def _offsets(series: Any) -> Any:
    local, universal = series.dt.tz_localize(None), series.dt.tz_convert(None)
    return (local.to_numpy() - universal.to_numpy()).astype("timedelta64[us]")


def _cells(series: Any) -> Cells:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if _is_zoned(series):
        series = series.dt.tz_localize(None)  # the local calendar, as written
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biufmM":
        values = series.to_numpy()
        return values.astype(f"{kind}8[us]") if (kind := values.dtype.kind) in "mM" else values
    gaps = series.isna().tolist()
    return [None if gap else cell for cell, gap in zip(series.tolist(), gaps, strict=True)]
