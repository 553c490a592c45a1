import os
from pathlib import Path

import pandas as pd
import pytest

import rsstats as rs
from rsstats.files._user_code import load_object


@pytest.fixture
def fed(cli):
    """Start a selection that never ends, and give a function for the values that it holds."""
    cli("start s.rss shop.py:tied --runs 5")

    def values():
        batches = rs.Selection.load("s.rss", load_object("shop.py:tied")).accepted
        return [value for (batch,) in batches for value in batch.tolist()]

    return values


BOTH = pytest.mark.parametrize(
    ("dated", "flags"), [(True, "--by date --every week"), (True, ""), (False, "")]
)


@BOTH
def test_the_same_data_in_any_spelling(cli, sales, fed, dated, flags):
    values = sales("a.csv", range(30), dated)
    frame = pd.read_csv("a.csv", parse_dates=["date"] if dated else None)
    frame.to_excel("b.xlsx", index=False)
    frame.to_parquet("c.parquet")
    spelling = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y", "encoding": "utf-16"}
    frame[::-1].astype({"demand": float}).to_csv("d.csv", index=False, **spelling)
    cli(f"update s.rss a.csv {flags}")
    before = Path("s.rss").read_bytes()
    for file in ("a.csv", "b.xlsx", "c.parquet", "d.csv"):
        ran = cli(f"update s.rss {file}")
        assert ran.code == 0 and f"{file}: left out 30 of 30 values" in ran.err
    assert fed() == values and Path("s.rss").read_bytes() == before


@BOTH
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.slow
def test_a_file_that_grows_at_either_end(cli, sales, fed, dated, flags, order):
    for days in (10, 11, 25):
        values = sales("all.csv", range(days)[::order], dated)
        assert cli(f"update s.rss all.csv {flags}").code == 0
        assert sorted(fed()) == sorted(values)


@pytest.mark.slow
def test_overlapping_dates_in_one_command_or_two(cli, sales, fed):
    for name, days in {"a": range(0, 20, 2), "b": range(12), "c": range(10, 30)}.items():
        sales(f"{name}.csv", days)
    cli("update s.rss a.csv b.csv --by date --every week")
    assert "left out 6 of 20" in cli("update s.rss c.csv").err
    assert sorted(fed()) == sorted(sales("all.csv", range(30)))
    assert "left out 30 of 30" in cli("update s.rss all.csv").err


def test_a_rolling_window_without_dates(cli, sales, fed):
    sales("a.csv", range(40), dated=False)
    sales("b.csv", range(20, 60), dated=False)
    cli("update s.rss a.csv")
    assert "left out 20 of 40" in cli("update s.rss b.csv").err
    assert fed() == sales("all.csv", range(60))


def test_a_stretch_from_within_an_earlier_file_needs_a_word(cli, sales, fed):
    sales("a.csv", range(40), dated=False)
    sales("b.csv", range(10, 30), dated=False)
    cli("update s.rss a.csv")
    assert cli("update s.rss b.csv").refused("b.csv, from row 2: 20 values", "--skip-seen")
    cli("update s.rss b.csv --skip-seen")
    assert fed() == sales("all.csv", range(40))


@pytest.mark.parametrize(("flag", "kept"), [("--skip-seen", [7]), ("--as-new", [4, 9, 7])])
def test_a_date_fed_before_with_another_value(cli, fed, flag, kept):
    Path("a.csv").write_text("date,demand\n2024-01-01,4\n2024-01-02,5\n")
    Path("b.csv").write_text("date,demand\n2024-01-01,4\n2024-01-02,9\n2024-01-03,7\n")
    cli("update s.rss a.csv")
    assert cli("update s.rss b.csv").refused("b.csv, row 3", "--as-new")
    for _ in range(2):  # repeating a command is safe, with either flag
        assert cli(f"update s.rss b.csv {flag}").code == 0
        assert fed() == [4, 5, *kept]


def test_a_day_or_a_label_that_gains_rows(cli, fed):
    Path("a.csv").write_text("lot,demand\nx,4\ny,5\n")
    Path("b.csv").write_text("lot,demand\ny,5\ny,5\nz,4\n")
    cli("update s.rss a.csv --by lot")
    cli("update s.rss b.csv")
    assert fed() == [4, 5, 5, 4]


@pytest.mark.parametrize("flags", ["", "--by date"])
def test_a_new_day_with_the_same_value(cli, fed, flags):
    for day in (1, 2):
        Path("today.csv").write_text(f"date,demand\n2024-01-0{day},20\n")
        assert cli(f"update s.rss today.csv {flags}").code == 0
    assert fed() == [20, 20]


def test_the_same_single_value_without_a_date_needs_a_word(cli, fed):
    Path("today.csv").write_text("demand\n20\n")
    cli("update s.rss today.csv")
    assert "left out 1 of 1" in cli("update s.rss today.csv").err
    os.utime("today.csv", (1e9, 1e9))  # written again
    assert cli("update s.rss today.csv").refused("perhaps by chance", "--as-new")
    cli("update s.rss today.csv --as-new")
    assert fed() == [20, 20]


def test_independent_files_are_all_taken(cli, sales, fed):
    weeks = [sales(f"w{k:02}.csv", range(7 * k, 7 * k + 7), dated=False) for k in range(57)]
    assert cli("update s.rss w*.csv --max-stages 1").code == 0
    assert fed() == [value for week in weeks for value in week]
