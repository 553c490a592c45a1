"""Real processes, killed, starved of disk and raced. Forking spares each of them its imports."""

import contextlib
import os
import signal
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pytest

from rsstats._storage.archive import read_archive
from rsstats._storage.formats import SELECTION
from rsstats.cli import _saved_selection, main
from rsstats.feeds import _stages

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning"),
]

START = "start s.rss shop.py:model --by date --every week --procedure seiu-mcb --seed 1"
UPDATE = "update s.rss sales.csv --json"


def fork(line, prepare=lambda: None):
    """Start the command in a child process, and return its id."""
    if pid := os.fork():
        return pid
    code = 99
    try:
        prepare()
        code = main(line.split())
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def wait(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def progress():
    """The batches and the stages in the file."""
    header, arrays = read_archive("s.rss", SELECTION)
    return header["batches"], len(arrays["trace/status"])


def contents():
    """Every bit of the file."""
    header, arrays = read_archive("s.rss", SELECTION)
    return header, {name: array.tobytes() for name, array in arrays.items()}


def temporaries():
    return list(Path().glob(".s.rss.*.tmp"))


def test_fifty_kills_at_random_moments(cli, sales):
    """A moment is a random function call of the update, so a busy machine cannot shift it.

    The calls are counted from the start of the command until its last save.
    """
    sales("sales.csv", range(56))
    cli(START)
    started = Path("s.rss").read_bytes()
    expected, finished = cli(UPDATE).json, contents()
    assert progress() == (8, 8)

    def watch(fatal=None):
        _stages._WORK_PER_SAVE = 0  # as with a slow simulator, every stage is saved
        calls = 0

        def count(frame, event, argument):
            nonlocal calls
            calls += 1
            if calls == fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            if frame.f_code is _saved_selection.selection_output.__code__:
                Path("calls").write_text(str(calls))

        sys.settrace(count)

    Path("s.rss").write_bytes(started)
    assert wait(fork(UPDATE, watch)) == 0
    rng = np.random.default_rng(0)
    left, mid_write = [], 0
    for moment in rng.integers(1, int(Path("calls").read_text()), 50).tolist():
        Path("s.rss").write_bytes(started)
        assert wait(fork(UPDATE, lambda moment=moment: watch(moment))) == -signal.SIGKILL
        left.append(progress())
        mid_write += bool(temporaries())
        assert left[-1] == (0, 0) or left[-1][0] == 8
        no_data = left[-1][0] and rng.random() < 0.5
        assert cli("update s.rss --json" if no_data else UPDATE).json == expected
        assert contents() == finished and not temporaries()
    assert len(set(left)) >= 6 and 5 <= mid_write <= 45, (left, mid_write)


@pytest.mark.parametrize("room", ["for nothing", "for the data only"])
def test_a_full_disk(cli, sales, capfd, room):
    import resource

    sales("sales.csv", range(140))
    cli(START)
    started = Path("s.rss").read_bytes()
    expected, finished = cli(UPDATE).json, contents()
    Path("s.rss").write_bytes(started)
    Path("broken").touch()  # to learn the size of a file with all the data and two stages
    cli(UPDATE)
    Path("broken").unlink()
    most = len(started) // 2 if room == "for nothing" else Path("s.rss").stat().st_size
    Path("s.rss").write_bytes(started)

    def fill():  # writes past this size fail in the kernel, as they do on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))

    assert wait(fork(UPDATE, fill)) == 2
    error = capfd.readouterr().err
    assert error.startswith("error: s.rss: file too large") and error.count("\n") == 1
    assert progress()[0] == (0 if room == "for nothing" else 20) and not temporaries()
    assert cli(UPDATE).json == expected and contents() == finished


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the other process never got there"
        time.sleep(0.01)


@pytest.mark.parametrize("killed", [False, True])
def test_two_updates_at_once(cli, sales, killed):
    Path("slow.py").write_text(
        "import os, time, shop, rsstats as rs\n"
        "def profit(order, draw):\n"
        "    open('busy', 'w').close()\n"
        "    while os.path.exists('hold'): time.sleep(0.01)\n"
        "    return shop.profit(order, draw)\n"
        "model = rs.Model(profit, range(18, 25), shop.inputs, vectorized=True)\n"
    )
    for name, days in {"a": range(21), "b": range(21, 42), "sales": range(42)}.items():
        sales(f"{name}.csv", days)
    expected = cli(
        START.replace("start s.rss shop.py:model", "select shop.py:model sales.csv --json")
    )
    cli(START.replace("shop", "slow"))
    Path("hold").touch()
    try:
        first = fork("update s.rss a.csv")
        until(Path("busy").exists)
        assert cli("status s.rss --json").json["pending"] == 3
        with open("log", "w") as log, contextlib.redirect_stderr(log):
            second = fork("update s.rss b.csv")
        until(lambda: "waiting for another" in Path("log").read_text())
        if killed:
            os.kill(first, signal.SIGKILL)
    finally:
        Path("hold").unlink()
    assert (wait(first), wait(second)) == (-signal.SIGKILL if killed else 0, 0)
    assert cli("status s.rss --json").answer == expected.answer
