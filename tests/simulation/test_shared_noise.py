"""A vectorized simulator that gives all the runs of a call the same noise is warned of."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.simulation._shared_noise import _friedman

BATCHES = [{"x": row} for row in np.random.default_rng(0).exponential(1, (2, 40))]
INPUTS = {"none": {}, "family": {"x": rs.Exponential()}, "empirical": {"x": rs.Empirical()}}


def seeded(draw):
    return np.random.default_rng(int(draw.rng.integers(2**31)))


SHARED = {
    "all": lambda draw: draw.rng.normal(),
    "a stream": lambda draw: draw.rng.normal(size=draw.size) + draw.stream(3).normal(),
    "a small part": lambda draw: draw.rng.normal(size=draw.size) + 0.01 * draw.rng.normal(),
    "a scale": lambda draw: draw.rng.normal(size=draw.size) * draw.rng.lognormal(),
    "a die": lambda draw: draw.rng.integers(1, 7),
    "a vector": lambda draw: draw.rng.multivariate_normal([0, 0], np.eye(2)).sum(),
    "scipy": lambda draw: stats.norm.rvs(random_state=draw.rng),
    "beside a seed": lambda draw: seeded(draw).normal(size=draw.size) + 2 * draw.rng.normal(),
    "np.random": lambda draw: np.random.normal(),  # noqa: NPY002
}
SOUND = {
    "sized": lambda draw: draw.rng.normal(size=draw.size),
    "by its arguments": lambda draw: draw.rng.poisson(np.ones(draw.size)),
    "a few runs": lambda draw: np.pad(draw.rng.normal(size=1), (0, draw.size - 1)),
    "a loop": lambda draw: np.array([draw.rng.normal() for _ in range(draw.size)]),
    "a seed": lambda draw: seeded(draw).normal(size=draw.size),
    "spawned": lambda draw: draw.rng.spawn(1)[0].normal(size=draw.size),
}


def model_of(noise, inputs="family"):
    def simulator(k, draw):
        return k * (draw("x") if INPUTS[inputs] else np.ones(draw.size)) + (1 + k) * noise(draw)

    return rs.Model(simulator, [0, 1], INPUTS[inputs], vectorized=True)


def warned(messages):
    return sum("share their noise" in str(each) for each in messages) == 1


def selected(model, procedure=None, runs=40, **options):
    batches = BATCHES if model.inputs else [{}, {}]
    return rs.select(model, batches, procedure, runs=runs, seed=0, **options)


def studied(model, procedure, runs=10):
    truth, data = ({"x": stats.expon()}, 40) if model.inputs else ({}, None)
    problem = rs.Problem(model, truth, means=[0, 1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rs.study(problem, procedure, data, runs, replications=20, max_stages=2, seed=0)
    return [each.message for each in caught]


@pytest.mark.parametrize("inputs", INPUTS)
@pytest.mark.parametrize("name", SHARED)
def test_select_compare_and_study_warn(name, inputs):
    model = model_of(SHARED[name], inputs)
    assert warned(selected(model).warnings)
    assert warned(rs.compare(model, BATCHES[0] if model.inputs else None, runs=40, seed=0).warnings)
    assert warned(studied(model, rs.Anytime()))


@pytest.mark.parametrize("inputs", ["none", "family"])
@pytest.mark.parametrize(
    "procedure",
    [rs.SEIU(), rs.SEIUMCB(), rs.KN(tolerance=0.1), rs.TraceDriven(repeats=3)],
    ids=repr,
)
def test_other_procedures_warn(procedure, inputs):
    model = model_of(SHARED["a small part"], inputs)
    assert warned(selected(model, procedure).warnings)
    assert warned(studied(model, procedure))


@pytest.mark.parametrize("procedure", [rs.Anytime(), rs.TraceDriven()], ids=repr)
def test_replications_that_share_a_call_are_warned_of(procedure):
    assert warned(studied(model_of(SHARED["all"]), procedure, runs=1))


def test_a_call_of_one_run_shares_nothing():
    assert not warned(selected(model_of(SHARED["all"]), rs.TraceDriven()).warnings)


@pytest.mark.slow
def test_workers_report_it():
    assert warned(selected(model_of(SHARED["all"]), workers=2).warnings)


@pytest.mark.parametrize("inputs", INPUTS)
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_simulator_gets_no_warning_and_no_extra_call(name, inputs):
    sizes = []
    result = selected(model_of(lambda draw: sizes.append(draw.size) or SOUND[name](draw), inputs))
    assert not warned(result.warnings)
    assert sum(sizes) == result.runs > 0


def test_a_lone_draw_that_is_harmless_is_probed_once_and_cleared():
    calls = itertools.count()

    def noise(draw):
        next(calls)
        return np.random.default_rng(int(1e9 * draw.rng.random())).normal(size=draw.size)

    assert not warned(selected(model_of(noise), rs.Anytime(warm_up=10**6)).warnings)
    assert next(calls) == 2 * (2 + 8)


def test_the_probe_changes_no_number():
    def unwatched(draw):
        return np.random.Generator(draw.rng.bit_generator).normal()

    found, expected = (selected(model_of(noise)) for noise in (SHARED["all"], unwatched))
    assert warned(found.warnings) and not warned(expected.warnings)
    assert found.to_dataset().estimate.equals(expected.to_dataset().estimate)


def test_the_probes_test_is_scipys():
    outputs = np.random.default_rng(0).poisson(2, (8, 64))
    assert _friedman(outputs) == pytest.approx(stats.friedmanchisquare(*outputs).pvalue)
