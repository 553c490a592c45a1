"""Read CSV, TSV and other delimited text."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._decode import decode
from rsstats.files._form import FileForm, option
from rsstats.files._header import count_matches, filled, find_header, header_names
from rsstats.files._rows import build_table, head_size
from rsstats.files._table import Table

# The comma is last so that it loses ties: in a single column, 12,5 is one number.
_DELIMITERS = ("\t", ";", "|", ",")
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")


def read_delimited(
    data: bytes, file: str, wanted: Sequence[str], form: FileForm, *, others: bool
) -> Table:
    """Read a text file's columns, finding its encoding, separator and header."""
    text, code_page = decode(data, file, form.encoding, wanted)
    if len(_BINARY.findall(text, 0, 4096)) > 4:
        raise DataError(f"{file} is not a CSV, TSV, workbook or Parquet file; save it as one")
    _limits.check_limit(file, max(text.count("\n"), text.count("\r")), _limits.MAX_ROWS, "rows")
    delimiter = form.delimiter
    if declared := _SEP_LINE.match(text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if delimiter is None:
        delimiter = max(_DELIMITERS, key=lambda mark: _delimiter_score(text, mark, wanted, form))
    rows = _rows(text, delimiter, file)
    try:
        table = build_table(rows, file, wanted, form, others=others, delimiter=delimiter)
    except DataError as error:
        if code_page and not all(map(str.isascii, wanted)) and "has no column" in str(error):
            raise DataError(
                f"{error}; the file is not UTF-8, so it may need, say, {option('encoding', 'gbk')}"
            ) from None
        raise
    table.code_page = code_page
    return table


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _delimiter_score(
    text: str, delimiter: str, wanted: Sequence[str], form: FileForm
) -> tuple[int, ...]:
    """Rate a separator by the header that it gives, and by the rows that fit that header."""
    head: list[list[str]] = []
    reader = csv.reader(_lines(text[:2_000_000]), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        head.extend(row[: _limits.MAX_COLUMNS] for row in islice(reader, head_size(form)))
    if max(map(len, head), default=0) < 2 and delimiter != _DELIMITERS[0]:
        return (-1,)
    start = find_header(head, wanted, form.header_row)
    names = header_names(head, start)
    body = [row for row in head[start:] if filled(row)]
    fits = 2 * sum(len(row) >= len(names) for row in body) >= len(body)
    width = len(names) if fits else 0
    # Without a header, "1,5;2,5" is two numbers, though commas would make more cells of it.
    return (count_matches(names, wanted), start > 0, width if start else width > 1)


def _rows(text: str, delimiter: str, file: str) -> Iterator[list[str]]:
    """Yield the rows, refusing a stray quote that would swallow those after it."""
    done = 0
    # Strict parsing also rejects harmless forms, such as a space after a closing quote.
    with suppress(csv.Error):
        for row in csv.reader(
            _lines(text), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            yield row
            done += 1
        return
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for _ in islice(reader, done):
            pass
        line = reader.line_num
        for row in reader:
            line += 1
            if reader.line_num > line:
                break
            yield row
            done += 1
        else:
            return
    raise DataError(
        f'{file}, row {done + 1}: a quote (") opens a cell that is not closed properly, or a '
        f"cell is longer than {csv.field_size_limit():,} characters; correct that row"
    )
