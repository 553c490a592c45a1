"""Studies on a real Dask scheduler and worker processes, on loopback."""

import contextlib
import importlib
import json
import os
import random
import signal
import subprocess
import sys
import threading
import time
import warnings

import pytest

import rsstats as rs

pytestmark = pytest.mark.slow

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


class Cluster:
    """A scheduler, to which a test adds workers."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self._start("dask_scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = wait_for(self._address)

    def _start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *arguments]
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )

    def _address(self):
        with contextlib.suppress(OSError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def add_worker(self, threads=1):
        self._start("dask_worker", self.address, "--nthreads", str(threads), "--no-nanny")

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


@pytest.fixture
def empty(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("empty"))) as made:
        yield made


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with contextlib.closing(Cluster(tmp_path_factory.mktemp("cluster"))) as made:
        made.add_worker()
        made.add_worker()
        with distributed.Client(made.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client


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


def test_a_study_waits_for_its_first_worker_and_runs_on_that_one_thread(empty, lone, tmp_path):
    expected, notes = rs.study(lone, **OPTIONS), []

    def noted(message, *_, **__):
        if "waiting for a worker" in str(message) and not notes:
            notes.append(message)
            empty.add_worker()

    (tmp_path / "armed").touch()
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = noted
        for _ in range(2):  # with no worker, and then with one thread from the start
            assert rs.study(lone, scheduler=empty.address, **OPTIONS).identical(expected)
    assert empty.address in str(notes[0])
    assert [path.name for path in tmp_path.glob("busy-*")] == [f"busy-{empty.processes[1].pid}"]


def test_threads_that_share_the_global_generator_give_the_same_numbers(empty):
    model = rs.Model(lambda k, draw: k + random.gauss(0, 2), [0, 1])
    problem, options = rs.Problem(model, means=[0, 1]), OPTIONS | {"data": None}
    empty.add_worker(threads=4)
    with warnings.catch_warnings(action="ignore"):
        there = rs.study(problem, scheduler=empty.address, **options)
    assert there.identical(rs.study(problem, **options))


def test_a_simulator_that_kills_its_workers_is_a_mistake_and_no_failed_claim(empty, tmp_path):
    (tmp_path / "crash.py").write_text(
        "import os, rsstats as rs\n"
        "problem = rs.Problem(rs.Model(lambda k, draw: os._exit(1), [0, 1]), means=[0, 1])"
    )
    empty.add_worker()
    empty.add_worker()
    command = [sys.executable, "-m", "rsstats", "validate", "--only", "stress", "--out", "out"]
    command += ["--problem", "crash.py:problem", "--scheduler", empty.address]
    with distributed.Client(empty.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        child = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        wait_for(lambda: not client.nthreads() or child.poll() is not None)
    empty.add_worker()  # Dask gives up when one task has killed two, and they may have had two
    error = child.communicate(timeout=120)[1]
    assert child.returncode == 2
    assert "error: a task killed each Dask worker" in error and "Traceback" not in error


def test_a_scheduler_that_dies_is_named(empty, lone):
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda *_, **__: empty.close()  # once the study waits for workers
        with pytest.raises(rs.SettingError, match=f"scheduler at {empty.address} has gone"):
            rs.study(lone, scheduler=empty.address, **OPTIONS)
