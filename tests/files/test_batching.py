import pickle
import subprocess
import sys

import pandas as pd
import pytest

from rsstats._core.errors import DataError, SettingError
from rsstats.files import Batches, DataWarning, read_batches

SALES = "date,steak\n2020-12-27,1\n2020-12-28,2\n2021-01-03,3\n2021-01-04,4\n2021-04-01,5\n"


@pytest.mark.parametrize(
    ("every", "expected"),
    [
        ("week", {"2020-W52": [1], "2020-W53": [2, 3], "2021-W01": [4], "2021-W13": [5]}),
        ("month", {"2020-12": [1, 2], "2021-01": [3, 4], "2021-04": [5]}),
        ("quarter", {"2020-Q4": [1, 2], "2021-Q1": [3, 4], "2021-Q2": [5]}),
        ("year", {"2020": [1, 2], "2021": [3, 4, 5]}),
    ],
)
def test_periods(every, expected, save, read, lists):
    batches = read(save(SALES), by="date", every=every)
    assert list(zip(batches.labels, lists(batches), strict=True)) == list(expected.items())
    assert batches.notes == ()


def test_sorting_is_stable_and_reported_in_one_warning(save, lists):
    file = save("date,Steak\n2024-01-09,1\n2024-01-02,2\n2024-01-02,\n2024-01-02,0\n,7\n")
    with pytest.warns(DataWarning) as caught:
        batches = read_batches(file, {"demand": "steak"}, by="date", every="week")
    assert lists(batches, "demand") == [[2, 0], [1]]
    assert batches.notes == (
        "sales.csv, column 'date': left out row 6, where it is empty.",
        "sales.csv, column 'date': the rows were out of order and have been sorted.",
        "sales.csv, column 'Steak': left out 1 empty or NA cell (row 4).",
    )
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, "\n".join(batches.notes))]
    assert batches.locate(0, "demand", 1) == "sales.csv, row 5, column 'Steak'"
    assert batches[1:].locate(0, "demand", 0) == "sales.csv, row 2, column 'Steak'"


@pytest.mark.parametrize(
    ("keys", "labels", "expected"),
    [
        (["10", "9", "10.0"], ("9", "10"), [[1], [0, 2]]),
        (["week 10", "week 9", "week 10"], ("week 9", "week 10"), [[1], [0, 2]]),
        (["2024-W02", "2023-W52"], ("2023-W52", "2024-W02"), [[1], [0]]),
        (["spring", "autumn", " spring"], ("spring", "autumn"), [[0, 2], [1]]),
    ],
)
def test_by_value(keys, labels, expected, save, read, lists):
    batches = read(save("k,steak\n" + "".join(f"{k},{i}\n" for i, k in enumerate(keys))), by="k")
    assert (batches.labels, lists(batches)) == (labels, expected)


def test_by_size(save, read, lists):
    batches = read(save(SALES), "steak", batch_size=2)
    assert lists(batches) == [[1, 2], [3, 4], [5]]
    assert batches.notes == ("sales.csv: the last batch has only 1 of 2 rows.",)


def test_list_of_files(save, read, lists):
    files = [save("date;STEAK\n2022-01-01;6\n", "late.csv"), save(SALES)]
    batches = read(files, "steak")
    assert (batches.labels, lists(batches)) == (("late.csv", "sales.csv"), [[6], [1, 2, 3, 4, 5]])
    assert lists(read(files, "steak", batch_size=3)) == [[6, 1, 2], [3, 4, 5]]
    batches = read(files, "steak", by="date", batch_size=3)
    assert lists(batches) == [[1, 2, 3], [4, 5, 6]]
    assert batches.locate(1, "steak", 2) == "late.csv, row 2, column 'STEAK'"


def test_a_file_without_rows_gives_no_batch(save, read):
    files = [save(SALES), save("date,steak\n", "closed.csv")]
    assert read(files, "steak").labels == ("sales.csv",)
    batches = read(files, "steak", by="date", every="year")
    assert batches.notes == ("closed.csv has a header but no rows of data.",)


def test_a_file_for_each_input(save, read, lists):
    lead = save("Date,supplier,days\n2021-05-01,A,7\n2022-05-01,B,8\n", "lead.csv")
    batches = read({"demand": save(SALES), "lead": lead}, by="date", every="year")
    assert batches.labels == ("2020", "2021", "2022")
    assert lists(batches, "demand") == [[1, 2], [3, 4, 5], []]
    assert lists(batches, "lead") == [[], [7], [8]]
    with pytest.raises(DataError, match="cannot tell which column holds 'lead'"):
        read({"lead": save("a,b\n1,2\n")})


def test_batches_are_immutable_and_picklable(save, read, lists):
    batches = pickle.loads(pickle.dumps(read(save(SALES), "steak", batch_size=2)))
    with pytest.raises(ValueError, match="read-only"):
        batches[0]["steak"][0] = 9
    with pytest.raises(AttributeError):
        batches.labels = ()
    assert isinstance(batches[::-1], Batches)
    assert (batches[::-2].labels, lists(batches[::-2])) == (("3", "1"), [[5], [1, 2]])


@pytest.mark.parametrize(
    "options",
    [
        {"every": "week"},
        {"by": "date", "every": "fortnight"},
        {"by": "date", "every": "week", "batch_size": 2},
        *({"batch_size": size} for size in (0, 2.5, True)),
        {"columns": {}},
        {"columns": "steak", "text": "shop"},
        {"decimal": ";"},
        {"delimiter": "::"},
        {"encoding": "klingon"},
        {"date_order": "us"},
        {"header_row": -1},
        {"sheet": 0},
    ],
)
def test_bad_options(options, save, read):
    with pytest.raises(SettingError):
        read(save(SALES), **options)


@pytest.mark.parametrize("source", [[], {}, 7, {"steak": [1, 2]}, ["a.csv", "./a.csv"]])
def test_bad_sources(source, read):
    with pytest.raises(SettingError):
        read(source)


@pytest.mark.parametrize(
    ("name", "date", "column"), [("yaz.csv", "date", "steak"), ("bike_day.csv", "dteday", "cnt")]
)
def test_real_weeks_agree_with_pandas(name, date, column, real_data, read, lists):
    frame = pd.read_csv(real_data / name, parse_dates=[date])
    weeks = frame.groupby(frame[date].dt.strftime("%G-W%V"))[column].agg(list)
    batches = read(real_data / name, column, by=date, every="week")
    assert (batches.labels, lists(batches, column)) == (tuple(weeks.index), weeks.tolist())
    assert batches.notes == ()


def test_import_loads_no_slow_library():
    code = "import sys, rsstats.files; print({'pandas', 'openpyxl', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("own_file", [False, True])
def test_a_first_category_above_digits_is_neither_a_header_nor_a_unit(tmp_path, own_file):
    path = tmp_path / "sizes.csv"
    path.write_text("size\nXL\n38\n40\n")
    batches = read_batches({"size": path} if own_file else path, text="size")
    assert batches[0]["size"].tolist() == ["XL", "38", "40"]
