"""Which observations and which noise each trial gets."""

import random

import numpy as np
import pytest

import rsstats as rs

X = {"x": rs.Empirical()}
WIDE = (-1e6, 1e6)  # bounds within which no design falls


def selection_of(model, batches, *, seed=0, runs=100, workers=1, **settings):
    procedure = rs.TraceDriven(**settings)
    selection = rs.Selection(model, procedure, runs=runs, seed=seed, workers=workers)
    for batch in batches:
        selection.update(batch)
    return selection


def cut(values, size):
    return [{"x": values[at : at + size]} for at in range(0, len(values), size)]


def trials(selection):
    return int(selection.result.to_dataset().trials[-1])


def means(selection):
    return selection.result.to_dataset().estimate.values[-1]


def total_until(limit, draw):
    """The sum of the draws up to the first that is at least `limit`. It takes arrays too."""
    total, going = 0.0, np.ones(draw.size or (), dtype=bool)
    while going.any():
        x = draw("x")
        total, going = total + going * x, going & (x < limit)
    return total


def by_hand(values, limits):
    """The outputs of `total_until` in each whole trial."""
    outputs, start = [], 0
    while (values[start:] >= max(limits)).any():
        ends = [start + np.argmax(values[start:] >= limit) + 1 for limit in limits]
        outputs.append([values[start:end].sum() for end in ends])
        start = max(ends)
    return np.array(outputs)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("size", [1, 7, 500])
def test_each_trial_starts_after_the_longest_stretch_of_the_last(vectorized, size):
    values = np.random.default_rng(0).random(500)
    model = rs.Model(total_until, [0.5, 0.8], X, vectorized=vectorized, bounds=WIDE)
    selection, expected = selection_of(model, cut(values, size)), by_hand(values, [0.5, 0.8])
    assert trials(selection) == len(expected)
    assert means(selection) == pytest.approx(expected.mean(axis=0))
    assert selection.result.runs == expected.size


@pytest.mark.parametrize("size", [3, 64, 1000])
def test_a_rare_long_trial_of_a_vectorized_simulator_overlaps_no_other(size):
    values = np.random.default_rng(1).uniform(1, 2, 1000)
    values[[200, 201, 202, 650]] = 0.25
    model = rs.Model(total_until, [0.0, 1.0], X, vectorized=True, bounds=WIDE)
    selection, expected = selection_of(model, cut(values, size)), by_hand(values, [0.0, 1.0])
    assert trials(selection) == len(expected) == 996
    assert means(selection) == pytest.approx(expected.mean(axis=0))


def noisy_length(scale, draw):
    lengths = draw.rng.geometric(0.3, draw.size)
    return sum(scale * draw("x") * (k < lengths) for k in range(np.max(lengths)))


def global_noise(scale, draw):
    return sum(scale * draw("x") for _ in range(random.randint(1, 6))) * np.ones(draw.size or ())


def fixed_length(scale, draw):
    return scale * (draw("x") - draw("x")) * draw.stream(scale).normal(size=draw.size)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("simulator", [noisy_length, global_noise, fixed_length])
def test_noise_follows_the_trial_however_the_record_is_cut(simulator, vectorized):
    values = np.random.default_rng(2).random(200)
    model = rs.Model(simulator, [1, 2], X, vectorized=vectorized, bounds=WIDE)
    whole, *others = (selection_of(model, cut(values, size), repeats=2) for size in (200, 1, 13))
    for other in others:
        assert trials(other) == trials(whole)
        assert means(other) == pytest.approx(means(whole), rel=1e-12)
        assert not other.result.outcome.faults
    assert means(selection_of(model, cut(values, 200), repeats=2, seed=1))[0] != means(whole)[0]


def test_noise_that_cannot_be_repeated_is_reported():
    lengths = iter([9, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1] * 9)
    model = rs.Model(lambda k, draw: sum(draw("x") for _ in range(next(lengths))), [1, 2], X)
    warnings = selection_of(model, cut(np.arange(6.0), 3)).result.warnings
    assert any("short trials are favoured" in each for each in warnings)


@pytest.mark.parametrize("vectorized", [False, True])
def test_repeats_share_the_data_and_not_the_noise(vectorized):
    def output(weight, draw):
        return draw("x") + weight * draw.rng.normal(size=draw.size)

    values = np.random.default_rng(3).normal(size=400)
    model = rs.Model(output, [0, 1], X, vectorized=vectorized, bounds=WIDE)
    result = selection_of(model, cut(values, 400), repeats=8).result
    assert result.runs == 400 * 8 * 2
    assert result.to_dataset().estimate.values[-1, 0] == pytest.approx(values.mean())
    variance = 400 * result.cov(reference=0).total.item()
    assert variance == pytest.approx(1 / 8, rel=4 * np.sqrt(2 / 400))


def test_what_a_fallen_design_read_is_used_up():
    def output(design, draw):
        first = draw("x")
        if design == "greedy" and first == 3:
            while draw("x") < 5:
                pass
        seen.append(first)
        return float(design != "greedy")

    seen = []
    model = rs.Model(output, ["a", "b", "greedy"], X, bounds=(0, 1))
    selection = selection_of(model, [{"x": [0] * 40 + [3, 1, 1]}])
    assert selection.result.survivors == ["a", "b"]
    seen.clear()
    selection.update({"x": [8, 9]})
    assert seen == [3, 3, 8, 8, 9, 9]


@pytest.mark.parametrize("vectorized", [False, True])
def test_trials_shorten_once_the_longest_design_has_fallen(vectorized):
    def output(draws, draw):
        return 0 * sum(draw("x") for _ in range(draws)) + (draws < 5)

    model = rs.Model(output, [1, 2, 5], X, vectorized=vectorized, bounds=(0, 1))
    found = selection_of(model, cut(np.ones(400), 200)).result.to_dataset()
    assert found.trials.values.tolist() == [40, 140]


@pytest.mark.parametrize("reaction", ["swallow", "wrap", "none"])
def test_a_simulator_never_sees_a_value_that_was_not_recorded(reaction):
    def output(design, draw):
        try:
            return design * total_until(5, draw)
        except BaseException as error:
            if reaction == "wrap":
                raise RuntimeError("a library's own error") from error
            return -1.0 if reaction == "swallow" else None

    selection = selection_of(rs.Model(output, [1, 2], X), [{"x": [1, 2]}, {"x": [3]}])
    assert trials(selection) == 0
    selection.update({"x": [7, 1]})
    assert means(selection).tolist() == [13, 26]


def test_a_simpy_process_can_run_out_of_data():
    simpy = pytest.importorskip("simpy")

    def last_arrival(customers, draw):
        def arrivals():
            for _ in range(customers):
                yield env.timeout(draw("x"))

        env = simpy.Environment()
        env.process(arrivals())
        env.run()
        return env.now

    selection = selection_of(rs.Model(last_arrival, [2, 3], X), cut(np.arange(1.0, 8), 2))
    assert means(selection).tolist() == [(3 + 9) / 2, (6 + 15) / 2]


def test_a_vectorized_simulator_takes_a_large_batch_in_a_few_calls():
    sizes = []

    def output(design, draw):
        sizes.append(draw.size)
        return design * draw("x") * draw("x")

    values = np.random.default_rng(4).random(100_001)
    selection = selection_of(rs.Model(output, [1, 2], X, vectorized=True), [{"x": values}])
    assert len(sizes) < 100 and trials(selection) == 50_000
    assert means(selection)[0] == pytest.approx((values[:-1:2] * values[1::2]).mean())


@pytest.mark.parametrize("vectorized", [False, True])
def test_families_categories_and_paired_fields_are_read_as_they_came(vectorized):
    def output(design, draw):
        visit, count = draw("visit"), draw("count")
        assert np.asarray(count).dtype.kind == "i"
        return design * (visit.stay * (visit.plug == "fast") + count * (draw("day") == "sun"))

    inputs = {
        "visit": rs.Empirical(fields=("stay", "plug")),
        "count": rs.Poisson(),
        "day": rs.Categorical(["sat", "sun"]),
    }
    batches = [
        {"visit": {"stay": [1, 2], "plug": ["ac", "ac"]}, "count": [10, 20, 30]},
        {"visit": {"stay": [4.5], "plug": ["fast"]}, "day": ["sun", "sat", "sun", "sun"]},
    ]
    selection = selection_of(rs.Model(output, [1, 2], inputs, vectorized=vectorized), batches)
    assert means(selection) == pytest.approx(np.array([1, 2]) * (10 + 34.5) / 3)
    assert selection.result.parameters == {"visit": {}, "count": {}, "day": {}}


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("inputs", [{}, X], ids=["no inputs", "never drawn"])
def test_runs_gives_the_trials_where_no_data_are_used(inputs, vectorized):
    def coin(p, draw):
        return draw.rng.random(draw.size) < p

    model = rs.Model(coin, [0.5, 0.51], inputs, vectorized=vectorized, bounds=WIDE)
    batch = dict.fromkeys(inputs, (1.0, 2.0))
    result = selection_of(model, [batch] * 4, runs=[25, 0, 40]).result
    assert result.to_dataset().trials.values.tolist() == [25, 25, 65, 90]
    assert any("no run has drawn it" in each for each in result.warnings) == bool(inputs)


def test_trials_that_seldom_draw_are_not_held_to_runs():
    model = rs.Model(lambda k, draw: draw("x") if draw.rng.random() < 0.5 else 0.0, [1, 2], X)
    result = selection_of(model, cut(np.ones(60), 20), runs=1).result
    assert result.outcome.trials.used.tolist() == [60]


def rarely_long(design, draw):
    """Three draws more in 1% of the runs, which only the noise decides. The mean is 0.01."""
    long = draw.rng.random(draw.size) < 0.01
    for _ in range(4 if long.any() else 1):
        draw("x")
    return design * long


@pytest.mark.slow
def test_a_shared_call_that_runs_out_keeps_its_long_trial():
    """With one observation a stage, the first long trial of each block always runs out."""
    from rsstats.selection import _kernel as kernel
    from rsstats.simulation._schedules import Schedule
    from rsstats.studies._engine import Block, Experiment, Walk

    model = rs.Model(rarely_long, [0, 1], {"x": rs.Exponential()}, vectorized=True, bounds=WIDE)
    problem, procedure = rs.Problem(model, {"x": 1.0}), rs.TraceDriven()
    experiment, held = Experiment(problem, procedure, Schedule.parse(["x"], 1, 1), 0), 0
    for number in range(12):
        walk = Walk(experiment, Block(number, 40))
        while not walk.state.own.progress.pace.varies:
            walk.advance()
        before = walk.state.own.progress
        if before.joint.any():
            held += 1
            for _ in range(3):
                walk.advance()
            assert (walk.state.own.progress.made > before.made)[before.joint].all()
            means = kernel.conclude(procedure, walk.state).means
            assert means[before.joint].any()
    assert held >= 5


@pytest.mark.slow
def test_a_waiting_call_outlasts_the_replications_and_designs_that_finish_meanwhile():
    def output(design, draw):
        rarely_long(0, draw)
        return draw.stream(design).random(draw.size) < (0.0, 0.5, 1.0)[design]

    model = rs.Model(output, range(3), {"x": rs.Exponential()}, vectorized=True, bounds=(0, 1))
    problem = rs.Problem(model, {"x": 1.0}, means=[0, 0.5, 1])
    procedure, data = rs.TraceDriven(alpha=0.5, tolerance=0.3), rs.RandomSizes(0, 4)
    results = rs.study(problem, procedure, data, replications=240, block_size=6, seed=0)
    assert results.finished.all() and results.correct.mean() >= 0.5
    assert rs.replay(results, 100, problem).sizes["stage"] == results.stages[100]


def test_replications_have_their_own_places_and_waste_no_data():
    def study(vectorized):
        inputs = {"x": rs.Exponential()}
        model = rs.Model(total_until, [0.1, 1.0], inputs, vectorized=vectorized)
        problem, data = rs.Problem(model, {"x": 1.0}, means=[1.1, 2.7]), rs.RandomSizes(0, 30)
        return rs.study(problem, rs.TraceDriven(), data, replications=40, block_size=40, seed=0)

    one_at_a_time, vectorized = study(False), study(True)
    assert vectorized.equals(one_at_a_time) and vectorized.correct.all()


def test_shared_calls_give_a_study_the_trials_of_single_ones():
    def output(draws, draw):
        return np.minimum(sum(draw("x") for _ in range(draws)) / draws, 1) - 0.1 * draws

    def study(vectorized):
        inputs = {"x": rs.Exponential()}
        model = rs.Model(output, [1, 2, 6], inputs, vectorized=vectorized, bounds=(-1, 1))
        problem, data = (
            rs.Problem(model, {"x": 1.0}, means=[0.53, 0.53, 0.24]),
            36,
        )
        settings = {"replications": 12, "block_size": 12, "max_stages": 20, "seed": 0}
        return rs.study(problem, rs.TraceDriven(alpha=0.3), data, **settings)

    one_at_a_time, vectorized = study(False), study(True)
    assert vectorized.equals(one_at_a_time)
    assert len(np.unique(vectorized.eliminated_at.sel(design=6))) > 3


@pytest.mark.slow
@pytest.mark.parametrize("vectorized", [False, True])
def test_workers_change_nothing(vectorized):
    def output(design, draw):
        noise = 0 if vectorized else draw.rng.random()
        return sum(draw("x") for _ in range(design)) + noise

    batches = cut(np.random.default_rng(5).random(150), 50)
    model = rs.Model(output, [1, 3, 2], X, vectorized=vectorized, bounds=WIDE)
    here, spread = (selection_of(model, batches, workers=n).result.to_dataset() for n in (1, 2))
    assert here.identical(spread)
