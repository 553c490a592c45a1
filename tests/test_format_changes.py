"""Old files still open after a setting or a field is added, a field renamed, or a migration."""

import inspect
import json
import shutil
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import rsstats as rs
from rsstats._storage import formats, settings
from rsstats._storage.archive import read_archive, write_archive
from rsstats.procedures import _elimination
from rsstats.procedures._built_in import BUILT_IN
from rsstats.procedures._looks import EliminationState

FIXTURES = Path(__file__).parent / "fixtures"
PROBLEM = rs.problems.production_inventory()


@pytest.fixture
def released(tmp_path):
    return shutil.copy(FIXTURES / "selection-v1-anytime.rss", tmp_path)


def going_on(path, **options):
    selection = rs.Selection.load(path, PROBLEM.model, **options)
    for batch in PROBLEM.batches(5, stages=3, seed=1):
        selection.update(batch)
    return selection


def header_of(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header.json"))


def add_argument(monkeypatch, kind, name, default):
    original, signature = kind.__init__, inspect.signature(kind.__init__)

    def with_one_more(self, *args, **kwargs):
        setattr(self, name, kwargs.pop(name, default))
        original(self, *args, **kwargs)

    added = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
    with_one_more.__signature__ = signature.replace(
        parameters=[*signature.parameters.values(), added]
    )
    monkeypatch.setattr(kind, "__init__", with_one_more)


def test_every_argument_is_of_format_1_or_says_what_older_files_imply():
    bases = rs.Procedure, rs.Band, rs.Estimator
    public = [getattr(rs, name) for name in rs.__all__]
    kinds = [k for k in public if inspect.isclass(k) and issubclass(k, bases)]
    kinds = [k for k in kinds if not inspect.isabstract(k)]
    assert set(BUILT_IN.values()) < set(kinds)
    for kind in kinds:
        listed = [*settings.FORMAT_1[kind.__name__], *settings.IMPLIED.get(kind.__name__, ())]
        assert sorted(inspect.signature(kind).parameters) == sorted(listed), kind


def test_a_new_argument_leaves_a_released_selection_as_it_was(released, monkeypatch):
    before = going_on(released).result.to_dataset()
    add_argument(monkeypatch, rs.Anytime, "later", False)
    selection = going_on(released)
    assert selection.procedure.later is False
    assert selection.result.to_dataset().identical(before)


def test_a_new_default_does_not_change_a_released_selection(released, monkeypatch, tmp_path):
    add_argument(monkeypatch, rs.Anytime, "later", "new")
    monkeypatch.setitem(settings.IMPLIED, "Anytime", settings.IMPLIED["Anytime"] | {"later": "old"})
    going_on(released).save(released)
    old = rs.Selection.load(released, PROBLEM.model).procedure
    assert old.later == "old"
    with pytest.raises(rs.StorageError, match=r"later was .* and is now 'new'"):
        going_on(released, procedure=rs.Anytime(**old.shown_arguments() | {"later": "new"}))

    rs.Selection(PROBLEM.model).save(tmp_path / "new.rss")
    assert rs.Selection.load(tmp_path / "new.rss", PROBLEM.model).procedure.later == "new"
    monkeypatch.undo()
    with pytest.raises(rs.StorageError, match=r"setting 'later'.*upgrade rsstats"):
        rs.Selection.load(tmp_path / "new.rss", PROBLEM.model)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [rs.Procedure, rs.MCBBand, rs.MovingAverage, rs.SEIUMCB])
def test_a_new_argument_leaves_studies_and_checkpoints_usable(kind, monkeypatch, tmp_path):
    def procedure():
        return rs.SEIUMCB() if kind is rs.SEIUMCB else rs.Procedure(rs.MCBBand(rs.MovingAverage()))

    def study():
        settings = {"replications": 4, "max_stages": 4, "seed": 0, "checkpoint": tmp_path / "c"}
        return rs.study(PROBLEM, procedure(), 10, 10, **settings)

    before = study()
    rs.Selection(PROBLEM.model, procedure()).save(tmp_path / "s.rss")
    add_argument(monkeypatch, kind, "later", 3)
    assert "later=3" in repr(procedure()) and study().identical(before)
    assert rs.replay(before, 0, PROBLEM, procedure()).sizes["stage"] == 4
    assert going_on(tmp_path / "s.rss", procedure=procedure()).stages == 3


def test_a_new_field_takes_its_default_in_a_released_selection(released, monkeypatch):
    @dataclass(frozen=True)
    class Later(EliminationState):
        wealth: np.ndarray = rs.state_field("replication", "design", "design", default=1.5)
        fourth: np.ndarray = rs.state_field("replication", "design+", default=0)

    def first_state(band, model, rows, **options):
        designs = len(model.designs)
        first = original(band, model, rows, **options)
        wealth = np.zeros((rows, designs, designs))
        return Later(**vars(first), wealth=wealth, fourth=np.zeros_like(first.moments.mean))

    before, original = going_on(released).result.to_dataset(), _elimination.first_state
    monkeypatch.setattr(_elimination, "first_state", first_state)
    selection = going_on(released)
    assert selection.result.to_dataset().identical(before)
    selection.save(released)
    arrays = read_archive(released, formats.SELECTION).arrays
    assert arrays["state/fourth"].shape == arrays["state/moments/mean"].shape
    designs = len(arrays["state/columns"])
    assert designs < 10 and np.array_equal(
        arrays["state/wealth"], np.full((1, designs, designs), 1.5)
    )


@pytest.mark.parametrize("name", ["anytime", "seiu-mcb", "kn"])
def test_todays_code_writes_the_keys_of_the_released_files(name, tmp_path):
    """So no field can be renamed in the files by renaming it in the code."""
    path, model = FIXTURES / f"selection-v1-{name}.rss", PROBLEM.model
    gradient = header_of(path)["model"]["gradient"]
    model = rs.Model(
        model.simulator, model.designs, model.inputs, goal="min", vectorized=True, gradient=gradient
    )
    rs.Selection.load(path, model).save(tmp_path / "again.rss")
    old, new = (read_archive(each, formats.SELECTION) for each in (path, tmp_path / "again.rss"))
    assert new.header["procedure"] == old.header["procedure"]
    assert new.arrays.keys() == old.arrays.keys()
    assert all(np.array_equal(new.arrays[key], old.arrays[key], True) for key in old.arrays)


def counting(state, first, **arguments):
    """One version of a user's method, which adds 1 to every field at every stage."""

    class Counting(rs.Method):
        def init(self, model, rows):
            return state(*first)

        def update(self, state, stage):
            return replace(state, **{name: value + 1 for name, value in vars(state).items()})

        def decide(self, state, standing):
            return rs.Decision(np.full(standing.survivors.shape, sum(vars(state).values())))

    if arguments:
        Counting.__init__ = lambda self, step=1: setattr(self, "step", step)
    return Counting(**arguments)


def test_a_users_method_can_gain_arguments_and_fields_and_rename_them(tmp_path):
    @dataclass
    class First:
        count: int = rs.state_field()

    @dataclass
    class Second:
        stages: int = rs.state_field(key="count")
        extra: float = rs.state_field(default=100.0)

    @dataclass
    class Careless:
        stages: int = rs.state_field()

    path = tmp_path / "own.rss"
    rs.Selection(PROBLEM.model, counting(First, [0])).save(path)
    going_on(path, procedure=counting(First, [0])).save(path)
    later = going_on(path, procedure=counting(Second, [0, 0.0], step=1))
    assert later.result.to_dataset().estimate[-1, 0] == -(6 + 103)  # the goal is "min"
    with pytest.raises(rs.StorageError, match="step was 1 and is now 2"):
        going_on(path, procedure=counting(First, [0], step=2))
    with pytest.raises(rs.StorageError, match=r"no 'method/stages'.*default=.*key="):
        going_on(path, procedure=counting(Careless, [0]))


def test_an_older_selection_passes_through_each_migration_once(released, tmp_path):
    def noting(word):
        def migration(archive):
            steps = [*archive.header["metadata"].get("steps", ()), word]
            return archive._replace(header=archive.header | {"metadata": {"steps": steps}})

        return migration

    second = replace(formats.SELECTION, migrations=[noting("to 2")])
    third = replace(formats.SELECTION, migrations=[noting("to 2"), noting("to 3")])
    header, arrays = read_archive(released, second)
    write_archive(tmp_path / "2.rss", second, header, arrays)
    assert header_of(tmp_path / "2.rss")["format_version"] == 2
    for path in (released, tmp_path / "2.rss"):
        assert read_archive(path, third).header["metadata"] == {"steps": ["to 2", "to 3"]}
    with pytest.raises(rs.StorageError, match="format version 2"):
        rs.Selection.load(tmp_path / "2.rss", PROBLEM.model)


def test_an_older_dataset_is_migrated(monkeypatch):
    before = rs.load_dataset(FIXTURES / "study-v1.nc")
    later = replace(formats.DATASET, migrations=[lambda old: old.rename(stages="batches")])
    monkeypatch.setattr("rsstats._storage.datasets.DATASET", later)
    after = rs.load_dataset(FIXTURES / "study-v1.nc")
    assert after.attrs["format_version"] == 2 and (after.batches == before.stages).all()
