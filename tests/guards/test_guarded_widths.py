"""The guarded widths against a plain computation from every observation and run."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import optimize, stats

import rsstats as rs
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk

ALPHA, WARM_UP = 0.1, 30
FAMILIES = {"a": rs.Exponential(), "b": rs.Normal()}
TRUTHS = {"a": 1.0, "b": {"mean": 1.0, "sd": 2.0}}


def statistic(name, values):
    return np.c_[values] if name == "a" else np.c_[values, values**2]


def inverse_information(name, theta):
    """The covariance of D in the fitted family."""
    if name == "a":
        return np.array([[theta[0] ** 2]])
    mean, var = theta[0], theta[1] - theta[0] ** 2
    return var * np.array([[1, 2 * mean], [2 * mean, 2 * var + 4 * mean**2]])


def logged_model(log, designs, names, gradient="regression", gap=0.0):
    """Skewed in its data and its noise. Each call logs its design, outputs and draws."""

    def simulator(design, draw):
        drawn = {name: draw(name) for name in names}
        output = (design - 1) * (draw.rng.lognormal(0, 0.8, draw.size) - np.exp(0.32))
        output += draw.stream(design).normal(-gap * design**3, 0.5, draw.size)
        if "a" in drawn:
            output += (2 - design) * (drawn["a"] - 1) + 0.2 * design * (drawn["a"] ** 2 - 2)
        if "b" in drawn:
            output += (design % 2) * (drawn["b"] ** 2 - 5) / 5 - 0.3 * design * (drawn["b"] - 1)
        log.append((design, output, drawn))
        return output

    inputs = {name: FAMILIES[name] for name in names}
    return rs.Model(simulator, range(designs), inputs, gradient=gradient, vectorized=True)


class Record:
    """One replication: each input's D, and each run's outputs, D and the θ̂ that it used."""

    def __init__(self, names, gradient="regression"):
        self.regressed, self.outputs, self.first = gradient == "regression", {}, None
        self.data, self.drawn, self.used = (
            {name: statistic(name, np.empty(0)) for name in names} for _ in range(3)
        )

    def add(self, batch, calls):
        for name, values in batch.items():
            self.data[name] = np.r_[self.data[name], statistic(name, values)]
        for design, outputs, _ in calls:
            self.outputs[design] = np.r_[self.outputs.get(design, []), outputs]
        for name, values in calls[0][2].items() if calls else ():
            self.drawn[name] = np.r_[self.drawn[name], statistic(name, values)]
            theta = np.tile(self.data[name].mean(axis=0), (len(values), 1))
            self.used[name] = np.r_[self.used[name], theta]
        if self.first is None and self.sizes.min() >= WARM_UP:
            self.first = self.sizes

    @property
    def sizes(self):
        """Each input's observations, and then the runs."""
        return np.array(
            [*map(len, self.data.values()), max(map(len, [[], *self.outputs.values()]))]
        )


class Pair(NamedTuple):
    estimate: float
    runs: np.ndarray
    effects: list  # gᵀD of each input's observations
    variances: np.ndarray  # each input's part of v, and then the runs'
    explained: float
    dof: int
    bend: float


def pair(record, i, j):
    y, names = record.outputs[i] - record.outputs[j], list(record.data)
    m, theta = len(y), {name: d.mean(axis=0) for name, d in record.data.items()}
    t = np.hstack([np.empty((m, 0)), *record.drawn.values()])
    now = np.concatenate([[], *theta.values()])
    scores = {name: record.drawn[name] - record.used[name] for name in names}
    if record.regressed:
        design, point = np.c_[np.ones(m), t], np.r_[1, now]
        fitted, dof = np.linalg.lstsq(design, y, rcond=None)[0], m - 1 - t.shape[1]
        g, noise = fitted[1:], ((y - design @ fitted) ** 2).sum() / dof
        estimate = point @ fitted
        of_runs = noise * point @ np.linalg.solve(design.T @ design, point)
    else:
        covs = {name: np.cov(y, scores[name].T)[0, 1:] for name in names}
        g = np.concatenate(
            [np.linalg.solve(inverse_information(n, theta[n]), covs[n]) for n in names]
        )
        estimate = y.mean() + g @ (now - np.hstack(list(record.used.values())).mean(axis=0))
        noise, of_runs, dof = y.var(ddof=1), y.var(ddof=1) / m, m - 1
    slopes = dict(
        zip(names, np.split(g, np.cumsum([len(x) for x in theta.values()])), strict=False)
    )
    effects = [record.data[name] @ slopes[name] for name in names]
    variances = np.array([*(e.var(ddof=1) / len(e) for e in effects), of_runs])
    pull = sum(scores[name] @ slopes[name] / len(record.data[name]) for name in names)
    bend = np.mean((y - y.mean() - (t - t.mean(axis=0)) @ g) * pull**2) / variances.sum() ** 1.5
    dof = min([dof, *(len(e) - 1 for e in effects)])
    return Pair(estimate, y, effects, variances, max(y.var(ddof=1) - noise, 0), dof, bend)


def doubled_if_positive(skewness):
    return 2 * skewness if skewness > 0 else skewness


def width(record, p, z, *, guards=True, curvature=True, one_look=False):
    """From the normal point z."""
    m, v, dof = len(p.runs), p.variances.sum(), p.dof
    third = sum(stats.moment(e, 3) / len(e) ** 2 for e in p.effects)
    if guards:
        kurtosis = stats.kurtosis(p.runs, fisher=False)
        of_data, of_runs = p.variances[:-1], p.variances[-1] + 2 * kurtosis * p.explained / m**2
        exposed = of_runs + (0 if record.regressed else 2 * of_data.sum())
        if one_look:  # a sample skewness has the standard error √(6/n)
            parts = zip([*of_data, of_runs], record.sizes, strict=True)
            error = sum(np.sqrt(6 / n) * part**1.5 / np.sqrt(n) for part, n in parts)
            third = doubled_if_positive(third) + 2 * error
        third += doubled_if_positive(stats.skew(p.runs)) * exposed * np.sqrt(of_runs / m)
        doubt = exposed**2 * (kurtosis - 1) / m
        for part, e in zip(of_data, p.effects, strict=True):
            doubt += part**2 * (stats.kurtosis(e, fisher=False) - 1) / len(e)
        v = of_data.sum() + of_runs
        dof = np.clip(2 * v**2 / doubt, 1, dof)
    kappa, t = third / v**1.5, stats.t.isf(stats.norm.sf(z), dof)
    growth = max(p.bend + min(kappa, 0) / 2, 0) if curvature else 0
    return (t + max(kappa, 0) * (2 * t**2 + 1) / 6) * (1 + t * growth) * np.sqrt(v)


def anytime_widths(record, designs, rivals, **options):
    def one(i, j):
        p = pair(record, i, j)
        r = p.variances @ (record.sizes / record.first) / p.variances.sum()
        z = np.sqrt(2 * (1 + 1 / r) * np.log(np.sqrt(1 + r) * rivals / (2 * ALPHA) + 1))
        return width(record, p, z, **options)

    return np.array([[one(i, j) if i != j else 0 for j in designs] for i in designs])


def some_data(rng, names, size):
    batch = {"a": rng.exponential(1, size), "b": rng.normal(1, 2, 2 * size)}
    return {name: batch[name] for name in names}


CASES = [("", "regression"), ("a", "regression"), ("ab", "regression"), ("ab", "likelihood_ratio")]


@pytest.mark.parametrize(
    ("names", "gradient", "options"),
    [
        *((*case, {}) for case in CASES),
        ("ab", "regression", {"curvature": False}),
        ("ab", "regression", {"guards": False}),
        ("ab", "regression", {"rivals": "all"}),
    ],
    ids=str,
)
def test_every_look_of_a_selection_as_its_designs_fall(names, gradient, options):
    log, seen, rng = [], {}, np.random.default_rng(0)

    class Watched(rs.Anytime):
        def decide(self, state, standing):
            decision = super().decide(state, standing)
            seen["widths"] = decision.widths
            return decision

    model, record = logged_model(log, 4, names, gradient, gap=0.1), Record(names, gradient)
    procedure = Watched(alpha=ALPHA, **options)
    selection = rs.Selection(model, procedure, runs=rs.RandomSizes(10, 40), seed=0)
    steps = {name: value for name, value in options.items() if name != "rivals"}
    alive, contests = list(range(4)), set()
    while not selection.done and selection.stages < 10:
        log.clear()
        selection.update(batch := some_data(rng, names, rng.integers(10, 30)))
        record.add(batch, list({call[0]: call for call in log}.values()))
        if record.first is None:
            assert seen["widths"] is None
            continue
        widths = anytime_widths(
            record, alive, 3 if "rivals" in options else len(alive) - 1, **steps
        )
        assert seen["widths"][0] == pytest.approx(widths, rel=1e-7)
        contests.add(len(alive))
        leads = np.array(
            [[pair(record, i, j).estimate if i != j else 0 for j in alive] for i in alive]
        )
        alive = [i for i, reach in zip(alive, leads + widths, strict=True) if reach.min() >= 0]
        assert selection.result.survivors == alive
    assert len(contests) > 1


@pytest.mark.parametrize(("names", "gradient"), CASES)
def test_replications_with_unequal_runs_and_data(names, gradient, monkeypatch):
    log, rows, sizes = [], 6, rs.RandomSizes(1, 14)
    model, procedure = logged_model(log, 3, names, gradient), rs.Anytime(alpha=ALPHA)
    problem = rs.Problem(model, {name: TRUTHS[name] for name in names}, means=[0, 0, 0])
    schedule = Schedule.parse(model.inputs, sizes if names else None, sizes)
    walk = Walk(Experiment(problem, procedure, schedule, 0), Block(0, rows))
    records, batches, make = [Record(names, gradient) for _ in range(rows)], [], walk._source.batch
    monkeypatch.setattr(walk._source, "batch", lambda *a: batches.append(make(*a)) or batches[-1])
    for _ in range(12):
        log.clear()
        runs = walk.advance().plan.runs
        for row, record in enumerate(records):
            own = slice(row, rows * runs[row], rows)
            calls = [
                (design, outputs[own], {name: x[own] for name, x in drawn.items()})
                for design, outputs, drawn in log[-3:]
            ]
            arrivals = zip(names, batches[-1] if names else (), strict=True)
            record.add({name: values[row, : n[row]] for name, (values, n) in arrivals}, calls)
    estimate = procedure.estimator.estimate(walk.state.own.evidence(walk.state.standing))
    expected = np.array([anytime_widths(record, range(3), 2) for record in records])
    assert procedure.band.widths(estimate) == pytest.approx(expected, rel=1e-7)
    assert len({record.sizes[-1] for record in records}) > 2


def dunnett_point(record, i, designs, alpha):
    """For one or two rivals."""
    rivals = [j for j in range(designs) if j != i]
    if len(rivals) == 1:
        return stats.norm.isf(alpha)
    a, b, c = (pair(record, *ends).variances.sum() for ends in [*((i, j) for j in rivals), rivals])
    rho = (a + b - c) / (2 * np.sqrt(a * b))
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]])
    return optimize.brentq(lambda z: both.cdf([z, z]) - (1 - alpha), 0, 5)


@pytest.mark.parametrize("designs", [2, 3])
@pytest.mark.parametrize(("names", "gradient"), CASES)
def test_the_intervals_of_compare(names, gradient, designs):
    log, record = [], Record(names, gradient)
    data = some_data(np.random.default_rng(1), names, 25)
    model = logged_model(log, designs, names, gradient)
    found = rs.compare(model, data or None, runs=200, alpha=0.05, seed=1).to_dataset().upper[-1]
    record.add(data, list({call[0]: call for call in log}.values()))
    for i in range(designs):
        z = dunnett_point(record, i, designs, 0.05)
        pairs = [pair(record, i, j) for j in range(designs) if j != i]
        upper = min(p.estimate + width(record, p, z, one_look=True) for p in pairs)
        assert upper > 0 and found[i] == pytest.approx(upper, rel=1e-7 if designs == 2 else 1e-3)
