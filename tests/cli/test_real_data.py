"""The restaurant and the bicycles, through the commands."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from rsstats.cli import _saved_selection
from rsstats.cli._terminal import Output

pytestmark = pytest.mark.slow

NEWSVENDOR = Path(__file__).resolve().parents[2] / "examples" / "newsvendor.py"
SETTINGS = "--column demand=steak --by date --every week --runs 200 --tolerance 0.5 --seed 1"
# The profits of the orders near the best, under a negative binomial fitted to all the steak data.
PROFITS = {19: 46.43, 20: 46.95, 21: 47.18, 22: 47.14, 23: 46.83, 24: 46.28}


@pytest.fixture(autouse=True)
def _files(cli, real_data):
    shutil.copy(NEWSVENDOR, "order.py")
    for file in real_data.glob("*.csv"):
        Path(file.name).symlink_to(file)


def is_good_or_honest(found):
    if found["status"] == "undecided":
        return 21 in found["survivors"]
    return PROFITS.get(found["best"], 0) >= PROFITS[21] - 0.5


def warnings(cli, line):
    return " ".join(cli(f"select {line} --json").json["warnings"])


def test_week_by_week_equals_one_select(cli, monkeypatch):
    sales = pd.read_csv("yaz_mon_thu.csv", parse_dates=["date"])
    cli(f"start s.rss order.py:model {SETTINGS}")
    with monkeypatch.context() as patch:  # weekly summaries would take most of the time
        patch.setattr(_saved_selection, "selection_output", lambda *_: Output())
        for _, week in sales.groupby(sales["date"].dt.to_period("W")):
            week.to_csv("week.csv", index=False)
            assert cli("update s.rss week.csv").code == 0
    ran = cli("status s.rss --json")
    assert ran.json == cli(f"select order.py:model yaz_mon_thu.csv {SETTINGS} --json").json
    assert ran.json["stages"] + ran.json["unused"] + ran.json["pending"] == 109


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="demand drifts: it averages 27 in the 8 weeks before the first look, and 20 overall",
)
def test_seiu_mcb_orders_well_from_the_steak_in_date_order(cli):
    line = f"select order.py:model yaz_mon_thu.csv {SETTINGS} --procedure seiu-mcb --json"
    assert is_good_or_honest(cli(line).json)


def test_the_drift_that_misleads_it_is_flagged(cli):
    assert "drift" in warnings(
        cli, f"order.py:model yaz_mon_thu.csv {SETTINGS} --procedure seiu-mcb"
    )


@pytest.mark.parametrize("shuffle", range(3))
def test_seiu_mcb_orders_well_once_the_steak_is_shuffled(cli, shuffle):
    sales = pd.read_csv("yaz_mon_thu.csv")
    sales["steak"] = sales["steak"].sample(frac=1, random_state=shuffle).to_numpy()
    sales.to_csv("shuffled.csv", index=False)
    line = f"select order.py:model shuffled.csv {SETTINGS} --procedure seiu-mcb --json"
    assert is_good_or_honest(cli(line).json)


def test_the_bicycles_are_flagged(cli):
    found = warnings(
        cli, "order.py:model bike_day.csv --column cnt --by dteday --every week --seed 1"
    )
    assert "serial dependence" in found and "drift" in found


def test_the_weekly_pattern_is_flagged(cli):
    found = warnings(cli, f"order.py:model yaz.csv {SETTINGS}")
    assert "serial dependence" in found and ("at lag 7" in found or "at lag 14" in found)


def test_poisson_for_steak_is_flagged(cli):
    found = warnings(cli, f"shop.py:model yaz_mon_thu.csv {SETTINGS}")
    assert "Poisson() is a poor fit" in found and "NegativeBinomial" in found
