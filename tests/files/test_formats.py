import datetime as dt
import decimal
import zipfile

import openpyxl
import pandas as pd
import pytest

from rsstats._core.errors import DataError
from rsstats.files import _limits

DAYS = [dt.date(2024, 1, 13), dt.date(2024, 1, 14), dt.date(2024, 1, 15)]
ROWS = [["Date", "Steak"], [DAYS[0], 36], [DAYS[1], "30"], [DAYS[2], 16.5]]
WEEKLY = {"columns": "steak", "by": "date", "every": "week"}
EXPECTED = [[36, 30], [16.5]]


def patch(file, old, new):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in members.values())
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data.replace(old, new))


def test_workbook_with_notes_title_and_total(save, read, lists):
    table = [[None, *row] for row in [["Sales"], [], *ROWS, ["Total", "=SUM(C4:C6)"]]]
    batches = read(save({"Notes": [["From the till"]], "Data": table}), **WEEKLY)
    assert lists(batches) == EXPECTED
    assert batches.locate(1, "steak", 0) == "sales.xlsx, sheet 'Data', row 6, column 'Steak'"


def test_two_sheets_with_data_need_the_option(save, read, lists):
    file = save({"2023": ROWS[:2], "2024": ROWS})
    with pytest.raises(DataError, match="--sheet 2023"):
        read(file, **WEEKLY)
    for sheet in ("2024", 2, "2"):
        assert lists(read(file, **WEEKLY, sheet=sheet)) == EXPECTED
    with pytest.raises(DataError, match="no sheet 'May'"):
        read(file, sheet="May")


def test_formulas(save, read, lists):
    file = save({"Data": [*ROWS[:3], [DAYS[2], "=33/2"]]})
    unsaved = r"row 4, column 'Steak': '=33/2' is a formula with no saved result"
    with pytest.raises(DataError, match=unsaved):
        read(file, **WEEKLY)
    empty = b"<v></v>" if openpyxl.LXML else b"<v />"
    patch(file, empty, b"<v>0</v>")  # the placeholder of writers that cannot calculate
    with pytest.raises(DataError, match=unsaved):
        read(file, **WEEKLY)
    patch(file, b"<v>0</v>", b"<v>16.5</v>")
    assert lists(read(file, **WEEKLY)) == EXPECTED


def test_a_wrong_stated_extent_loses_no_rows(save, read, lists):
    file = save({"Data": ROWS})
    patch(file, b'ref="A1:B4"', b'ref="A1:B2"')
    assert lists(read(file, **WEEKLY)) == EXPECTED


@pytest.mark.parametrize("parquet", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda f: f,
        lambda f: f.set_index("date"),
        lambda f: f.assign(date=pd.to_datetime(f.date)).set_index("date"),
        lambda f: f.assign(date=pd.to_datetime(f.date).dt.tz_localize("Asia/Tokyo")),
        lambda f: f.assign(date=pd.to_datetime(f.date).dt.to_period("D")),
        lambda f: f.assign(date=[20240113, 20240114, 20240115]),
        lambda f: f.astype(str).astype("category"),
        lambda f: f.assign(steak=[decimal.Decimal(x) for x in f.steak]),
        lambda f: f.convert_dtypes(),
    ],
)
def test_frames_and_parquet(change, parquet, tmp_path, read, lists):
    source = change(pd.DataFrame({"date": DAYS, "steak": [36, 30, 16.5]}))
    if parquet:
        source.to_parquet(tmp_path / "sales.parquet")
        source = tmp_path / "sales.parquet"
    assert lists(read(source, **WEEKLY)) == EXPECTED


def test_frame_gaps_and_isolation(read, lists):
    frame = pd.DataFrame({"a": pd.array([1, None], dtype="Int64"), "b": [float("nan"), 2.0]})
    batches = read(frame)
    frame.loc[1, "b"] = 9
    assert (lists(batches, "a"), lists(batches, "b"), len(batches.notes)) == ([[1]], [[2]], 2)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_CELLS", "MAX_UNPACKED_BYTES"])
def test_limits(kind, limit, tmp_path, monkeypatch, read):
    file = tmp_path / f"sales.{kind}"
    frame = pd.DataFrame({"steak": range(9)})
    getattr(frame, "to_" + kind.replace("xlsx", "excel"))(file, index=False)
    monkeypatch.setattr(_limits, limit, 5)
    with pytest.raises(DataError, match="past the limit of 5"):
        read(file, "steak", text="steak")
