"""Small files that once gave a wrong answer or a useless message, each with its own command."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def case(cli, real_data):
    """Go into a case's folder, with any edit of its model, and return its command."""

    def enter(name, *edits):
        folder = real_data.parent / "cases" / "files" / name
        for file in folder.iterdir():
            shutil.copyfile(file, file.name)
        code = Path("model.py").read_text()
        for old, new in edits:
            assert old in code
            code = code.replace(old, new)
        Path("model.py").write_text(code)
        return Path("command.txt").read_text().strip().removeprefix("rsstats ")

    return enter


def costs(orders, demand, shortage):
    """Each order's mean cost on the data themselves."""
    spare = np.subtract.outer(orders, np.asarray(demand))
    return dict(zip(orders, np.maximum(spare, -shortage * spare).mean(axis=1), strict=True))


def test_long_run_does_not_hide_a_poor_fit(cli, case):
    found = cli(f"{case('long_run_hides_fit')} --json").json
    assert any("poor fit" in each and "Empirical()" in each for each in found["warnings"])
    true = costs(range(840, 961, 20), pd.read_csv("data.csv")["demand"], 9)
    is_good = true[found["best"]] <= true[880] + 10
    assert is_good or found["cross_check"]["verdict"] == "refuted"


def test_resampling_mends_that_fit(cli, case):
    found = cli(f"{case('long_run_hides_fit', ('Normal', 'Empirical'))} --json").json
    true = costs(range(840, 961, 20), pd.read_csv("data.csv")["demand"], 9)
    assert min(true, key=true.get) == 880
    assert true[found["best"]] <= true[880] + 10 and 880 in found["survivors"]
    assert found["cross_check"]["verdict"] == "confirmed"


def test_a_column_taken_unasked_is_named(cli, case):
    line = case("wrong_column")
    text = cli(line).out
    assert "sales.csv" in text and "minutes_in_shop" in text
    dates = pd.read_csv("sales.csv")["date"]
    assert cli(f"{line} --json").json["sources"]["demand"] == {
        "file": "sales.csv",
        "files": ["sales.csv"],
        "column": "minutes_in_shop",
        "count": 74,
        "first": dates.min(),
        "last": dates.max(),
        "unread": [],
        "where": None,
        "time_unit": None,
        "unrecorded": 0,
        "undated": 0,
    }


def test_a_frequency_table(cli, case):
    line = case("counts_table")
    assert cli(f"{line} --json").json["sources"]["demand"]["unread"] == ["days"]
    assert "repeat(demand, days)" in cli("diagnose data.csv").out
    table = pd.read_csv("data.csv")
    demand = np.repeat(table["demand"], table["days"])
    found = cli(f"{line} --column demand='repeat(demand, days)' --json").json
    assert found["observations"] == {"demand": len(demand)}
    assert found["sources"]["demand"]["unread"] == []
    assert found["parameters"]["demand"]["variance"] == pytest.approx(demand.var(), rel=0.01)


def test_the_mark_of_censoring_is_named_as_unread(cli, case):
    line = case("censored")
    assert "failed" in cli(line).out
    assert cli(f"{line} --json").json["sources"]["life"]["unread"] == ["failed"]


def test_correlated_columns_drawn_apart_are_warned_of(cli, case):
    warnings = cli(f"{case('paired')} --json").json["warnings"]
    assert any("'pick' and 'pack'" in each and "fields" in each for each in warnings)


def test_paired_fields_keep_them_together(cli, case):
    line = case(
        "paired",
        ("draw('pick') + draw('pack')", "sum(draw('job'))"),
        ("'pick': rs.Normal(), 'pack': rs.Normal()", "'job': rs.Empirical(('pick', 'pack'))"),
    )
    true = costs(range(115, 146, 10), pd.read_csv("data.csv").sum(axis=1), 30)
    assert min(true, key=true.get) == 135
    for columns in ("", "--column job.pick=pick --column job.pack=pack"):
        found = cli(f"{line} {columns} --json").json
        assert found["best"] == 135 and not any("correl" in each for each in found["warnings"])


def test_durations(cli, case):
    line = case("durations")
    assert cli(line).refused("talk", "--time-unit")
    found = cli(f"{line} --time-unit seconds --json").json
    fit = found["parameters"]["talk"]
    assert fit["shape"] * fit["scale"] == pytest.approx((134 + 185 + 110) / 3)


def test_timestamps(cli, case):
    line = case("timestamps")
    assert cli(line).refused("gaps(arrival)")
    line = line.replace("gap=arrival", "gap='gaps(arrival)'")
    assert cli(line).refused("--time-unit")
    assert cli(f"{line} --time-unit minutes --json").json["parameters"] == {"gap": {"mean": 15}}


def test_a_zero_among_gamma_data(cli, case):
    assert cli(case("zero_in_gamma")).refused("row 3", "2 of 6", "Empirical()")
    found = cli(f"{case('zero_in_gamma', ('Gamma', 'Empirical'))} --json").json
    assert found["observations"] == {"stay": 6}
