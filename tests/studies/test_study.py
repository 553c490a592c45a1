import json
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rsstats as rs

PROBLEM = rs.problems.quadratic()
OPTIONS = {"data": 10, "runs": 10, "seed": 3, "block_size": 50}


def test_unfinished_replications_are_kept_and_are_not_correct():
    results = rs.study(PROBLEM, replications=300, max_stages=25, **OPTIONS)
    unfinished = results.where(~results.finished, drop=True)
    assert 0 < unfinished.sizes["replication"] < 300 == results.sizes["replication"]
    assert (unfinished.stages == 25).all() and (unfinished.selected == 2).any()
    assert not unfinished.correct.any() and not unfinished.good.any()


def test_the_measures_follow_from_the_eliminations():
    procedure = rs.KNPlusPlus(alpha=0.3, tolerance=0.4)
    results = rs.study(PROBLEM, procedure, 3, 10, replications=500, seed=0)
    lasted = results.eliminated_at.where(results.eliminated_at > 0, results.stages)
    assert (results.runs == 10 * lasted.sum("design")).all()
    assert results.opportunity_cost.values == pytest.approx((results.selected.values - 2) ** 2)
    assert (results.good == (abs(results.selected - 2) < 0.7)).all()
    assert (results.best_eliminated == ~results.correct).all()
    assert results.correct.mean() < results.good.mean() < 1


def test_either_of_two_tied_designs_is_correct():
    results = rs.study(
        rs.problems.linear([1, 1, 0]), rs.KN(tolerance=0.5), replications=100, seed=0
    )
    assert set(results.selected.values) == {0, 1}
    assert results.correct.all()


@pytest.mark.parametrize("vectorized", [True, False])
def test_failed_replications_are_counted_and_never_drawn_again(vectorized):
    def simulator(design, draw):
        return np.where(draw.rng.random(draw.size) < 0.01, np.nan, 0.0)

    problem = rs.Problem(rs.Model(simulator, [0, 1], vectorized=vectorized), means=[0, 0])
    options = {"runs": 5, "replications": 400, "max_stages": 10, "seed": 0}
    with pytest.raises(rs.SimulatorError, match="nan for design 0 at stage"):
        rs.study(problem, **options)
    results = rs.study(problem, on_failure="record", **options)
    assert results.failed.mean() == pytest.approx(1 - 0.99**50, abs=4 * 0.5 / 20)
    assert not results.finished.any()


def test_workers_change_nothing_and_blocks_differ():
    one, two = (rs.study(PROBLEM, replications=120, workers=n, **OPTIONS) for n in (1, 2))
    assert one.identical(two)
    assert not np.array_equal(one.stages[:50], one.stages[50:100])


def test_a_study_is_saved_with_how_it_was_made(tmp_path):
    options = OPTIONS | {"seed": 2**100, "data": rs.RandomSizes(5, 15)}
    results = rs.study(PROBLEM, rs.SEIUMCB(tolerance=1), replications=10, **options)
    results.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    assert rs.load_dataset(tmp_path / "plain.nc").identical(results)
    settings = json.loads(results.attrs["settings"])
    assert (settings["seed"], settings["procedure"]["drop_rate"]) == (2**100, 0.5)
    assert settings["data"] == {"xi": {"low": 5, "high": 15}}
    assert json.loads(results.attrs["versions"])["numpy"] == np.__version__


def test_files_that_cannot_be_read_are_named(tmp_path):
    results = rs.study(PROBLEM, replications=2, **OPTIONS)
    rs.save_dataset(results.assign_attrs(format_version=2), tmp_path / "new.nc")
    rs.save_dataset(xr.Dataset(), tmp_path / "foreign.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "new.nc").read_bytes()[:999])
    for name, message in {"new": "version 2", "foreign": "not a result", "cut": "damaged"}.items():
        with pytest.raises(rs.StorageError, match=f"{name}.nc.*{message}"):
            rs.load_dataset(tmp_path / f"{name}.nc")


def test_the_first_format_of_a_study_opens():
    results = rs.load_dataset(Path(__file__).parent.parent / "fixtures" / "study-v1.nc")
    assert set(results.data_vars) <= set(rs.study(PROBLEM, replications=2, **OPTIONS).data_vars)
    assert results.sizes == {"replication": 40, "design": 7}
    assert results.correct.dtype == bool


@pytest.mark.parametrize("replication", [0, 77, 299])
@pytest.mark.parametrize(
    "procedure", [rs.SEIUMCB(tolerance=0.3), rs.KNPlusPlus(tolerance=0.2)], ids=str
)
@pytest.mark.slow
def test_any_replication_can_be_replayed(procedure, replication):
    sizes = rs.RandomSizes(0, 20)
    results = rs.study(PROBLEM, procedure, sizes, sizes, replications=300, seed=0, block_size=250)
    trace, row = rs.replay(results, replication, PROBLEM), results.sel(replication=replication)
    assert (trace.sizes["stage"], trace.leader[-1]) == (row.stages, row.selected)
    fell = (~trace.alive).any("stage") * (1 + trace.alive.sum("stage"))
    assert (fell == row.eliminated_at).all()
    with pytest.raises(rs.SettingError, match="other settings"):
        rs.replay(results, replication, rs.problems.quadratic(3))


class Counted:
    """The quadratic problem, with a simulator that counts its runs and can be interrupted."""

    def __init__(self, most=np.inf, bonus=0):
        self.runs, self.most, self.bonus = 0, most, bonus
        model = rs.Model(self, PROBLEM.designs, PROBLEM.model.inputs, goal="min", vectorized=True)
        self.problem = rs.Problem(model, PROBLEM.truth, means=PROBLEM.means)

    def __call__(self, x, draw):
        self.runs += draw.size
        if self.runs > self.most:
            raise KeyboardInterrupt
        return (x - draw("xi")) ** 2 + self.bonus * x


@pytest.mark.filterwarnings("ignore:the code of the model")
def test_opening_a_checkpoint_costs_the_runs_that_the_docs_state(tmp_path):
    first, again = Counted(), Counted()
    for each in (first, again):
        rs.study(each.problem, rs.SEIUMCB(), replications=2, seed=0, checkpoint=tmp_path,
                 data=10, runs=10, max_stages=2, block_size=2)  # fmt: skip
    assert again.runs == 2064 * len(PROBLEM.designs)


@pytest.mark.filterwarnings("ignore:the code of the model")  # its counter is data that it reads
@pytest.mark.slow
def test_an_interrupted_study_resumes_and_grows(tmp_path):
    whole = Counted()
    expected = rs.study(whole.problem, replications=220, **OPTIONS)
    with pytest.raises(KeyboardInterrupt):
        rs.study(
            Counted(whole.runs * 0.7).problem, replications=220, checkpoint=tmp_path, **OPTIONS
        )
    saved = OPTIONS["block_size"] * len(list(tmp_path.glob("block-*")))
    rest, options = Counted(), OPTIONS | {"seed": None, "checkpoint": tmp_path}
    assert rs.study(rest.problem, replications=220, **options).identical(expected)

    def runs_for(replications, settings=OPTIONS):
        counted = Counted()
        rs.study(counted.problem, replications=replications, **settings)
        return counted.runs

    probes = runs_for(220, options)  # no block is left to run
    assert saved and rest.runs == whole.runs - runs_for(saved) + probes
    more = Counted()
    grown = rs.study(more.problem, replications=300, **options)
    assert more.runs == runs_for(300) - runs_for(200) + probes
    assert grown.identical(rs.study(whole.problem, replications=300, **OPTIONS))


def test_a_checkpoint_with_other_settings_is_refused(tmp_path):
    options = OPTIONS | {"checkpoint": tmp_path, "replications": 50}
    rs.study(Counted().problem, **options)
    with pytest.raises(rs.StorageError, match="runs was 10 and is now 20; seed was 3 and is now 4"):
        rs.study(Counted().problem, **options | {"runs": 20, "seed": 4})
    with pytest.raises(rs.StorageError, match="simulator gives other outputs"):
        rs.study(Counted(bonus=0.1).problem, **options)
    next(tmp_path.glob("block-*")).write_bytes(b"PK")
    with pytest.raises(rs.StorageError, match=r"block-0.*damaged.*delete it"):
        rs.study(Counted().problem, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": 10**12}, "replications is 1,000,000,000,000, past the limit"),
        ({"replications": 0}, "at least 1"),
        ({"data": None}, "data is needed"),
        ({"data": [0, 0]}, "more than 0 at some stage"),
        ({"data": 2.5}, "whole number"),
        ({"workers": 0}, "workers must be"),
        ({"scheduler": 8786}, "Dask address or Client"),
    ],
)
def test_bad_study_settings_are_explained(options, message):
    with pytest.raises(rs.SettingError, match=message):
        rs.study(PROBLEM, **OPTIONS | options)


def test_a_slow_study_that_could_not_be_spread_says_so(monkeypatch):
    monkeypatch.setattr("rsstats.studies._study._SLOW_SECONDS", 0)
    with pytest.warns(UserWarning, match="smaller block_size"):
        rs.study(PROBLEM, replications=5, workers=2, **OPTIONS)


def test_the_first_format_of_a_checkpoint_is_used(tmp_path, monkeypatch):
    fixture = Path(__file__).parent.parent / "fixtures" / "checkpoint-v1"
    folder = shutil.copytree(fixture, tmp_path / "old")
    monkeypatch.delattr("rsstats.studies._study.run_block")
    results = rs.study(PROBLEM, data=10, runs=10, replications=20, block_size=10, checkpoint=folder)
    assert results.attrs["seed"] == 3 and results.finished.all()
    assert "long_probe.npy" in zipfile.ZipFile(folder / "settings.zip").namelist()
    again = rs.study(PROBLEM, data=10, runs=10, replications=20, block_size=10, checkpoint=folder)
    assert again.identical(results)


def penalised(penalty, above, vectorized=False):
    def cost(stock, draw):
        return stock + penalty * (draw("demand") > above)

    model = rs.Model(cost, [25, 35], {"demand": rs.Poisson()}, goal="min", vectorized=vectorized)
    return rs.Problem(model, {"demand": 20}, means=[25, 35])


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_checkpoint_notices_an_edit_that_few_runs_show(vectorized, tmp_path):
    options = {"data": 30, "runs": 30, "replications": 3, "seed": 0, "checkpoint": tmp_path}
    first = rs.study(penalised(0, 25, vectorized), **options)
    with warnings.catch_warnings(action="error"):
        assert rs.study(penalised(0, 25, vectorized), **options).identical(first)
    with pytest.raises(rs.StorageError, match="simulator gives other outputs"):
        rs.study(penalised(1000, 25, vectorized), **options)  # 11% of runs
    with pytest.warns(UserWarning, match="has changed since the checkpoint"):
        rs.study(penalised(1000, 45, vectorized), **options)  # 4 in ten million
