"""When the commands cross-check, and that doing so never costs the answer."""

from pathlib import Path

import numpy as np
import pytest

import rsstats as rs
from rsstats.files._user_code import load_object

pytestmark = pytest.mark.slow

WEEKLY = "--by date --every week --seed 1"
EASY = f"select shop.py:easy sales.csv {WEEKLY}"
# Its simulator stops once it is run on the data themselves, which are all even.
FRAGILE = """
import numpy as np
import rsstats as rs

def profit(order, draw):
    demand = draw("demand")
    if (demand % 2 == 0).all():
        raise {}
    return 5 * np.minimum(order, demand) - 2 * order

model = rs.Model(profit, [5, 21], {{"demand": rs.Poisson()}}, vectorized=True)
"""


def test_it_runs_for_unused_data_unless_refused(cli, sales):
    sales("sales.csv", range(140))
    checked, plain = (cli(f"{EASY} {flag} --json").json for flag in ("", "--no-cross-check"))
    assert checked["unused"] and not checked["warnings"]
    assert checked["cross_check"]["verdict"] == "confirmed"
    assert checked | {"cross_check": None} == plain
    assert "confirms" in cli(EASY).out.split("\n\n")[0]


def test_with_no_doubt_it_runs_only_for_a_report_or_on_request(cli, sales):
    sales("sales.csv", range(140))
    line = "compare shop.py:easy sales.csv --seed 1 --json"
    assert cli(line).json["cross_check"] is None
    for flag in ("--cross-check", "--report r.html"):
        assert cli(f"{line} {flag}").json["cross_check"]["verdict"] == "confirmed"
    assert cli(f"{line} --report r.html --no-cross-check").json["cross_check"] is None


@pytest.mark.parametrize("command", ["select", "compare"])
def test_a_wrong_family_is_refuted_and_the_exit_code_stays_0(cli, command):
    # Demand is 5 on most days and 60 on the rest. So 5 earns 15, and 21 earns less than 10.
    demand = np.random.default_rng(0).permutation([5] * 700 + [60] * 300)
    np.savetxt("sales.csv", demand, "%d", header="demand", comments="")
    found = cli(f"{command} shop.py:easy sales.csv --batch-size 500 --seed 1 --json").json
    assert (found["best"], found["cross_check"]["verdict"]) == (21, "refuted")


@pytest.mark.parametrize(
    ("stop", "code", "words"),
    [
        ("KeyboardInterrupt", 130, "interrupted"),
        ("SystemExit(3)", 0, "sys.exit(3)"),
    ],
)
def test_a_cross_check_that_stops_loses_nothing(cli, stop, code, words):
    Path("fragile.py").write_text(FRAGILE.format(stop))
    Path("sales.csv").write_text("demand\n" + "18\n20\n22\n" * 40)
    ran = cli("select fragile.py:model sales.csv --batch-size 40 --seed 1 --report r.html")
    assert ran.code == code and ran.out.startswith("Selected 21")
    assert "unchecked" in ran.err and words in ran.err
    assert "unchecked" in Path("r.html").read_text(encoding="utf-8")


def test_a_simulator_that_fails_on_the_data_leaves_the_cross_check_open(cli):
    Path("fragile.py").write_text(FRAGILE.format("RuntimeError('no licence')"))
    Path("sales.csv").write_text("demand\n" + "18\n20\n22\n" * 40)
    ran = cli("select fragile.py:model sales.csv --batch-size 40 --seed 1 --json")
    assert (ran.json["best"], ran.json["cross_check"]["verdict"]) == (21, "open")
    assert "no licence" in ran.out


def test_a_feed_never_runs_it_unasked(cli, sales):
    sales("sales.csv", range(140))
    cli(f"start s.rss shop.py:easy {WEEKLY}")
    assert cli("update s.rss sales.csv --report r.html --json").json["cross_check"] is None
    saved = Path("s.rss").read_bytes()
    ran = cli("status s.rss --json")
    assert ran.json["cross_check"] is None and "--cross-check" in ran.err
    at_once = cli(f"{EASY} --json").json
    for line in ("status s.rss --cross-check", "status s.rss --report r.html"):
        assert cli(f"{line} --json").json == at_once
    assert Path("s.rss").read_bytes() == saved
    assert cli("update s.rss --cross-check --json").json == at_once


def test_without_a_simulator_it_says_why_only_if_asked(cli):
    cli("start s.rss shop.py:outside")
    assert "unchecked" not in cli("status s.rss --report r.html").err
    ran = cli("status s.rss --cross-check --json")
    assert ran.json["cross_check"] is None and "unchecked" in ran.err and "simulator" in ran.err


def test_compare_gives_what_python_gives(cli, sales):
    values = sales("sales.csv", range(140))
    flags = "--runs 300 --alpha 0.1 --tolerance 0.3"
    found = cli(f"compare shop.py:model sales.csv {WEEKLY} {flags} --json").json
    model = load_object("shop.py:model")
    result = rs.compare(model, {"demand": values}, runs=300, alpha=0.1, tolerance=0.3, seed=1)
    for key in ("best", "status", "survivors", "stages", "runs", "observations"):
        assert found[key] == getattr(result, key)
    assert [each["upper"] for each in found["designs"]] == result.conf_int().upper.tolist()
    assert (found["pending"], found["unused"]) == (0, 0)


def test_a_design_that_fell_keeps_a_mean(cli, sales):
    sales("sales.csv", range(140))
    five = cli(f"{EASY} --no-cross-check --json").json["designs"][0]
    assert five["fell_at"] and five["mean"] == pytest.approx(5 * 5 - 2 * 5, abs=0.01)
