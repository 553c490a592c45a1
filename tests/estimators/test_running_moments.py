"""The running state against a recomputation from every observation and run."""

from types import SimpleNamespace

import numpy as np
import pytest

import rsstats as rs
from rsstats.bands._shortcuts import design_widths
from rsstats.inputs._input_model import Arrivals
from rsstats.procedures import _method
from rsstats.selection import _kernel as kernel
from rsstats.simulation._runs import Runs
from rsstats.simulation._schedules import Schedule
from rsstats.simulation._streams import Streams
from rsstats.studies._engine import Block, Experiment, Walk

DESIGNS = [0.5, 1.0, 2.0]


def simulated(procedure, seed, stages=25):
    """An irregular selection, and the (stage, outputs, a, b1, b2) of each of its runs."""
    calls = []

    def simulator(design, draw):
        a, b1, b2 = draw("a"), draw("b"), draw("b")
        output = np.sin(design * a) + design * b1 * b2 + draw.rng.normal(size=draw.size)
        calls.append((output, a, b1, b2))
        return output

    rng = np.random.default_rng(seed)
    batches = [
        {"a": rng.exponential(1, rng.integers(0, 6)), "b": rng.normal(1, 2, rng.integers(2, 9))}
        for _ in range(stages)
    ]
    batches[0]["a"] = np.empty(0)
    inputs = {"a": rs.Exponential(), "b": rs.Normal()}
    model = rs.Model(simulator, DESIGNS, inputs, vectorized=True)
    selection = rs.Selection(model, procedure, runs=rs.RandomSizes(0, 7), seed=seed)
    rows = []
    for stage, batch in enumerate(batches, 1):
        calls.clear()
        selection.update(batch)
        if calls:
            a, b = (np.concatenate([each[name] for each in batches[:stage]]) for name in "ab")
            theta = [a.mean(), b.mean(), (b**2).mean()]
            for outputs, (x, y1, y2) in zip(
                np.transpose([call[0] for call in calls]), np.transpose(calls[0][1:]), strict=True
            ):
                t = [x, (y1 + y2) / 2, (y1**2 + y2**2) / 2]
                rows.append([stage, len(a), len(b), *outputs, *t, *theta])
    a, b = (np.concatenate([each[name] for each in batches]) for name in "ab")
    return selection, np.array(rows), np.c_[a], np.c_[b, b**2]


def evidence_of(selection):
    return selection._state.own.evidence(selection._state.standing)


def regression(rows):
    outputs, t = rows[:, 3:6], rows[:, 6:9]
    design = np.c_[np.ones(len(t)), t]
    fitted = np.linalg.lstsq(design, outputs)[0]
    return fitted, outputs - design @ fitted, design


def input_part(slopes, statistic):
    return slopes.T @ np.atleast_2d(np.cov(statistic.T)) @ slopes


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("eta", [0, 0.29, 0.8])
def test_the_moving_average(eta, seed):
    selection, rows, a, b = simulated(rs.SEIUMCB(drop_rate=eta, warm_up=10**6), seed)
    result = selection.result
    window, slopes = rows[rows[:, 0] > int(eta * 25)], regression(rows)[0][1:]
    # Two runs share the error of the input estimate that was the later to have its data.
    weights = [np.mean(1 / np.maximum.outer(window[:, s], window[:, s])) for s in (1, 2)]
    cov = result.cov()
    assert result.to_dataset().estimate[-1].values == pytest.approx(window[:, 3:6].mean(axis=0))
    assert cov.su.values == pytest.approx(np.cov(rows[:, 3:6].T) / len(window))
    assert cov.iu_by_input[0].values == pytest.approx(weights[0] * input_part(slopes[:1], a))
    assert cov.iu_by_input[1].values == pytest.approx(weights[1] * input_part(slopes[1:], b))


@pytest.mark.parametrize("seed", range(3))
def test_the_recentered_estimator_is_a_least_squares_prediction(seed):
    selection, rows, a, b = simulated(rs.Anytime(warm_up=10**6), seed)
    result = selection.result
    fitted, residuals, design = regression(rows)
    point = np.r_[1, a.mean(axis=0), b.mean(axis=0)]
    leverage = point @ np.linalg.solve(design.T @ design, point)
    iu = input_part(fitted[1:2], a) / len(a) + input_part(fitted[2:], b) / len(b)
    assert result.to_dataset().estimate[-1].values == pytest.approx(point @ fitted)
    assert result.cov().iu.values == pytest.approx(iu)
    assert result.cov().su.values == pytest.approx(
        leverage * residuals.T @ residuals / (len(rows) - 4)
    )

    evidence = evidence_of(selection)
    centred = b - b.mean(axis=0)
    third = np.einsum("na,nb,nc->abc", centred, centred, centred) / len(b)
    assert evidence.input_cumulants[1][0] == pytest.approx(third)
    scores = (rows[:, 6:9] - rows[:, 9:12]) * [1, 2, 2]
    bend = np.einsum("nk,na,nb->kab", residuals, scores, scores)[:, *np.triu_indices(3)]
    assert evidence.slopes.curvature(np.arange(1), evidence.gradient)[0] == pytest.approx(
        bend / len(rows)
    )


@pytest.mark.parametrize("seed", range(3))
def test_batch_means(seed):
    selection, _, _, b = simulated(rs.Anytime(warm_up=10**6, long_run=True), seed, stages=70)
    length = 2 ** int(np.ceil(np.log2(len(b) ** 0.5)))
    means = b[: len(b) // length * length].reshape(-1, length, 2).mean(axis=1)
    assert evidence_of(selection).input_cov[1][0] == pytest.approx(length * np.cov(means.T))


@pytest.mark.parametrize(
    "procedure",
    [rs.Anytime(long_run=True), rs.SEIUMCB(drop_rate="optimal"), rs.SEIU(), rs.KN(tolerance=0.1)],
    ids=str,
)
def test_each_replication_of_a_block_is_what_it_would_be_alone(procedure):
    """A row's data and runs, fed to the kernel on their own, give that row's estimate and band."""

    problem, row = rs.problems.production_inventory(), np.array([700])
    model, sizes = problem.model, rs.RandomSizes(0, 9)
    experiment = Experiment(problem, procedure, Schedule.parse(model.inputs, sizes, sizes), 0)
    walk, alone, seen = Walk(experiment, Block(0, 1500)), kernel.init(model, procedure, 1), {}

    def spy(function, name):
        def spied(*arguments, **options):
            seen[name] = function(*arguments, **options)
            return seen[name]

        return spied

    def own_runs(runs, count):
        def own(array):
            return array[row] if len(array) > 1 else array

        draws = SimpleNamespace(
            scores=lambda: own(runs.draws.scores())[:, :, :count],
            totals=lambda: own(runs.draws.totals()),
            feature_sums=lambda: own(runs.draws.feature_sums()),
        )
        return Runs(own(runs.outputs)[:, :, :count], *map(own, runs[1:4]), draws)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_method, "simulate", spy(_method.simulate, "runs"))
        patch.setattr(walk._source, "batch", spy(walk._source.batch, "batch"))
        for _ in range(20):
            count = walk.advance().plan.runs[row]
            batch = [Arrivals(v[row, : n[row[0]]], n[row]) for v, n in seen["batch"]]
            opened = kernel.observe(procedure, alone, batch, count)
            runs = own_runs(seen["runs"], count[0]) if count[0] else None
            alone = kernel.record(procedure, opened, runs, Streams(0))
    many, one = (
        procedure.estimator.estimate(s.own.evidence(s.standing)) for s in (walk.state, alone)
    )
    assert many.mean[row] == pytest.approx(one.mean)
    designs = np.arange(10)
    widths = design_widths(procedure.band, many, row.repeat(10), designs)
    assert widths == pytest.approx(procedure.band.widths(one)[0], rel=1e-5, abs=1e-12)
