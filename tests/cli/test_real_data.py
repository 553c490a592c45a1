"""The restaurant, the bicycles and the charger, through the commands."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from rsstats.cli import _saved_selection
from rsstats.cli._terminal import Output

pytestmark = pytest.mark.slow

NEWSVENDOR = Path(__file__).resolve().parents[2] / "examples" / "newsvendor.py"
CHARGING = NEWSVENDOR.with_name("charging.py")
SETTINGS = "--column demand=steak --by date --every week --runs 200 --tolerance 0.5 --seed 1"
# The profits of the orders near the best, under a negative binomial fitted to all the steak data.
PROFITS = {19: 46.43, 20: 46.95, 21: 47.18, 22: 47.14, 23: 46.83, 24: 46.28}


@pytest.fixture(autouse=True)
def _files(cli, real_data):
    shutil.copy(NEWSVENDOR, "order.py")
    for file in [*real_data.glob("*.csv"), *real_data.glob("*.xlsx")]:
        Path(file.name).symlink_to(file)


def is_good_or_honest(found):
    if found["status"] == "undecided":
        return 21 in found["survivors"]
    return PROFITS.get(found["best"], 0) >= PROFITS[21] - 0.5


def warnings(cli, line):
    return " ".join(cli(f"select {line} --no-cross-check --json").json["warnings"])


def test_week_by_week_equals_one_select(cli, monkeypatch):
    sales = pd.read_csv("yaz_mon_thu.csv", parse_dates=["date"])
    cli(f"start s.rss order.py:model {SETTINGS}")
    with monkeypatch.context() as patch:  # weekly summaries would take most of the time
        patch.setattr(_saved_selection, "selection_output", lambda *_: Output())
        for _, week in sales.groupby(sales["date"].dt.to_period("W")):
            week.to_csv("week.csv", index=False)
            assert cli("update s.rss week.csv").code == 0
    weekly = cli("status s.rss --cross-check --json").json
    whole = cli(f"select order.py:model yaz_mon_thu.csv {SETTINGS} --json").json
    weekly["sources"]["demand"] |= {"file": "yaz_mon_thu.csv", "files": ["yaz_mon_thu.csv"]}
    assert weekly == whole
    assert weekly["stages"] + weekly["unused"] + weekly["pending"] == 109


def test_revising_orders_well_from_the_steak_in_date_order(cli):
    """Demand averages 27 in the 8 weeks before the first look, and 20 overall."""
    found = cli(f"select order.py:model yaz_mon_thu.csv {SETTINGS} --revise --json").json
    assert is_good_or_honest(found) and found["stages"] == 109


def test_the_cross_check_does_not_confirm_what_the_first_weeks_chose(cli):
    line = f"select order.py:model yaz_mon_thu.csv {SETTINGS} --procedure seiu-mcb --json"
    found = cli(line).json
    assert found["best"] in (26, 27) and found["cross_check"]["verdict"] == "refuted"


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


def replayed_cost(log, plugs, prices):
    """The cost a session, had the logged drivers come to this many plugs."""
    busy_until, lost_kwh = [], 0
    for _, session in log.sort_values("Arrival").iterrows():
        busy_until = [time for time in busy_until if time > session["Arrival"]]
        if len(busy_until) < plugs:
            busy_until.append(session["Departure"])
        else:
            lost_kwh += session["Energy (Wh)"] / 1000
    days = log["Arrival"].dt.date.nunique()
    return (prices["PLUG"] * plugs * days + prices["MARGIN"] * lost_kwh) / len(log)


def test_one_command_takes_the_chargers_log_to_a_number_of_plugs(cli):
    shutil.copy(CHARGING, ".")
    found = cli(
        "select charging.py:model ev_sessions.xlsx --column gap='gaps(Arrival, day)' "
        "--column visit.stay='elapsed(Arrival, Departure)' --column visit.energy='Energy (Wh)' "
        "--time-unit minutes --by Arrival --every week --runs 1000 --tolerance 0.05 --seed 1 "
        "--report plugs.html --json"
    ).json
    log, prices = (
        pd.read_excel("ev_sessions.xlsx", engine="openpyxl"),
        runpy.run_path(str(CHARGING)),
    )
    best = min(range(1, 6), key=lambda plugs: replayed_cost(log, plugs, prices))
    assert found["status"] != "undecided" and found["best"] == best == 2
    assert found["cross_check"]["verdict"] == "confirmed"
    assert (found["design_name"], found["unit"]) == ("plugs", "CHF a session")
    gap, visit = found["sources"].values()
    assert (gap["count"], visit["count"]) == (1657, 1878)
    assert (visit["first"], visit["last"]) == ("2022-04-12", "2023-07-04")
    assert "2 plugs" in Path("plugs.html").read_text(encoding="utf-8")


def test_diagnose_gives_the_chargers_known_figures(cli):
    found = cli(
        "diagnose ev_sessions.xlsx --time-unit minutes --column stay='elapsed(Arrival, Departure)' "
        "--column 'gaps(Arrival)' --column 'gaps(Arrival, day)' --column 'count(Arrival, day)' "
        "--json"
    ).json
    assert [(each["count"], round(each["mean"], 3)) for each in found["columns"].values()] == [
        (1878, 31.916),
        (1877, 343.812),
        (1657, 95.518),
        (449, round(1878 / 449, 3)),
    ]
    assert any("228" in warning for warning in found["warnings"])
