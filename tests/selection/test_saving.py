import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsstats as rs

FIXTURES = Path(__file__).parent.parent / "fixtures"
PROBLEM = rs.problems.production_inventory()
BATCHES = list(PROBLEM.batches(rs.RandomSizes(0, 16), stages=16, seed=0))


def changed(**changes):
    model = PROBLEM.model
    settings = {"designs": model.designs, "inputs": model.inputs, "goal": "min", "vectorized": True}
    return rs.Model(model.simulator, **settings | changes)


@pytest.mark.parametrize(
    ("procedure", "gradient"),
    [
        (rs.Anytime(), "regression"),
        (rs.Anytime(long_run=True, tolerance=0.01), "central_differences"),
        (rs.SEIUMCB(), "likelihood_ratio"),
        (rs.SEIUMCB(drop_rate="optimal"), "regression"),
        (rs.SEIU(constants=rs.Constants(np.ones((10, 10)), 2, 0.1)), "regression"),
        (rs.KN(tolerance=0.01), "regression"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_resumed_selection_is_the_same_bit_for_bit(procedure, gradient, tmp_path):
    model, path = changed(gradient=gradient), tmp_path / "resumed.rss"
    whole = rs.Selection(model, procedure, runs=rs.RandomSizes(0, 20), seed=2**100)
    whole.save(path)
    for batch in BATCHES:
        whole.update(batch)
        resumed = rs.Selection.load(path, model)
        resumed.update(batch)
        resumed.save(path)
    assert resumed.result.to_dataset().identical(whole.result.to_dataset())
    assert resumed.result.summary() == whole.result.summary()
    whole.save(tmp_path / "whole.rss")
    assert path.read_bytes() == (tmp_path / "whole.rss").read_bytes()


@pytest.fixture
def saved(tmp_path):
    selection = rs.Selection(PROBLEM.model, runs=10, seed=0)
    for batch in BATCHES[:6]:
        selection.update(batch)
    selection.save(tmp_path / "choice.rss")
    return tmp_path / "choice.rss"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"designs": range(1, 10)}, "designs"),
        ({"designs": range(10, 0, -1)}, "designs"),
        ({"inputs": {"demand_1": rs.Gamma(), "demand_2": rs.Exponential()}}, r"inputs.*Gamma"),
        ({"goal": "max"}, "goal was 'min' and is now 'max'"),
        ({"gradient": "likelihood_ratio"}, "gradient was"),
    ],
)
def test_a_changed_model_is_refused_by_name(saved, changes, message):
    with pytest.raises(
        rs.StorageError, match=f"choice.rss was saved with other settings.*{message}"
    ):
        rs.Selection.load(saved, changed(**changes))


class Policy:
    def __init__(self, level):
        self.level = level

    def __call__(self):
        return self.level


def policies(make, levels):
    def simulator(policy, draw):
        return draw("x") * (policy() if callable(policy) else policy[500])

    return rs.Model(simulator, map(make, levels), {"x": rs.Exponential()}, vectorized=True)


@pytest.mark.parametrize(
    "make",
    [
        Policy,
        lambda level: lambda: level,
        lambda level: {1: lambda: 2 - 1, 2: lambda: len("ab"), 3: lambda: len("abc")}[level],
        lambda level: np.where(np.arange(2000) == 500, level, 0),  # printed without its middle
    ],
    ids=["objects", "closures", "lambdas", "long arrays"],
)
def test_designs_that_print_alike_are_still_told_apart(make, tmp_path):
    selection, path = rs.Selection(policies(make, [1, 2]), seed=0), tmp_path / "policies.rss"
    selection.update({"x": np.random.default_rng(0).exponential(1, 50)})
    selection.save(path)
    assert rs.Selection.load(path, policies(make, [1, 2])).result.warnings == []
    with pytest.raises(rs.StorageError, match=r"another order.*position 0 was at position 1"):
        rs.Selection.load(path, policies(make, [2, 1]))
    edited = policies(make, [1, 3])
    rs.Selection.load(path, edited).save(path)
    (warning,) = rs.Selection.load(path, edited).result.warnings
    assert "not as they were when the selection was saved" in warning


def test_dates_as_designs_are_stored_as_the_first_format_has_them(tmp_path):
    model = rs.Model(lambda day, draw: 0.0, np.array(["2020-01-01", "2020-01-02"], dtype="M8[s]"))
    rs.Selection(model).save(tmp_path / "days.rss")
    header = json.loads(zipfile.ZipFile(tmp_path / "days.rss").read("header.json"))
    assert header["model"]["designs"] == ["2020-01-01 00:00:00", "2020-01-02 00:00:00"]


def test_a_changed_procedure_is_refused(saved):
    with pytest.raises(rs.StorageError, match=r"alpha was 0\.05 and is now 0\.1"):
        rs.Selection.load(saved, PROBLEM.model, procedure=rs.Anytime(alpha=0.1))


def test_damage_is_never_read_as_another_selection(saved):
    good, rng = saved.read_bytes(), np.random.default_rng(0)
    for position in rng.integers(0, len(good), 300):
        flipped = good[:position] + bytes([good[position] ^ 0x10]) + good[position + 1 :]
        for damaged in (flipped, good[:position]):
            saved.write_bytes(damaged)
            try:
                selection = rs.Selection.load(saved, PROBLEM.model)
            except rs.StorageError as error:
                assert "choice.rss" in str(error)
            else:  # the damage hit a field of the zip that holds no content
                selection.save(saved)
                assert saved.read_bytes() == good


def test_a_newer_format_is_refused(saved):
    with zipfile.ZipFile(saved) as archive:
        header = json.loads(archive.read("header.json"))
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("header.json", json.dumps(header | {"format_version": 99}))
    with pytest.raises(rs.StorageError, match=r"format version 99.*upgrade"):
        rs.Selection.load(saved, PROBLEM.model)


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    good, selection = saved.read_bytes(), rs.Selection.load(saved, PROBLEM.model)
    selection.update(BATCHES[6])

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space left.*choice\.rss"):
        selection.save(saved)
    assert saved.read_bytes() == good
    assert list(saved.parent.iterdir()) == [saved]


def test_a_band_of_ones_own_must_be_given_again(tmp_path):
    procedure = rs.Procedure(rs.MCBBand(rs.Recentered()))
    rs.Selection(PROBLEM.model, procedure).save(tmp_path / "own.rss")
    with pytest.raises(rs.StorageError, match="pass it as procedure="):
        rs.Selection.load(tmp_path / "own.rss", PROBLEM.model)
    assert not rs.Selection.load(tmp_path / "own.rss", PROBLEM.model, procedure=procedure).done


@pytest.mark.parametrize("name", ["anytime", "seiu-mcb", "kn"])
def test_the_first_format_opens_whole_and_goes_on(name, tmp_path):
    """The fixtures were saved after six stages. Never make them again: add a migration."""
    path = shutil.copy(FIXTURES / f"selection-v1-{name}.rss", tmp_path)
    gradient = "central_differences" if name == "seiu-mcb" else "regression"
    selection = rs.Selection.load(path, changed(gradient=gradient))
    stored = rs.load_dataset(FIXTURES / f"selection-v1-{name}.nc")
    assert selection.result.to_dataset().equals(stored)
    assert not any("drawn" in warning for warning in selection.result.warnings)
    for batch in PROBLEM.batches(100, stages=200, seed=1):
        selection.update(batch)
        if selection.done:
            break
    assert (selection.result.best, selection.result.status) == (2, "selected")


def outside(table):
    """The newsvendor's profit, as a program that sees only the table would compute it."""
    levels = [np.random.default_rng(seed).random() for seed in table["seed"]]
    demand = -np.log1p(-np.array(levels)) * table["demand.mean"]
    return table.assign(output=np.minimum(table["design"], demand) - 0.4 * table["design"])


def external():
    model = rs.Model(None, [0.3, 0.9, 2.0], {"demand": rs.Exponential()})
    return rs.Selection(model, runs=50, seed=0)


def test_ask_and_tell_in_any_order_and_across_a_save(tmp_path):
    ordered, shuffled = external(), external()
    for values in np.random.default_rng(0).exponential(1, (60, 20)):
        ordered.tell(outside(ordered.ask({"demand": values})))
        shuffled.ask({"demand": values})
        shuffled.save(tmp_path / "waiting.rss")
        shuffled = rs.Selection.load(tmp_path / "waiting.rss", ordered.model)
        done = outside(shuffled.ask()).sample(frac=1, random_state=0)
        shuffled.tell(dict(zip(done["run"], done["output"], strict=True)))
        if ordered.done:
            break
    assert (ordered.result.best, ordered.result.status) == (0.9, "selected")
    assert shuffled.result.to_dataset().identical(ordered.result.to_dataset())
    # d/dθ of E min(0.9, ξ) = θ(1 − exp(−0.9/θ)) is 0.228 at θ = 1.
    count = ordered.result.observations["demand"]
    iu = ordered.result.cov().iu.sel(design=0.9, other=0.9)
    assert np.sqrt(iu * count) == pytest.approx(0.228, rel=0.3)


def test_tell_names_what_is_wrong_and_keeps_waiting():
    selection = external()
    with pytest.raises(rs.SettingError, match="no runs are awaited"):
        selection.tell({})
    done = outside(selection.ask({"demand": [1, 2, 3]}))
    stray = pd.DataFrame({"run": ["s0r1"], "output": [np.nan]})
    message = r"1 missing \(s1r1\); 1 duplicate \(s1r2\); 1 not asked for \(s0r1\); 1 not a finite"
    with pytest.raises(rs.DataError, match=message):
        selection.tell(pd.concat([done[1:], done[1:2], stray]))
    selection.tell(done)
    assert (selection.result.stages, selection.pending) == (1, 0)
