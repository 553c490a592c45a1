"""Studies on a real Dask scheduler and two worker processes, on loopback."""

import contextlib
import importlib
import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import rsstats as rs

distributed = pytest.importorskip("distributed")

LONE_FILE = """
import os, pathlib, time
import rsstats as rs

def squared(value):
    return value * value

def cost(x, draw):
    gate = pathlib.Path({folder!r})
    if (gate / "armed").exists():
        (gate / f"busy-{{os.getpid()}}").touch()
        time.sleep(0.01)
    return squared(x - draw("xi"))

model = rs.Model(cost, [1, 2, 3], {{"xi": rs.Poisson()}}, goal="min", vectorized=True)
problem = rs.Problem(model, {{"xi": 2}}, means=[3, 2, 3])
"""
OPTIONS = {"data": 10, "runs": 10, "replications": 160, "block_size": 20, "seed": 0}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file, processes = folder / "scheduler.json", []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    def address():
        with contextlib.suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    try:
        start("dask_scheduler", "--port", "0", "--scheduler-file", str(file))
        for _ in range(2):
            start("dask_worker", wait_for(address), "--nthreads", "1", "--no-nanny")
        with distributed.Client(address(), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def lone(tmp_path, monkeypatch):
    """A problem from a file that the workers cannot import."""
    (tmp_path / "lone_simulator.py").write_text(LONE_FILE.format(folder=str(tmp_path)))
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("lone_simulator").problem
    del sys.modules["lone_simulator"]


def test_a_cluster_gives_the_same_numbers(cluster, lone):
    expected = rs.study(lone, **OPTIONS)
    assert rs.study(lone, scheduler=cluster.scheduler.address, **OPTIONS).identical(expected)
    assert rs.study(lone, workers=2, **OPTIONS).identical(expected)

    scale = 2  # a closure, as in a notebook
    model = rs.Model(
        lambda k, draw: scale * k + draw.rng.normal(size=draw.size) * k, [0, 0.1], vectorized=True
    )
    problem = rs.Problem(model, means=[0, 0.2])
    assert rs.study(problem, scheduler=cluster, **OPTIONS).identical(rs.study(problem, **OPTIONS))


def test_a_check_runs_on_the_cluster(cluster):
    problem = rs.problems.linear([0, 0], [1, 0])
    here, there = (
        rs.validation.check_stress(problem, stages=3, replications=20, scheduler=scheduler)
        for scheduler in (None, cluster)
    )
    assert here.identical(there)


def test_a_simulators_error_comes_back(cluster):
    problem = rs.Problem(rs.Model(lambda k, draw: 1 / k, [0, 1]), means=[0, 1])
    with pytest.raises(rs.SimulatorError, match="ZeroDivisionError for design 0 at stage 1"):
        rs.study(problem, replications=20, scheduler=cluster)


def test_a_worker_killed_mid_study_loses_nothing(cluster, lone, tmp_path):
    expected, killed = rs.study(lone, **OPTIONS), []
    workers = set(cluster.run(os.getpid).values())

    def kill():
        victim = int(wait_for(lambda: next(tmp_path.glob("busy-*"), None)).name[5:])
        assert victim in workers
        os.kill(victim, signal.SIGKILL)
        killed.append(victim)

    (tmp_path / "armed").touch()
    killer = threading.Thread(target=kill)
    killer.start()
    results = rs.study(lone, scheduler=cluster, **OPTIONS)
    killer.join()
    assert set(cluster.run(os.getpid).values()) == workers - set(killed) != workers
    assert results.identical(expected)
