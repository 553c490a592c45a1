"""Changes that must leave a selection the same."""

import numpy as np
import pytest

import rsstats as rs

PROBLEM = rs.problems.production_inventory()
COST, LEVELS = PROBLEM.model.simulator, list(range(1, 11))
PROCEDURES = {
    "anytime": lambda scale: rs.Anytime(alpha=0.1),
    "anytime-iz": lambda scale: rs.Anytime(alpha=0.1, tolerance=0.04 * scale),
    "mcb": lambda scale: rs.SEIUMCB(alpha=0.1),
    "mcb-optimal-iz": lambda scale: rs.SEIUMCB(drop_rate="optimal", tolerance=0.04 * scale),
    "seiu-iz": lambda scale: rs.SEIU(alpha=0.1, tolerance=0.5 * scale),
    "kn": lambda scale: rs.KN(tolerance=0.04 * scale),
    "kn++": lambda scale: rs.KNPlusPlus(tolerance=0.04 * scale),
}
each_procedure = pytest.mark.parametrize("name", PROCEDURES)


def outcome(name, seed, simulator=COST, designs=LEVELS, goal="min", scale=1, level=int):
    model = rs.Model(simulator, designs, PROBLEM.model.inputs, goal=goal, vectorized=True)
    batches = PROBLEM.batches(rs.RandomSizes(0, 40), seed=seed)
    result = rs.select(model, batches, PROCEDURES[name](scale), runs=20, seed=seed)
    fell = dict(zip(map(level, designs), result.to_dataset().eliminated_at.values, strict=True))
    assert result.status != "undecided"
    return level(result.best), result.status, result.stages, fell


@each_procedure
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_order_labels_shift_scale_and_sign(name, seed):
    expected = outcome(name, seed)
    shuffled = np.random.default_rng(seed).permutation(LEVELS)
    assert outcome(name, seed, designs=shuffled) == expected
    texts = [f"0{level}" for level in LEVELS]
    assert outcome(name, seed, lambda text, draw: COST(int(text), draw), texts) == expected
    assert outcome(name, seed, lambda *a: -COST(*a), goal="max") == expected
    for shift in (1e9, -1e9):
        assert outcome(name, seed, lambda *a, c=shift: COST(*a) + c) == expected
    for scale in (1e6, 1e-6):
        assert outcome(name, seed, lambda *a, c=scale: COST(*a) * c, scale=scale) == expected


@each_procedure
@pytest.mark.parametrize("sizes", [10, rs.RandomSizes(0, 20)], ids=["equal", "random"])
def test_a_study_of_one_replication_is_a_live_selection(name, sizes):
    procedure = PROCEDURES[name](1)
    studied = rs.study(PROBLEM, procedure, sizes, sizes, replications=1, seed=5)
    live = rs.select(PROBLEM.model, PROBLEM.batches(sizes, seed=5), procedure, runs=sizes, seed=5)
    row, trace = studied.isel(replication=0), live.to_dataset()
    assert (row.selected, row.stages, row.runs) == (live.best, live.stages, live.runs)
    assert (row.eliminated_at == trace.eliminated_at).all()
    replayed = rs.replay(studied, 0, PROBLEM)
    for variable in ("estimate", "lower", "upper", "theta", "observations", "runs"):
        np.testing.assert_allclose(replayed[variable], trace[variable], rtol=1e-9, atol=1e-12)
