"""xlsx, xls and ods workbooks give the same cells."""

import datetime as dt
import zipfile
from typing import NamedTuple

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from rsstats._core.errors import DataError
from rsstats.files import _limits
from rsstats.files._open import read_table

each_kind = pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
WEEKLY = {"columns": "steak", "by": "date", "every": "week"}
ROWS = [
    ["Date", "Steak"],
    [dt.datetime(2024, 1, 13), 36],
    [dt.datetime(2024, 1, 14), "30"],
    [dt.datetime(2024, 1, 15), 16.5],
]


class Clock(NamedTuple):
    seconds: float
    shown: str = "h:mm:ss"


def write_xlsx(path, sheets, hidden, from_1904):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                if isinstance(value, Clock):
                    sheet.cell(r, c, value.seconds / 86_400).number_format = value.shown
                else:
                    sheet.cell(r, c, value)
    book.save(path)


def write_xls(path, sheets, hidden, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title in hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if isinstance(value, Clock):
                    sheet.write(r, c, value.seconds / 86_400, xlwt.easyxf("", value.shown))
                elif isinstance(value, dt.datetime):
                    sheet.write(r, c, value, xlwt.easyxf("", "yyyy-mm-dd"))
                elif value == "#DIV/0!":
                    sheet.row(r).set_cell_error(c, value)
                elif value is not None:
                    sheet.write(r, c, value)
    book.save(path)


def ods_cell(value, extra=""):
    """As LibreOffice writes it."""
    if value is None:
        return f"<table:table-cell {extra}/>"
    if isinstance(value, Clock):
        minutes, seconds = divmod(abs(value.seconds), 60)
        span = f"{'-' * (value.seconds < 0)}PT{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds}S"
        stored = f'"time" office:time-value="{span}"'
    elif isinstance(value, dt.datetime):
        stored = f'"date" office:date-value="{value.isoformat().removesuffix("T00:00:00")}"'
    elif value == "#DIV/0!":
        stored = '"string" office:string-value="" calcext:value-type="error"'
    else:
        stored = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    text = f"<text:p>{value}</text:p>"
    return f"<table:table-cell {extra} office:value-type={stored}>{text}</table:table-cell>"


def ods_row(*cells, times=1):
    cells = "".join(cells) or ods_cell(None)
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def save_ods(path, sheets, hidden=(), from_1904=False):
    """`sheets` holds each one's rows as XML."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style", "calcext")
    )
    null_date = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    tables = "".join(
        f'<table:table table:name="{title}" table:style-name="{title in hidden}">{rows}'
        "</table:table>"
        for title, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:automatic-styles>"
            '<style:style style:name="True" style:family="table">'
            '<style:table-properties table:display="false"/></style:style>'
            "</office:automatic-styles><office:body><office:spreadsheet>"
            f"<table:calculation-settings>{null_date}</table:calculation-settings>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def write_ods(path, sheets, hidden, from_1904):
    padding = ods_row(ods_cell(None, 'table:number-columns-repeated="16384"'), times=1_000_000)
    xml = {
        title: "".join(ods_row(*map(ods_cell, row)) for row in rows) + padding
        for title, rows in sheets.items()
    }
    save_ods(path, xml, hidden, from_1904)


@pytest.fixture
def workbook(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(sheets, hidden=(), from_1904=False):
        writer = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[kind]
        writer(f"sales.{kind}", sheets, hidden, from_1904)
        return f"sales.{kind}"

    return write


@each_kind
def test_the_sheet_and_its_rows_are_found(kind, workbook, read, lists):
    table = [[], [None, "Sales"], [], *([None, *row] for row in [*ROWS, ["Total", 82.5]])]
    sheets = {"Notes": [["From the till"]], "Blank": [], "Old": ROWS[:2], "Data": table}
    file = workbook(sheets, hidden=["Old"])
    batches = read(file, **WEEKLY)
    assert lists(batches) == [[36, 30], [16.5]]
    assert batches.locate(1, "steak", 0) == f"sales.{kind}, sheet 'Data', row 7, column 'Steak'"
    assert lists(read(file, **WEEKLY, sheet="Old")) == [[36]]
    with pytest.raises(DataError, match="is empty"):
        read(file, sheet="Blank")


@each_kind
@pytest.mark.parametrize("from_1904", [False, True])
def test_times_and_durations(workbook, from_1904):
    moment = dt.datetime(2024, 1, 13, 5, 6, 7)
    expected = {
        moment: moment,
        Clock(134): "0:02:14",
        Clock(0): "0:00:00",
        Clock(134.5): "0:02:14.500000",
        Clock(93_605, "[h]:mm:ss"): "26:00:05",
        Clock(-5400, "[h]:mm:ss"): "-1:30:00",
        Clock(129_600): "36:00:00",
        Clock(-21_600): "-6:00:00",
    }
    file = workbook({"Data": [["stay"], *([cell] for cell in expected)]}, from_1904=from_1904)
    assert read_table(file, ["stay"]).cells["stay"] == list(expected.values())


@each_kind
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45_304), (True, 43_842)])
def test_serial_dates_count_from_the_workbooks_own_day(workbook, from_1904, serial, read):
    file = workbook({"Data": [ROWS[0], [serial, 36]]}, from_1904=from_1904)
    assert read(file, "steak", by="date", every="day").labels == ("2024-01-13",)


@each_kind
def test_an_error_is_not_an_empty_cell(workbook, read):
    file = workbook({"Data": [*ROWS, [dt.datetime(2024, 1, 16), "#DIV/0!"]]})
    with pytest.raises(DataError, match="row 5, column 'Steak': '#DIV/0!'"):
        read(file, **WEEKLY)


@each_kind
def test_a_file_that_was_cut_short(workbook, tmp_path, read):
    file = tmp_path / workbook({"Data": ROWS})
    file.write_bytes(file.read_bytes()[:1000])
    with pytest.raises(DataError, match="is damaged"):
        read(file)


@each_kind
@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_limits(workbook, limit, monkeypatch, read):
    file = workbook({"Data": [["steak", *"abcdef"], *[range(7)] * 9]})
    monkeypatch.setattr(_limits, limit, 5)
    with pytest.raises(DataError, match="past the limit of 5"):
        read(file, "steak")


def test_ods_formulas_comments_and_repeats(tmp_path, read, lists):
    def file(*rows):
        return save_ods(tmp_path / "a.ods", {"Data": ods_row(ods_cell("steak")) + "".join(rows)})

    formula = 'table:formula="of:=33/2"'
    comment = "<office:annotation><text:p>ask</text:p></office:annotation>"
    saved = [
        ods_row(ods_cell(7), times=3),
        ods_row(f"<table:table-cell>{comment}</table:table-cell>"),
        ods_row(f"<table:table-cell {formula}><text:p/></table:table-cell>"),
        ods_row(ods_cell(16.5, formula)),
    ]
    assert lists(read(file(*saved))) == [[7, 7, 7, 16.5]]
    unsaved = ods_row(f"<table:table-cell {formula}>{comment}</table:table-cell>")
    with pytest.raises(DataError, match=r"row 8, .* '=33/2' is a formula with no saved result"):
        read(file(*saved, unsaved), "steak")


@pytest.mark.parametrize(
    "rows",
    [
        ods_row(ods_cell(1, 'table:number-columns-repeated="16384"'), times=1_000_000),
        ods_row(times=1_000_000)
        + ods_row(ods_cell(None, 'table:number-columns-repeated="16000"'), ods_cell(1)),
        ods_row(ods_cell("note " * 1000), times=1_000_000),
    ],
    ids=["a filled sheet", "a stray cell in the far corner", "long text"],
)
def test_a_small_ods_file_that_stands_for_a_huge_sheet_is_refused(rows, tmp_path, read):
    file = save_ods(tmp_path / "a.ods", {"Data": ods_row(ods_cell("steak")) + rows})
    with pytest.raises(DataError, match="bytes when unpacked, past the limit"):
        read(file)


def test_the_charging_sessions(real_data):
    table = read_table(real_data / "ev_sessions.xlsx", ["Arrival", "Departure"])
    stays = [end - start for start, end in zip(*table.cells.values(), strict=True)]
    assert len(stays) == 1878
    assert sum(stays, dt.timedelta()).total_seconds() / 60 / 1878 == pytest.approx(31.916, abs=5e-4)
