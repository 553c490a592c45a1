"""How large a data file may be. docs/data-files.md states the same figures."""

from rsstats._core.errors import DataError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000  # a whole workbook, or the columns read from a Parquet file
MAX_ROWS = 10_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 50_000_000  # rows times the columns that are read
HEADER_SEARCH_ROWS = 100


def check_limit(file: str, found: int, limit: int, unit: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if found > limit:
        raise DataError(
            f"{file} has {found:,} {unit}, past the limit of {limit:,}; "
            "split it, or save only the rows and columns that you need"
        )


def check_unpacked(file: str, size: int) -> None:
    """Refuse a workbook that takes too many bytes once unpacked."""
    check_limit(file, size, MAX_UNPACKED_BYTES, "bytes when unpacked")


def check_shape(file: str, rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or too large."""
    check_limit(file, rows, MAX_ROWS, "rows")
    check_limit(file, columns, MAX_COLUMNS, "columns")
    check_limit(file, rows * columns, MAX_CELLS, "cells to read")
