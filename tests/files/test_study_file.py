import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rsstats as rs
from rsstats.files._study_file import read_study_file
from rsstats.studies import _study

FORMAT_1 = Path(__file__).parent / "study_files" / "format_1.toml"
SMALL = """\
format = 1
title = "Café"
replications = 6
block_size = 2

[[problem]]
use = "linear"
means = [2, 0]
gradients = [1, -1]

[[procedure]]
use = "Anytime"
alpha = 0.1

[[schedule]]
data = [10, 20]
runs = 10
"""


@pytest.fixture(autouse=True)
def _restored_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def file(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL, "utf-8")
    return tmp_path / "small.toml"


@pytest.fixture
def blocks_run(monkeypatch):
    """Counts the blocks that are run, and interrupts at the one numbered `stop`."""

    def counted(*arguments, **options):
        if counted.count == counted.stop:
            raise KeyboardInterrupt
        counted.count += 1
        return run_block(*arguments, **options)

    run_block, counted.count, counted.stop = _study.run_block, 0, None
    monkeypatch.setattr(_study, "run_block", counted)
    return counted


@pytest.mark.slow
def test_the_first_format_is_still_read(tmp_path):
    grid = rs.run_study_file(FORMAT_1, out=tmp_path)
    assert grid.identical(rs.load_dataset(tmp_path / "format_1.nc"))
    assert (grid.attrs["format"], grid.attrs["title"]) == ("rsstats.grid", "Every key of format 1")
    assert grid.problem.values.tolist() == ["linear (normal)", "Café"]
    assert grid.procedure.values.tolist() == [
        "SEIU-MCB (alpha 0.1, drop rate 0)",
        "SEIU-MCB (alpha 0.1, drop rate optimal)",
        "Known",
        "band (tolerance 0.5)",
    ]
    assert grid.schedule.values.tolist() == ["data 10, runs 10", "data 5–15, runs 10", "weekly"]
    assert grid.alpha.values.tolist() == [0.1, 0.1, 0.1, 0.2]
    assert json.loads(grid.attrs["settings"])["procedures"]["Known"]["constants"]["sigma"] == 2
    assert grid.mean_stages.attrs["table"]
    assert grid.unfinished_replications.sum() == (~grid.finished).sum() > 0
    xr.testing.assert_allclose(grid.mean_stages, grid.stages.mean("replication"))
    assert rs.to_chains(grid, 2).stages.dims == ("chain", "draw", *grid.mean_stages.dims)

    # A cell is the study that its labels describe.
    cell = grid.sel(problem="Café", procedure="band (tolerance 0.5)", schedule="weekly")
    problem = read_study_file(FORMAT_1).problems[1].value
    alone = rs.study(
        problem, rs.Procedure(rs.MCBBand(rs.Recentered(), alpha=0.2), tolerance=0.5),
        data=[35, 0], runs=rs.RandomSizes(0, 20), replications=6, max_stages=12, block_size=4,
        seed=int(cell.study_seed),
    )  # fmt: skip
    np.testing.assert_array_equal(cell.runs, alone.runs)
    np.testing.assert_array_equal(np.array(problem.designs)[cell.selected_position], alone.selected)
    assert len(np.unique(grid.study_seed)) == grid.study_seed.size


@pytest.mark.slow
def test_an_interrupted_grid_resumes_and_an_edited_one_reuses(file, tmp_path, blocks_run):
    out, whole = tmp_path / "out", rs.run_study_file(file)
    blocks_run.count, blocks_run.stop = 0, 4
    with pytest.raises(KeyboardInterrupt):
        rs.run_study_file(file, out=out)
    assert not (out / "small.nc").exists()
    blocks_run.count, blocks_run.stop = 0, None
    assert rs.run_study_file(file, out=out).identical(whole)
    assert blocks_run.count == 2

    file.write_text(SMALL.replace("[10, 20]", "[40, 10, 20]"), "utf-8")
    blocks_run.count = 0
    wider = rs.run_study_file(file, out=out)
    assert blocks_run.count == 3
    assert wider.sel(schedule=whole.schedule).equals(whole)

    file.write_text("max_stages = 1\n" + SMALL, "utf-8")
    assert rs.run_study_file(file, out=out).stages.max() == 1 < whole.stages.max()


@pytest.mark.slow
def test_changed_code_is_not_resumed(tmp_path, blocks_run):
    code = (
        "import rsstats as rs\n"
        "model = rs.Model(lambda x, draw: {} * x + draw.rng.normal(), [0, 1])\n"
        "problem = rs.Problem(model, means=[0, 1], name='mine')\n"
    )
    text = 'format = 1\nreplications = 2\n[problem]\nuse = "m.py:problem"\n'
    text += '[procedure]\nuse = "anytime"\n[schedule]\nruns = 30\n'
    for slope in (1, 2):
        (folder := tmp_path / str(slope)).mkdir()
        (folder / "m.py").write_text(code.format(slope))
        (folder / "s.toml").write_text(text)
    rs.run_study_file(tmp_path / "1" / "s.toml", out=tmp_path / "out")
    with pytest.raises(rs.StorageError, match=r"other outputs.*delete"):
        rs.run_study_file(tmp_path / "2" / "s.toml", out=tmp_path / "out")


@pytest.mark.slow
def test_workers_change_nothing_with_a_users_file(tmp_path):
    shutil.copy(FORMAT_1.with_name("format_1_shop.py"), tmp_path / "queue.py")
    problem = 'use = "linear"\nmeans = [2, 0]\ngradients = [1, -1]'
    text = SMALL.replace(problem, 'use = "queue.py:problem"\nprice = 5')
    (file := tmp_path / "s.toml").write_text(text, "utf-8")
    assert rs.run_study_file(file, workers=2).identical(rs.run_study_file(file))


@pytest.mark.parametrize(
    "data",
    [
        SMALL.encode("utf-8-sig"),
        SMALL.encode("utf-16"),
        SMALL.encode("utf-16-be"),
        SMALL.encode("cp1252"),
        SMALL.replace("\n", "\r\n").encode() + b"\x1a",
        SMALL.replace("\n", "\r").encode(),
        SMALL.replace("\n", " \r\r\n").encode(),
    ],
    ids=range(7),
)
def test_files_as_editors_save_them(file, data):
    def contents():
        grid = read_study_file(file)
        entries = [*grid.problems, *grid.procedures, *grid.schedules]
        return grid.title, grid.replications, grid.block_size, [each.written for each in entries]

    expected = contents()
    file.write_bytes(data)
    assert contents() == expected and expected[:3] == ("Café", 6, 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "line 3: unknown key 'replicatons'; did you mean 'repl"),
        ("[[schedule]]", "[[schedules]]", "line 15: unknown key 'schedules'; did you mean"),
        ("alpha", "alhpa", r"line 13, in \[\[procedure\]\] 1: unknown key 'alhpa'; did you mean"),
        ("gradients", "gradient", r"line 9, in \[\[problem\]\] 1: .*did you mean 'gradients'"),
        ('use = "Anytime"', 'ues = "Anytime"', "line 12.*unknown key 'ues'; did you mean 'use'"),
        ("runs = 10", "runs = {low = 1, hihg = 3}", "line 17.*'hihg' in runs; did you mean 'high'"),
        ("runs = 10", "runs = 10\n[[schedule]]\nrun = 1", r"line 19, in \[\[schedule\]\] 2: unkn"),
        ("runs = 10", "runs = 10\nseed = 3", "line 18.*'seed' belongs at the top"),
        ("runs = 10", "runs = 10\n[schedule.data_by_input]\nxi1 = 3", "line 19.*mean 'xi_1'"),
        ("runs = 10", "", "the key 'runs' is needed"),
        ("runs = 10", "runs = [[1, 2]]", r"runs must be a number, .*cycle"),
        ("runs = 10", "runs = []", "runs is an empty list"),
        ("runs = 10", "runs = 2.5", "line 17.*runs must be a whole number"),
        ("data = [10, 20]", "", "no batch size for the input 'xi_1'"),
        ("[10, 20]", "[10, 10]", "two schedules are called 'data 10, runs 10'"),
        ("alpha = 0.1", "alpha = 5", "line 13.*alpha must lie strictly between"),
        ("alpha = 0.1", 'long_run = "false"', "long_run must be true or false"),
        ('"Anytime"', '"Anytim"', "line 12.*unknown procedure 'Anytim'.*did you mean 'Anytime'"),
        ('"Anytime"', '"KN++"', r"KN\+\+ needs the key 'tolerance'"),
        ('"linear"', '"absent.py:p"', "cannot read .*absent.py"),
        ("format = 1", "format = 2\nnovel = 1", "line 1: format 2 is newer.*upgrade"),
        ("format = 1", "", "starts with the line: format = 1"),
        ("0.1", "0,1", "line 13.*decimal point"),
        ('"Anytime"', "“Anytime”", "line 12.*straight quotes"),
        ('"Anytime"', "Anytime", "line 12.*put text in quotes"),
        ("replications = 6", "replications = 1e9", "past the limit of 20,000,000"),
        ("[10, 20]\nruns = 10", f"{[*range(1, 101)]}\nruns = {[*range(1, 101)]}", "5,000 studies"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_placed_before_any_work(file, tmp_path, old, new, message):
    assert old in SMALL
    file.write_text(SMALL.replace(old, new), "utf-8")
    with pytest.raises(rs.SettingError, match=rf"small\.toml.*{message}") as caught:
        rs.run_study_file(file, out=tmp_path / "out")
    assert "\n" not in str(caught.value)
    assert not (tmp_path / "out").exists()


def test_a_grid_past_the_limit_runs_none_of_the_users_code(file, tmp_path):
    (tmp_path / "loud.py").write_text("raise RuntimeError('loaded')")
    text = SMALL.replace('"linear"', '"loud.py:p"').replace("= 6", "= 1e8")
    file.write_text(text, "utf-8")
    with pytest.raises(rs.SettingError, match="past the limit"):
        rs.run_study_file(file)


def test_files_that_cannot_be_used(file, tmp_path):
    with pytest.raises(rs.SettingError, match="no such file"):
        rs.run_study_file(tmp_path / "absent.toml")
    with pytest.raises(rs.SettingError, match="need a folder"):
        rs.run_study_file(file, out=file)
    file.write_bytes(SMALL.replace("Café", "Кафе").encode("cp1251"))
    with pytest.raises(rs.SettingError, match="line 2: its encoding is unclear"):
        rs.run_study_file(file)


@pytest.mark.parametrize(
    ("name", "seed"),
    [("Anytime", 163573053563319), ("SEIU-MCB", 88557883537245), ("SEIUMCB", 78926110716317)],
)
@pytest.mark.slow
def test_the_case_of_a_name_changes_no_seed(name, seed, file):
    """These are the seeds that the first release gave for the manual's spellings."""
    for spell in (str, str.upper, str.lower, " {} ".format):
        text = SMALL.replace("Anytime", spell(name)).replace("linear", spell("linear"))
        file.write_text(text, "utf-8")
        assert rs.run_study_file(file).study_seed[0, 0, 0] == seed
