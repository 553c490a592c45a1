"""The files in examples/, run as their readers would run them."""

import math
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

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
