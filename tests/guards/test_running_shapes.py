"""The running skewness and kurtosis, of pairs of designs and of gᵀD, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import rsstats as rs
from rsstats.bands._small_samples import sampling
from rsstats.estimators._input_error import Pairs
from rsstats.procedures import _method
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

pytestmark = pytest.mark.filterwarnings("error")

NEVER_LOOKS = rs.Anytime(warm_up=10**6)
SCALES = {
    "ordinary": [1, 1, 1, 1],
    "tiny": [1e-90] * 4,
    "huge": [1e90] * 4,
    "growing": [1e-40, 1e-40, 1e40, 1e40],
    "growing past the range of a fourth power": [1, 1, 1e80, 1e80],
    "growing slowly from where it is rescaled": [1e90, 3e90, 9e90, 27e90],
    "shrinking": [1e80, 1, 1, 1],
}


def evidence_of(state):
    return state.own.evidence(state.standing)


def all_pairs(designs, row=0):
    first, second = np.nonzero(~np.eye(designs, dtype=bool))
    return Pairs(np.full_like(first, row), first, second)


def standardised(sample):
    """SciPy itself overflows at these scales."""
    centred = sample - sample.mean(axis=-1, keepdims=True)
    return centred / np.abs(centred).max(axis=-1, keepdims=True)


def assert_shapes(shape, differences, rel=1e-8):
    sample = standardised(differences)
    assert shape.skewness == pytest.approx(stats.skew(sample, axis=-1), rel=rel)
    assert shape.kurtosis == pytest.approx(stats.kurtosis(sample, axis=-1, fisher=False), rel=rel)


def told(outputs, procedure=NEVER_LOOKS):
    """The selection whose stages had these `outputs` (stages, designs, runs)."""
    stages, designs, runs = outputs.shape
    model = rs.Model(None, range(designs))
    selection = rs.Selection(model, procedure, runs=runs, seed=0)
    for stage in range(stages):
        asked = selection.ask({})
        run = asked.groupby("design").cumcount()
        selection.tell(asked.assign(output=outputs[stage, asked.design.astype(int), run]))
    return selection


def assert_pairs_of(outputs, **options):
    pairs, runs = all_pairs(outputs.shape[1]), np.hstack(outputs)
    shape = evidence_of(told(outputs)._state).pair_shape(pairs)
    assert_shapes(shape, runs[pairs.first] - runs[pairs.second], **options)


@pytest.mark.parametrize("scales", SCALES.values(), ids=SCALES)
def test_pairs_at_any_scale(scales):
    outputs = np.random.default_rng(0).lognormal(size=(4, 3, 25))
    assert_pairs_of(outputs * np.array(scales)[:, None, None])


def test_designs_of_very_different_scales():
    """As when one design is charged a huge penalty."""
    outputs = np.random.default_rng(0).lognormal(size=(4, 5, 25))
    assert_pairs_of(outputs * np.array([1, 1e95, 1, 1e-90, 1e-90])[:, None])


@pytest.mark.parametrize("common_noise", [0, 10])
def test_small_differences_between_outputs_near_a_billion(common_noise):
    rng = np.random.default_rng(1)
    common = 1e9 + common_noise * rng.normal(size=(4, 1, 25))
    # A difference's variance comes from the designs' own, less 1e-13 of them for rounding.
    assert_pairs_of(common + 0.01 * rng.lognormal(size=(4, 3, 25)), rel=1e-5)


def test_a_first_run_far_from_the_others():
    """The sums are taken about the first run."""
    outputs = np.random.default_rng(2).normal(size=(4, 2, 500))
    outputs[0, 0, 0] = 1e6
    assert_pairs_of(outputs)


def test_a_block_in_which_few_replications_keep_a_design(monkeypatch):
    problem, rows = rs.problems.linear([0, 0, 0, 0], [1, 0, -1, 2], family="exponential"), 40
    schedule = Schedule.parse(problem.model.inputs, 10, rs.RandomSizes(3, 12))
    walk = Walk(Experiment(problem, NEVER_LOOKS, schedule, 0), Block(0, rows))
    made, simulate, outputs = [], _method.simulate, [[] for _ in range(rows)]
    monkeypatch.setattr(
        _method, "simulate", lambda *a, **k: made.append(simulate(*a, **k)) or made[-1]
    )
    alive = np.ones((rows, 4), dtype=bool)
    alive[3:, 1] = alive[:-2, 3] = alive[20:30, 0] = False
    for stage in range(6):
        if stage == 2:
            walk.state = walk.state.with_survivors(alive)
        runs = walk.advance().plan.runs
        for row in range(rows):
            outputs[row].append(made[-1].outputs[row, :, : runs[row]].copy())
    evidence = evidence_of(walk.state)
    for row in np.flatnonzero(alive.sum(axis=1) > 1):
        pairs, runs = all_pairs(4, row), np.hstack(outputs[row])
        pairs = Pairs(*(x[alive[row, pairs.first] & alive[row, pairs.second]] for x in pairs))
        assert_shapes(evidence.pair_shape(pairs), runs[pairs.first] - runs[pairs.second])


def data_kurtosis(family, batches, g):
    """That of gᵀD, as the band reads it."""
    model = rs.Model(lambda k, draw: draw.rng.random(), [0, 1], {"x": family})
    selection = rs.Selection(model, NEVER_LOOKS, runs=1, seed=0)
    for batch in batches:
        selection.update({"x": batch})
    evidence, g = evidence_of(selection._state), np.array([g], dtype=float)
    third = np.einsum("pa,pb,pc,pabc->p", g, g, g, evidence.input_cumulants[0])
    return evidence.input_tails[0].kurtosis(np.zeros(1, dtype=int), g, third).item()


@pytest.mark.parametrize(
    "scales",
    [[1] * 4, [1e-90] * 4, [1e45] * 4, [1e-40, 1e-40, 1e40, 1e40], [1e45, 1, 1, 1]],
    ids=str,
)
def test_data_at_any_scale(scales):
    batches = np.random.default_rng(3).exponential(size=(4, 25)) * np.array(scales)[:, None]
    expected = stats.kurtosis(standardised(batches.ravel()), fisher=False)
    assert data_kurtosis(rs.Exponential(), batches, [-1 / max(scales)]) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 1e-45, 1e45])
def test_a_combination_of_two_features_of_unlike_size(scale):
    batches = np.random.default_rng(4).normal(1, 2, size=(4, 25))
    expected = stats.kurtosis(3 * batches - batches**2, axis=None, fisher=False)
    found = data_kurtosis(rs.Normal(), batches * scale, [3 / scale, -1 / scale**2])
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("features", [8, 9])
def test_beyond_eight_features_the_kurtosis_comes_from_the_skewness(features):
    rng = np.random.default_rng(5)
    family, g = rs.Categorical(range(features + 1)), rng.lognormal(size=features)
    batches = rng.integers(features + 1, size=(4, 50))
    effects = family.statistic(batches.ravel()) @ g
    exact = stats.kurtosis(effects, fisher=False)
    expected = exact if features == 8 else 3 + stats.skew(effects) ** 2
    assert data_kurtosis(family, batches, g) == pytest.approx(expected)


def dof_of(selection):
    evidence = evidence_of(selection._state)
    estimate, pairs = rs.Recentered().estimate(evidence), all_pairs(2)
    error = evidence.input_error.of_pairs(pairs, estimate.both_weights, unit=estimate.sd[pairs])
    return sampling(estimate, error, guards=True).dof


@pytest.mark.parametrize("events", [1, 5])
def test_each_rare_event_gives_about_two_degrees_of_freedom(events):
    """With p = events/n, the kurtosis less 1 is (1 − 2p)²/(p(1 − p)), or about 1/p."""
    sample, p = (np.arange(400) % (400 // events) == 7) * 1.0, events / 400
    expected = 2 * 400 * p * (1 - p) / (1 - 2 * p) ** 2
    assert expected == pytest.approx(2 * events, rel=0.04)
    assert dof_of(told(np.array([[sample, 0 * sample]]))) == pytest.approx(expected)

    def slope(design, parameters):
        return {"x": design}

    model = rs.Model(lambda k, draw: 0.0, [0, 1], {"x": rs.Bernoulli()}, gradient=slope)
    in_the_data = rs.Selection(model, NEVER_LOOKS, runs=500, seed=0)
    in_the_data.update({"x": sample})
    assert dof_of(in_the_data) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 1e90])
@pytest.mark.parametrize("family", [rs.Exponential(), rs.Empirical()], ids=str)
def test_saved_and_resumed_is_uninterrupted(family, scale, tmp_path):
    def profit(design, draw):
        noise = draw.stream(design).lognormal(size=draw.size)
        return scale * (design * (draw("x") - 1.5) + noise)

    model, path = rs.Model(profit, [0, 1, 5], {"x": family}, vectorized=True), tmp_path / "s.rss"
    whole = rs.Selection(model, rs.Anytime(alpha=0.1), runs=20, seed=0)
    whole.save(path)
    rng = np.random.default_rng(6)
    while len(whole.result.survivors) == 3 or (whole.stages < 8 and not whole.done):
        resumed = rs.Selection.load(path, model)
        batch = {"x": rng.exponential(size=20)}
        whole.update(batch)
        resumed.update(batch)
        resumed.save(path)
    assert resumed.result.to_dataset().identical(whole.result.to_dataset())
    assert evidence_of(rs.Selection.load(path, model)._state).keeps_shapes
