"""What real simulators do: copy `draw`, bring their own randomness, change designs and folders."""

import copy
import dataclasses
import functools
import itertools
import os
import pickle
import random
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rsstats as rs

BATCHES = [{"x": row} for row in np.random.default_rng(0).exponential(1, (4, 40))]
PATIENT = rs.Anytime(warm_up=10**6)


def model_of(simulator, designs=(1, 2), **options):
    return rs.Model(simulator, designs, {"x": rs.Exponential()}, **options)


def traced(model, runs=30, seed=0, **options):
    return rs.select(model, BATCHES, PATIENT, runs=runs, seed=seed, **options).to_dataset()


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda d: copy.deepcopy([d])[0]])
def test_a_copy_of_draw_counts_as_draw(copied):
    plain = model_of(lambda k, draw: k * draw("x") - draw("x"))
    copying = model_of(lambda k, draw: k * copied(draw)("x") - copied(draw)("x"))
    one, other = (rs.compare(model, BATCHES[0], seed=0) for model in (plain, copying))
    assert other.cov().identical(one.cov())
    assert other.cov(reference=1).iu.item() > 0


def test_copies_of_the_generator_keep_numpys_meaning_and_are_warned_of():
    def simulator(copies, draw):
        numbers = [copy.deepcopy(draw.rng).random() for _ in range(copies)]
        assert numbers == [pickle.loads(pickle.dumps(draw.rng)).random()] * copies
        return copies + draw.rng.random() * copies

    assert rs.compare(rs.Model(simulator, [0, 1]), runs=30, seed=0).warnings == []
    (warning,) = rs.compare(rs.Model(simulator, [0, 2]), runs=30, seed=0).warnings
    assert "several copies of draw.rng" in warning


def test_a_draw_that_is_pickled_or_kept_is_refused():
    with pytest.raises(rs.SimulatorError, match="cannot be pickled"):
        traced(model_of(lambda k, draw: pickle.loads(pickle.dumps(draw))("x")))
    built = {}
    with pytest.raises(rs.SimulatorError, match="kept from an earlier run"):
        traced(model_of(lambda k, draw: built.setdefault(k, draw)("x")))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("gradient", ["regression", "central_differences"])
def test_an_input_that_is_never_drawn_is_named(gradient, workers, tmp_path):
    inputs = {"x": rs.Exponential(), "idle": rs.Exponential()}
    model = rs.Model(lambda k, draw: k * draw("x"), [1, 2], inputs, gradient=gradient)
    selection = rs.Selection(model, runs=300, seed=0, workers=workers)
    selection.update({"x": BATCHES[0]["x"], "idle": BATCHES[1]["x"]})
    selection.save(tmp_path / "saved.rss")
    for result in (selection.result, rs.Selection.load(tmp_path / "saved.rss", model).result):
        (warning,) = result.warnings
        assert warning.startswith("input 'idle': no run has drawn it")
    problem = rs.Problem(model, {"x": 1.0, "idle": 1.0}, means=[1, 2])
    with pytest.warns(UserWarning, match="'idle': no run has drawn it"):
        rs.study(problem, data=40, replications=20, max_stages=1, workers=workers)


def test_reading_the_parameters_counts_as_drawing():
    def simulator(k, draw):
        return k * draw.rng.exponential(draw.parameters("x")["mean"])

    model = model_of(simulator, gradient="central_differences")
    assert rs.select(model, BATCHES, seed=0).warnings == []


class Plant:
    def __init__(self):
        self.sources = {"noise": np.random.RandomState(0)}

    def noise(self):
        return self.sources["noise"].normal()  # it keeps every second normal for the next call


NOISES = {
    "random": lambda: lambda: random.gauss(0, 1),
    "from random": lambda: functools.partial(random.gauss, 0, 1),
    "np.random": lambda: lambda: np.random.normal(),  # noqa: NPY002
    "scipy": lambda: stats.norm().rvs,
    "Generator": lambda: (lambda own: lambda: own.normal())(np.random.default_rng(0)),
    "Philox": lambda: (lambda own: lambda: own.normal())(np.random.Generator(np.random.Philox(0))),
    "its method": lambda: np.random.default_rng(0).normal,
    "Random": lambda: random.Random(0).gauss,
    "in an object": lambda: Plant().noise,
}


def global_states():
    return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.slow
def test_other_generators_follow_the_seed_here_on_workers_and_after_a_save(name, tmp_path):
    def model():  # as in a new process, where a generator starts again from its own seed
        noise = NOISES[name]()
        return model_of(lambda k, draw: 0 * draw("x") + noise())

    before, expected = global_states(), traced(model())
    assert global_states() == before
    assert len(np.unique(expected.estimate)) == expected.estimate.size
    assert not traced(model(), seed=1).estimate.equals(expected.estimate)
    assert traced(model(), workers=2).identical(expected)
    rs.Selection(model(), PATIENT, runs=30, seed=0).save(path := tmp_path / "saved.rss")
    for batch in BATCHES:
        resumed = rs.Selection.load(path, model())
        resumed.update(batch)
        resumed.save(path)
    assert resumed.result.to_dataset().identical(expected)
    assert not any("reseeds" in warning for warning in resumed.result.warnings)


@pytest.mark.parametrize("name", ["random", "np.random", "Generator"])
def test_their_noise_stays_independent_between_runs_and_designs(name):
    noise, runs = NOISES[name](), 4000
    cov = rs.compare(rs.Model(lambda k, draw: noise(), [0, 1]), runs=runs, seed=0).cov()
    assert runs * cov.su.values == pytest.approx(np.eye(2), abs=4 * np.sqrt(2 / runs))


def test_a_generator_that_few_runs_use_is_seeded_too():
    model = model_of(lambda k, draw: random.random() if draw("x") > 3 else 0.0)
    assert traced(model).estimate.any()
    assert traced(model).identical(traced(model, workers=2))


def test_blocks_on_workers_do_not_replay_a_simulators_generator():
    own = np.random.default_rng(0)
    model = rs.Model(lambda k, draw: k + own.normal(0, 4, draw.size), [0, 1], vectorized=True)
    options = {"runs": 10, "replications": 40, "block_size": 20, "seed": 0}
    results = rs.study(rs.Problem(model, means=[0, 1]), workers=2, **options)
    assert not np.array_equal(results.stages[:20], results.stages[20:])
    assert results.identical(rs.study(rs.Problem(model, means=[0, 1]), **options))


def test_other_state_that_workers_would_replay_is_refused():
    seeds = itertools.count()
    model = model_of(lambda k, draw: np.random.default_rng(next(seeds)).normal(draw("x")))
    with pytest.raises(rs.SimulatorError, match=r"carries state from run to run.*draw\.rng"):
        traced(model, workers=2)
    with pytest.raises(rs.SimulatorError, match="carries state"):
        rs.study(rs.Problem(model, {"x": 1.0}, means=[1, 1]), data=9, replications=20, workers=2)
    fresh = model_of(lambda k, draw: float(np.random.default_rng().random() < 0.5) + draw("x"))
    assert traced(fresh, workers=2).sizes["stage"] == 4  # unseeded, but not replayed


def reseeding(module, seed, use=lambda draw: True):
    def simulator(k, draw):
        source = random if module == "random" else np.random
        source.seed(seed(draw))
        return k * draw("x") + (source.random() if use(draw) else 0)

    return model_of(simulator)


@pytest.mark.parametrize("module", ["random", "np.random"])
def test_a_fixed_seed_in_every_run_is_warned_of(module, tmp_path):
    model = reseeding(module, lambda draw: 5)
    for workers in (1, 1, 2):  # a run may leave the generator just as it found it
        selection = rs.Selection(model, seed=0, workers=workers)
        selection.update(BATCHES[0])
        (warning,) = selection.result.warnings
        assert f"reseeds the global generator of `{module}`" in warning and "draw.rng" in warning
        model.simulator(1, lambda name: 1.0)
    selection.save(tmp_path / "saved.rss")
    assert rs.Selection.load(tmp_path / "saved.rss", model).result.warnings == [warning]
    assert "may not be sound" in selection.result.summary()
    with pytest.warns(UserWarning, match="reseeds"):
        problem = rs.Problem(model, {"x": 1.0}, means=[1, 2])
        rs.study(problem, data=9, replications=20, max_stages=2, workers=2)
    rarely = reseeding(module, lambda draw: 5, use=lambda draw: draw("x") > 3)
    assert "reseeds" in rs.select(rarely, BATCHES, seed=0).warnings[0]


@pytest.mark.parametrize("module", ["random", "np.random"])
def test_a_seed_that_is_harmless_draws_no_warning(module):
    from_draw = reseeding(module, lambda draw: int(draw.rng.integers(2**31)))
    unused = reseeding(module, lambda draw: 5, use=lambda draw: False)
    assert [rs.select(model, BATCHES, seed=0).warnings for model in (from_draw, unused)] == [[], []]


@dataclasses.dataclass(slots=True)
class Slotted:
    stock: float


def shrink(holder, key):
    holder[key] -= 1
    return holder[key]


def shrink_attribute(design):
    design.stock -= 1
    return design.stock


@pytest.mark.parametrize("when", [0, 2], ids=["always", "rarely"])
@pytest.mark.parametrize(
    ("designs", "use"),
    [
        (lambda: np.array([[5.0], [9.0]]), lambda d: shrink(d, 0)),
        (lambda: np.array([(5.0,), (9.0,)], [("s", float)]), lambda d: shrink(d, "s")),
        (lambda: [{"a": [5]}, {"a": [9]}], lambda d: shrink(d["a"], 0)),
        (lambda: [("a", [4]), ("b", [8])], lambda d: d[1].pop()),
        (lambda: [{4}, {8}], lambda d: d.pop()),
        (lambda: [pd.Series({"s": 5.0}), pd.Series({"s": 9.0})], lambda d: shrink(d, "s")),
        (lambda: [SimpleNamespace(stock=5), SimpleNamespace(stock=9)], shrink_attribute),
        (lambda: [Slotted(5), Slotted(9)], shrink_attribute),
    ],
    ids=["rows", "records", "dicts", "tuples", "sets", "series", "objects", "slots"],
)
def test_every_run_gets_the_design_as_it_was_given(designs, use, when):
    seen = []

    def simulator(design, draw):
        if draw("x") > when:
            seen.append(use(design))
            return seen[-1]
        return 0

    model = model_of(simulator, designs())
    found = traced(model)
    assert repr(model.designs) == repr(tuple(designs()))
    right = model_of(lambda k, draw: k * (draw("x") > when), [4, 8])
    assert np.array_equal(found.estimate, traced(right).estimate)
    assert when or set(seen) == {4, 8}


def test_a_designs_cached_property_is_computed_once():
    computed = []

    class Layout:
        @functools.cached_property
        def size(self):
            computed.append(self)
            return 1.0

    traced(model_of(lambda layout, draw: layout.size * draw("x"), [Layout(), Layout()]))
    assert len(computed) == 2


@pytest.mark.parametrize(
    "designs",
    [
        np.array([(1, 2.0), (3, 4.0)], dtype=[("staff", "i4"), ("price", "f8")]),
        np.array(["2020-01-01", "2020-01-02"], dtype="M8[ns]"),
        np.array([1, 2], dtype="m8[ns]"),
    ],
    ids=["records", "dates", "durations"],
)
def test_numpy_designs_arrive_as_they_are(designs, tmp_path):
    def simulator(design, draw):
        assert type(design) is type(designs[0])
        return draw("x") * (1 + (design == designs[1]))

    result = rs.select(model_of(simulator, designs), BATCHES, seed=0)
    assert result.best == designs[1] and result.summary().startswith(f"Selected {designs[1]}")
    rs.save_dataset(result.to_dataset(), tmp_path / "labels.nc")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("number", [Decimal("1.5"), Fraction(1, 3), 10**25], ids=repr)
def test_any_real_number_is_an_output(number, vectorized):
    output = [number] * 30 if vectorized else number
    model = rs.Model(lambda k, draw: output, [0, 1], vectorized=vectorized)
    assert rs.compare(model, runs=30).to_dataset().estimate[0, 0] == float(number)


@pytest.mark.parametrize(
    ("vectorized", "output", "message"),
    [
        (False, np.ma.masked, "nan for design 0 at stage 1 .a masked"),
        (True, np.ma.masked_equal([1, 2, 3], 2), "nan for design 0 at stage 1 .a masked"),
        (True, pd.array([1, None, 3], "Int64"), "for design 0 at stage 1"),
        (False, Decimal("NaN"), "returned nan"),
        (False, 10**400, "returned inf"),
        (False, (1.0, 2.0), "one number; combine several measures into one, such .* penalty$"),
        (False, {"cost": 1.0}, "combine several measures"),
        (True, (np.ones(3), np.ones(3)), "combine several measures"),
        (False, pd.Timedelta(1), "divide a duration"),
        (False, 1j, "not real numbers$"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unusable_output_gets_the_right_advice(vectorized, output, message):
    with pytest.raises(rs.SimulatorError, match=message):
        rs.compare(rs.Model(lambda k, draw: output, [0, 1], vectorized=vectorized), runs=3)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_simulator_has_its_own_working_folder(workers, tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    (work / "price").write_text("2")
    monkeypatch.chdir(tmp_path)

    def simulator(k, draw):
        if Path.cwd().name != "work":
            os.chdir("work")
        return k * draw("x") * float(Path("price").read_text())

    selection = rs.Selection(model_of(simulator), PATIENT, runs=5, workers=workers)
    for batch in BATCHES:
        selection.update(batch)
        selection.save("saved.rss")
    problem = rs.Problem(selection.model, {"x": 1.0}, means=[2, 4])
    rs.study(problem, data=9, replications=20, max_stages=2, checkpoint="kept", workers=workers)
    assert sorted(os.listdir(tmp_path)) == ["kept", "saved.rss", "work"]
    assert os.listdir(work) == ["price"]


CAPPED = """
import itertools, resource, rsstats as rs
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
def endless(k, draw):
    while True:
        draw("x")
model = lambda flag: rs.Model(endless, [0, 1], {{"x": rs.Exponential()}}, vectorized=flag)
try:
    {}
except rs.RsstatsError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the address space")
@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("rs.Categorical(range(10**8))", "2 to 200 distinct values"),
        ("rs.problems.queue(itertools.count(1))", "past the limit of 5,000"),
        ("rs.compare(model(False), {'x': [1, 2]})", "loops for ever"),
        ("rs.compare(model(True), {'x': [1, 2]}, runs=10**6)", "loops for ever"),
    ],
)
@pytest.mark.slow
def test_limits_come_before_the_memory_runs_out(statement, message):
    command = [sys.executable, "-c", CAPPED.format(statement)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread maps its own memory
    assert message in subprocess.check_output(command, text=True, env=environment)
