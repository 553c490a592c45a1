"""`rsstats diagnose`, on data whose faults are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SIZE = 300


@pytest.fixture
def columns(cli):
    """A day for each row of data.csv, and columns that each have one property."""
    rng = np.random.default_rng(0)
    pick = rng.normal(50, 5, SIZE)
    frame = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=SIZE),
            "id": rng.permutation(SIZE),
            "calls": rng.poisson(4, SIZE),
            "humps": rng.normal(rng.choice([10, 30], SIZE)),
            "shift": rng.normal(np.where(np.arange(SIZE) < 152, 0, 9)),  # from June on
            "ranked": np.sort(rng.exponential(size=SIZE)),
            "pick": pick,
            "pack": pick + rng.normal(0, 2, SIZE),
            "shop": rng.choice(["north", "south"], SIZE),
        }
    )
    frame.to_csv("data.csv", index=False)
    return frame


@pytest.mark.slow
def test_each_column_of_numbers_is_described_and_tested(cli, columns):
    found = cli("diagnose data.csv --by date --json").json
    described = found["columns"]
    assert list(described) == ["calls", "humps", "shift", "ranked", "pick", "pack"]
    assert set(found["other_columns"]) == {"date", "id", "shop"}
    for name, each in described.items():
        assert (each["mean"], each["sd"]) == pytest.approx(columns[name].agg(["mean", "std"]))
        assert (found["sources"][name]["count"], found["sources"][name]["last"]) == (
            SIZE,
            "2024-10-26",
        )
    assert described["calls"]["suggestion"] == "Poisson()" and not described["calls"]["findings"]
    assert (described["humps"]["suggestion"], described["humps"]["families"]) == ("Empirical()", [])
    assert [each["kind"] for each in described["ranked"]["findings"]] == ["sorted"]
    assert any("'shift'" in each and "2024-05-3" in each for each in found["warnings"])
    pairs = [each["columns"] for each in found["correlations"]]
    assert pairs == [["pick", "pack"], ["shift", "ranked"]]  # the last two both rise


@pytest.mark.slow
def test_named_columns_categories_and_a_filter(cli, columns):
    line = "diagnose data.csv --column n=calls --column shop"
    found = cli(f"{line} --json").json
    assert found["columns"]["shop"]["commonest"] == columns["shop"].value_counts().to_dict()
    assert found["sources"]["n"]["column"] == "calls" and "pick" in found["sources"]["n"]["unread"]
    text = cli(f"{line} --where shop=north").out
    assert "n is calls in data.csv" in text and f"({(columns['shop'] == 'north').sum()})" in text


@pytest.mark.slow
def test_every_option_that_it_suggests_for_a_raw_log_works(cli):
    Path("log.csv").write_text(
        "In at,Out,day,clock,talk,wait,kind (0=new),price\n"
        "2024-03-13 08:30,2024-03-13 08:44,2024-03-13,08:30:10,0:02:14,1:05,it's,3\n"
        "2024-03-13 08:00,2024-03-13 08:20,2024-03-13,08:00:20,0:03:05,0:40,b,4\n"
        "2024-03-15 08:07,2024-03-15 08:41,2024-03-15,08:07:30,0:01:50,2:10,it's,5\n"
    )
    others = cli("diagnose log.csv --json").json["other_columns"]
    options = [option for each in others.values() for option in each["options"]]
    text = cli("diagnose log.csv").out
    for wanted in ("gaps(In at)", "elapsed(In at, Out)", "gaps(day + clock)", "m:ss(wait)"):
        assert wanted in text
    for option in options:
        ran = cli(f"diagnose log.csv {option.replace('COLUMN', 'price')} --json")
        assert ran.json["columns"], option
    talk = cli("diagnose log.csv --time-unit seconds --json").json["columns"]["talk"]
    assert talk["quantiles"]["median"] == 134


def test_rows_out_of_order_are_remarked_on(cli):
    Path("log.csv").write_text("when\n2024-03-14 08:30\n2024-03-13 08:00\n")
    assert "give --by when" in cli("diagnose log.csv").out
    assert "give --by" not in cli("diagnose log.csv --by when").out


def test_one_bad_column_does_not_hide_the_others(cli):
    Path("data.csv").write_text("a,b,c\n1,2,\n2,lots,\n4,5,\n")
    found = cli("diagnose data.csv --json").json
    assert list(found["columns"]) == ["a"] and found["other_columns"]["c"]["holds"] == "nothing"
    assert "row 3" in found["other_columns"]["b"]["holds"]


def test_files_for_each_name(cli):
    Path("a.csv").write_text("x\n1\n2\n")
    Path("b.csv").write_text("y,z\n5,1\n7,1\n")
    found = cli("diagnose gap=a.csv job=b.csv --column job=y --json").json["columns"]
    assert {name: each["mean"] for name, each in found.items()} == {"gap": 1.5, "job": 6}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "DATA"),
        ("gone.csv", "gone.csv"),
        ("empty.csv", "no rows"),
        ("log.csv --column sise", "did you mean 'size'"),
        ("log.csv --column a=", "NAME="),
        ("log.csv --column a=size --column a=start", "two columns"),
        ("log.csv --column 'gaps(start)'", "--time-unit"),
        ("log.csv --column 'elapsed(end, start)' --time-unit hours", "row 2"),
        ("log.csv --where size=9", "no row"),
        ("log.csv --by begin", "no column 'begin'"),
        ("log.csv --every week", "--by"),
    ],
)
def test_a_mistake_is_one_line(cli, line, words):
    Path("empty.csv").write_text("a,b\n")
    Path("log.csv").write_text(
        "start,end,size\n2024-03-13 08:00,2024-03-13 09:00,1\n2024-03-13 10:00,2024-03-13 11:00,2\n"
    )
    assert cli(f"diagnose {line}").refused(words)


def test_a_sorted_column_is_called_sorted(cli, columns):
    assert (
        "- 'ranked': the data are sorted by value" in cli("diagnose data.csv --column ranked").out
    )
