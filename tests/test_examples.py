"""The files in examples/, run as their readers would run them."""

import math
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import rsstats as rs

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def test_newsvendor(capsys):
    runpy.run_path(str(EXAMPLES / "newsvendor.py"), run_name="__main__")
    chosen = int(capsys.readouterr().out.split()[1].rstrip(","))
    demand = stats.nbinom(15, 15 / 35)
    profits = {q: 5 * demand.sf(np.arange(q)).sum() - 2 * q for q in range(15, 31)}
    assert profits[chosen] >= max(profits.values()) - 0.5


def test_charging_runs_on_the_log_that_it_makes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "charging.py"), run_name="__main__")
    headline = capsys.readouterr().out.split(".")[0]
    assert "2 plugs" in headline  # by Erlang's loss formula, 1 to 3 plugs cost 4.8, 3.5 and 4.2

    page = (EXAMPLES.parent / "docs" / "commands.md").read_text(encoding="utf-8")
    command = page[page.index("select examples/charging.py") :].split("```")[0].replace("\\\n", "")
    shutil.copytree(EXAMPLES, "examples")
    ran = subprocess.run(
        [sys.executable, "-m", "rsstats", *shlex.split(command)], capture_output=True, text=True
    )
    assert ran.returncode == 0 and ran.stdout.startswith(headline), ran.stderr
    assert Path("plugs.html").exists()


def test_charging_turns_away_a_driver_who_finds_every_plug_busy():
    cost = runpy.run_path(str(EXAMPLES / "charging.py"))["cost"]

    def draw(name):  # a driver every 10 minutes, who stays for 30 and takes 20 kWh
        return 10 if name == "gap" else SimpleNamespace(stay=30, energy=20_000)

    draw.size = 1
    for plugs, lost in {1: 6, 2: 3, 3: 0}.items():
        assert cost(plugs, draw) == pytest.approx((12 * plugs + 0.3 * 20 * lost) / 9)


def test_simpy_staffing_is_the_same_for_any_workers():
    pytest.importorskip("simpy")
    command = [sys.executable, EXAMPLES / "simpy_staffing.py"]
    one, two = (subprocess.check_output([*command, workers], text=True) for workers in "12")
    assert one == two and one.startswith("Selected 4")


def test_simpy_staffing_is_a_first_come_first_served_queue():
    pytest.importorskip("simpy")
    shift_cost = runpy.run_path(str(EXAMPLES / "simpy_staffing.py"))["shift_cost"]
    # Two agents, and calls at 10, 20 and 30 that last 50: the third waits from 30 until 60.
    draws = {"gap": iter([10, 10, 10, math.inf]), "service": iter([50, 50, 50])}
    assert shift_cost(2, lambda name: next(draws[name])) == 2 * 60 + 30


@pytest.mark.skipif(not (shutil.which("sh") and shutil.which("awk")), reason="needs sh and awk")
def test_ask_and_tell(tmp_path):
    folder = EXAMPLES / "ask_and_tell"
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    subprocess.run(
        ["sh", folder / "run.sh"], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True
    )
    model = runpy.run_path(str(folder / "spares.py"))["model"]
    result = rs.Selection.load(tmp_path / "spares.rss", model).result
    # Failures in a voyage are Poisson with mean 2. The random numbers depend on the awk.
    costs = [10 * k + 60 * stats.poisson(2).sf(np.arange(k, 60)).sum() for k in range(7)]
    assert result.status != "undecided" and costs[result.best] <= min(costs) + 2
    assert not any("same in every run" in warning for warning in result.warnings)
