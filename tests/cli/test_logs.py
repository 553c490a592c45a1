"""A raw log through the commands: column forms, filters, units, and empirical inputs."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

CHARGING = Path(__file__).resolve().parents[2] / "examples" / "charging.py"
COLUMNS = (
    "--column gap='gaps(Arrival)' --column visit.stay='elapsed(Arrival, Departure)' "
    "--column visit.energy='Energy (Wh)'"
)
READING = f"{COLUMNS} --where site=north --time-unit minutes --by Arrival --every week"


@pytest.fixture
def log(cli):
    """Six weeks of sessions at two sites, in log.csv."""
    shutil.copy(CHARGING, "charging.py")
    sessions = runpy.run_path(str(CHARGING))["made_up_log"](days=42)
    sessions["site"] = ["north", "north", "south"] * (len(sessions) // 3)
    sessions.to_csv("log.csv", index=False)
    return sessions


@pytest.mark.slow
def test_week_by_week_gives_the_same_data_and_result_as_whole(cli, log):
    settings = f"{READING} --revise --seed 1"
    assert cli(f"start s.rss charging.py:model {settings}").code == 0
    for number, (_, week) in enumerate(log.groupby(log["Arrival"].dt.to_period("W"))):
        week.to_csv(f"{number}.csv", index=False)
        assert cli(f"update s.rss {number}.csv").code == 0
    weekly = cli("status s.rss --cross-check --json").json
    whole = cli(f"select charging.py:model log.csv {settings} --cross-check --json").json

    north = log[log["site"] == "north"]
    assert whole["observations"] == {"gap": len(north) - 1, "visit": len(north)}
    assert weekly["sources"]["visit"]["files"] == [f"{number}.csv" for number in range(6)]
    for source in (*weekly["sources"].values(), *whole["sources"].values()):
        del source["file"], source["files"]
    assert weekly == whole and whole["cross_check"]


@pytest.mark.slow
def test_a_filter_and_a_unit_given_with_the_first_data_are_remembered(cli, log):
    log[:63].to_csv("first.csv", index=False)
    cli("start s.rss charging.py:model")
    assert cli(f"update s.rss first.csv {READING}").code == 0
    found = cli("update s.rss log.csv --json").json
    assert found["sources"]["visit"]["count"] == (log["site"] == "north").sum()


@pytest.mark.parametrize("command", ["select charging.py:model", "compare charging.py:model"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gaps(Arrival)", "gaps(Arival)", ("log.csv", "'Arival'", "did you mean 'Arrival'")),
        ("site=north", "place=north", ("log.csv", "no column 'place'")),
        ("Arrival, Departure", "Departure, Arrival", ("log.csv", "row 2", "before")),
        ("site=north", "site=east", ("log.csv", "site", "east")),
        ("site=north", "north", ("--where", "COLUMN=VALUE")),
        ("--time-unit minutes", "", ("--time-unit",)),
        ("minutes", "moons", ("moons", "minutes")),
        ("visit.stay=", "visit.sty=", ("did you mean 'visit.stay'",)),
        ("visit.stay=", "visit=", ("visit.stay=",)),
    ],
)
def test_bad_input_is_one_line(cli, log, command, old, new, words):
    assert cli(f"{command} log.csv {READING.replace(old, new)}").refused(*words)


@pytest.mark.parametrize("flags", ["--where north", "--time-unit moons", "--column visit.x=y"])
def test_start_checks_them_before_it_remembers_them(cli, log, flags):
    assert cli(f"start s.rss charging.py:model {flags}").refused()
    assert not Path("s.rss").exists()


def test_several_filters(cli):
    pd.DataFrame({"demand": [1, 2, 4, 8, 16], "shop": list("aabbc"), "open": list("ynyyy")}).to_csv(
        "sales.csv", index=False
    )
    line = "select shop.py:model sales.csv --where shop=a --where shop=b --where open=y"
    found = cli(f"{line} --no-cross-check --json").json
    assert found["parameters"]["demand"]["mean"] == pytest.approx(13 / 3)


def test_the_exact_band_refuses_an_empirical_input_by_name(cli, log):
    for command in ("select charging.py:model log.csv", "start s.rss charging.py:model"):
        assert cli(f"{command} {READING} --procedure seiu").refused("'gap'", "Empirical", "SEIU")


def test_ask_and_tell_refuse_an_empirical_input_by_name(cli):
    Path("outside.py").write_text(
        "import rsstats as rs\nmodel = rs.Model(None, [1, 2], {'life': rs.Empirical()})"
    )
    assert cli("start s.rss outside.py:model").refused("'life'", "Empirical", "ask", "tell")


def test_revising_is_a_setting_of_the_procedure(cli):
    assert cli("start s.rss shop.py:model --revise --procedure kn --tolerance 1").refused("KN")
    assert "revise=True" in cli("start s.rss shop.py:model --revise").out
    assert cli("update s.rss --revise").refused("--revise is fixed")


def test_the_filter_and_the_unit_are_told_and_cannot_change(cli, log):
    source = cli(f"diagnose log.csv {READING} --json").json["sources"]["gap"]
    assert (source["where"], source["time_unit"]) == ('site is "north"', "minutes")
    assert (
        'log.csv where site is "north", times in minutes' in cli(f"diagnose log.csv {READING}").out
    )
    assert 'rows where site is "north"' in cli("diagnose log.csv --where site=north").out
    cli(f"start s.rss charging.py:model {READING}")
    assert cli("update s.rss log.csv --where site=south").refused('"north"', '"south"')
