import pandas as pd
import pytest

from rsstats._core.errors import DataError


def dated(*dates):
    return "date;steak\n" + "".join(f"{date};{i}\n" for i, date in enumerate(dates))


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-03-31", "2024/3/31", "20240331", "31/03/2024", "3/31/2024", "31.03.24", "45382"),
        *("31 Mar 2024", "31-Mar-24", "Sunday, March 31st, 2024", "31. März 2024", "31MAR2024"),
        *("31 de marzo de 2024", "2024年3月31日", "Sun 31/03/2024", "3/31/2024 11:59 PM"),
        *("2024-03-31T23:30:00-05:00", "2024-03-31 00:30:00 UTC", "31.03.2024 08:15", "45382,75"),
    ],
)
def test_spellings(spelling, save, read):
    assert read(save(dated(spelling)), "steak", by="date", every="day").labels == ("2024-03-31",)


@pytest.mark.parametrize("cell", ["31/02/2024", "2024-13-01", "March 2024", "soon", "7", "3/4"])
def test_a_bad_date_is_named(cell, save, read):
    with pytest.raises(DataError, match=f"row 3, column 'date': '{cell}' is not a date"):
        read(save(dated("2024-01-01", cell)), "steak", by="date", every="day")


def test_ambiguous_order_needs_the_option(save, read):
    file = save(dated("03/04/2024", "04/04/2024"))
    with pytest.raises(DataError, match=r"row 2.*03/04/2024.*--date-order dmy.*--date-order mdy"):
        read(file, by="date", every="month")
    assert read(file, by="date", every="month", date_order="dmy").labels == ("2024-04",)
    assert read(file, by="date", date_order="mdy").labels == ("2024-03-04", "2024-04-04")


def test_one_clear_date_settles_other_rows_and_files(save, read):
    files = [save(dated("03/04/2024"), "a.csv"), save(dated("05/04/2024", "13/04/2024"), "b.csv")]
    assert read(files, by="date").labels == ("2024-04-03", "2024-04-05", "2024-04-13")


def test_mixed_orders_are_refused(save, read):
    with pytest.raises(DataError, match=r"row 3.*not a date written day first"):
        read(save(dated("13/04/2024", "04/14/2024")), by="date")


def test_times_order_the_rows_of_a_day(save, read, lists):
    file = save(dated("1/13/2024 1:00 PM", "1/13/2024 12:10 AM", "1/13/2024 12:10 PM"))
    assert lists(read(file, by="date", every="day")) == [[1, 2, 0]]


@pytest.mark.parametrize("spelling", ["%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"])
def test_a_long_column_is_read_like_a_short_one(spelling, save, read):
    times = pd.date_range("2024-01-01", periods=10_000, freq="10min")
    cells = list(times.strftime(spelling))
    (batch,) = read(save(dated(*cells)), "steak", by="date", every="year")
    assert batch.origins["steak"].dates.tolist() == times.tolist()
    with pytest.raises(DataError, match=r"row 10002, column 'date': '31.02.2024"):
        read(save(dated(*cells, "31.02.2024 08:00")), "steak", by="date", every="year")
