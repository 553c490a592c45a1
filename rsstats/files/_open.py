"""Open a file or DataFrame of any supported kind as a table."""

import os
import stat
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rsstats._core.errors import DataError, SettingError
from rsstats.files import _limits
from rsstats.files._delimited import read_delimited
from rsstats.files._form import FileForm
from rsstats.files._frames import read_frame, read_parquet
from rsstats.files._table import Table
from rsstats.files._workbooks import is_workbook, read_workbook


def is_frame(source: object) -> bool:
    """Whether `source` is a pandas DataFrame, without importing pandas to find out."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def read_table(
    source: Any,
    wanted: Sequence[str] = (),
    form: FileForm | None = None,
    *,
    others: bool = False,
    name: str | None = None,
) -> Table:
    """Read the `wanted` columns of a file or DataFrame, and with `others` all the rest.

    A file's kind is told from its content, not its extension. `name` replaces its path in
    messages. The table may have no rows.
    """
    form = form or FileForm()
    if is_frame(source):
        return read_frame(source, name or "the DataFrame", wanted, form, others=others)
    if not isinstance(source, str | os.PathLike):
        raise SettingError(
            f"data must come from a path or a pandas DataFrame, not from {type(source).__name__}"
        )
    file = name or os.fsdecode(source)
    path = Path(os.path.expanduser(os.fsdecode(source)))
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise DataError(f"{file} is a folder; list the files in it that you want to read")
        _limits.check_limit(file, status.st_size, _limits.MAX_FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            data = bytearray(stream.read(4))
            is_parquet = data == b"PAR1" and stream.read(1) < b" "  # not a column called PAR1
            if data == b"PAR1" and not is_parquet:
                stream.seek(4)
            while not is_parquet and (block := stream.read(1 << 24)):  # a pipe has no stated size
                data += block
                _limits.check_limit(file, len(data), _limits.MAX_FILE_BYTES, "bytes")
    except OSError as error:
        raise DataError(f"cannot read {file}: {(error.strerror or str(error)).lower()}") from None
    if is_parquet:
        return read_parquet(path, file, wanted, form, others=others)
    reader = read_workbook if is_workbook(data) else read_delimited
    return reader(bytes(data), file, wanted, form, others=others)
