"""Read one sheet of an xlsx, xls or ods workbook."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice

from rsstats._core.errors import DataError, RsstatsError
from rsstats.files import _limits
from rsstats.files._form import FileForm, option
from rsstats.files._header import count_matches, filled, find_header, header_names
from rsstats.files._ods import OdsWorkbook
from rsstats.files._rows import build_table, head_size
from rsstats.files._sheets import Workbook
from rsstats.files._table import Table
from rsstats.files._text import is_figure, listing, name_key, quoted
from rsstats.files._xls import XlsWorkbook
from rsstats.files._xlsx import XlsxWorkbook

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"  # also the wrapper of an xlsx workbook with a password


def is_workbook(data: bytes | bytearray) -> bool:
    """Whether a file starts as a workbook does."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_workbook(
    data: bytes, file: str, wanted: Sequence[str], form: FileForm, *, others: bool
) -> Table:
    """Read the columns of the sheet that was named, or of the only one that has them."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = _opened(data, file)
            title = _choose_sheet(book, file, wanted, form)
            name = f"{file}, sheet {title!r}" if len(book.visible) > 1 else file
            table = build_table(book.rows(title), name, wanted, form, others=others)
    except (RsstatsError, MemoryError, ImportError):
        raise
    except BaseException as error:  # the libraries pass on whatever their parsers raise
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise  # of those that are no Exception, only a panic in calamine is the file's fault
        kind = "an xlsx or ods" if data.startswith(_ZIP) else "an old .xls"
        raise DataError(
            f"{file} is damaged, has a password or is not {kind} workbook ({quoted(str(error))}); "
            "save it again as plain xlsx or CSV"
        ) from error
    table.epoch = book.epoch
    return table


def _opened(data: bytes, file: str) -> Workbook:
    if data.startswith(_OLD_OFFICE):
        return XlsWorkbook(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _limits.check_unpacked(file, sum(member.file_size for member in archive.infolist()))
        is_ods = "content.xml" in archive.namelist()
    return OdsWorkbook(data, file) if is_ods else XlsxWorkbook(data)


def _choose_sheet(book: Workbook, file: str, wanted: Sequence[str], form: FileForm) -> str:
    titles = list(book.visible)
    if form.sheet is not None:
        named = [title for title in titles if title == form.sheet]
        named = named or [title for title in titles if name_key(title) == name_key(form.sheet)]
        numbered = [title for i, title in enumerate(titles, 1) if str(i) == str(form.sheet)]
        if found := (named or numbered) if isinstance(form.sheet, str) else numbered:
            return found[0]
        raise DataError(
            f"{file} has no sheet {form.sheet!r} (its sheets: {listing(map(quoted, titles), 20)})"
        )
    if len(titles) == 1:
        return titles[0]

    def score(title: str) -> tuple[int, bool, bool, bool]:
        head = list(islice(book.rows(title), head_size(form)))
        start = find_header(head, wanted, form.header_row)
        return (
            count_matches(header_names(head, start), wanted),
            any(is_figure(cell) for row in head[start:] for cell in row),
            any(map(filled, head)),
            book.visible[title],
        )

    scores = {title: score(title) for title in titles}
    top = max(scores.values())
    best = [title for title in titles if scores[title] == top]
    if len(best) > 1 and top[0] == len(wanted) and top[2]:
        raise DataError(
            f"{file}: sheets {listing(map(quoted, best))} could each hold the data; "
            f"choose one, such as {option('sheet', best[0])}"
        )
    return best[0]
