import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rsstats as rs


def test_start_never_overwrites_and_makes_no_folder(model):
    before = Path("s.rss").read_bytes()
    with pytest.raises(rs.StorageError, match="exists already"):
        rs.Feed.start("s.rss", rs.Selection(model, seed=2))
    with pytest.raises(rs.SettingError, match="folder does not exist"):
        rs.Feed.start("gone/s.rss", rs.Selection(model))
    with pytest.raises(rs.SettingError, match="not a Model"):
        rs.Feed.start("t.rss", model)
    with pytest.raises(rs.StorageError, match=r"rs\.Feed\.start"), rs.Feed("gone/s.rss", model):
        pass
    assert Path("s.rss").read_bytes() == before and not Path("gone").exists()


def test_a_second_writer_waits_and_sees_the_first_ones_data(model, sales):
    waiting = threading.Event()

    def write(**arguments):
        with rs.Feed("s.rss", model, **arguments) as second:
            return second.add(sales)

    with ThreadPoolExecutor(1) as pool:
        with rs.Feed("s.rss", model) as first:
            with pytest.raises(rs.StorageError, match="still in use"):
                pool.submit(write, timeout=0.01).result(60)
            taken = pool.submit(write, on_note=lambda note: waiting.set())
            assert waiting.wait(60)
            first.add(sales[:30])
            assert rs.Feed("s.rss", model).pending == 1  # a reader does not wait
        assert taken.result(60) == 40


def test_it_changes_nothing_without_the_lock_and_does_not_wait_for_itself(model, sales):
    with rs.Feed("s.rss", model) as feed:
        with pytest.raises(rs.StorageError, match="open already"), rs.Feed("./s.rss", model):
            pass
        assert feed.add(sales[:7]) == 7
    with pytest.raises(rs.SettingError, match="only inside `with"):
        feed.add(sales)


@pytest.mark.parametrize("arguments", [{"timeout": -1}, {"timeout": "1"}, {"on_note": True}])
def test_bad_arguments_are_named(model, arguments):
    with pytest.raises(rs.SettingError, match=next(iter(arguments))):
        rs.Feed("s.rss", model, **arguments)


def test_arguments_in_the_wrong_order_are_named(model):
    with pytest.raises(rs.SettingError, match=r"first argument.*not a Model"):
        rs.Feed(model, "s.rss")
    with pytest.raises(rs.SettingError, match=r"first argument.*not a Selection"):
        rs.Feed.start(rs.Selection(model), "t.rss")


def test_a_tilde_is_the_home_folder_as_it_is_for_data(model, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    rs.Feed.start("~/t.rss", rs.Selection(model))
    assert Path("t.rss").exists() and rs.Feed("~/t.rss", model).pending == 0


def test_an_exception_in_the_block_frees_the_lock_and_undoes_nothing(model, sales):
    with pytest.raises(KeyError), rs.Feed("s.rss", model) as feed:
        feed.add(sales)
        raise KeyError
    with rs.Feed("s.rss", model, timeout=0) as feed:
        assert (feed.pending, feed.add(sales)) == (1, 0)


def test_a_change_of_folder_does_not_move_the_file(model, sales, monkeypatch):
    Path("other").mkdir()
    with rs.Feed("s.rss", model) as feed:
        monkeypatch.chdir("other")
        feed.add(sales)
    assert not list(Path().iterdir()) and rs.Feed("../s.rss", model).pending == 1


class ThreeSigma(rs.Band):
    def widths(self, estimate):
        return 3 * estimate.sd


def test_a_procedure_of_ones_own(model, sales):
    procedure = rs.Procedure(ThreeSigma(rs.Recentered()))
    rs.Feed.start("own.rss", rs.Selection(model, procedure, seed=1))
    with pytest.raises(rs.StorageError, match="procedure="), rs.Feed("own.rss", model):
        pass
    with rs.Feed("own.rss", model, procedure=procedure, timeout=0) as feed:  # the lock is free
        feed.add(sales)
        assert feed.run().procedure is procedure


@pytest.mark.slow
def test_workers_change_no_result(sales):
    model = rs.Model(
        lambda x, draw: np.minimum(x, draw("demand")), [1, 20], {"demand": rs.Poisson()}
    )
    intervals = []
    for workers in (1, 2):
        rs.Feed.start(f"{workers}.rss", rs.Selection(model, seed=1))
        with rs.Feed(f"{workers}.rss", model, workers=workers) as feed:
            feed.add(sales)
            intervals.append(feed.run().conf_int())
    assert intervals[0].equals(intervals[1]) and np.isfinite(intervals[0]).all(axis=None)


def test_a_model_without_inputs_runs_until_it_is_decided():
    model = rs.Model(lambda x, draw: x + draw.stream(x).normal(), [0, 1])
    rs.Feed.start("s.rss", rs.Selection(model, runs=10, seed=1))
    with rs.Feed("s.rss", model) as feed:
        with pytest.raises(rs.SettingError, match="takes no data"):
            feed.add("sales.csv")
        assert feed.run().stages == rs.select(model, runs=10, seed=1).stages
