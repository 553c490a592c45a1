"""How often the cross-check refutes a right choice, and how often a wrong one, at α = 0.05.

    python benchmarks/cross_check.py [REPLICATIONS]

The first table fixes the choice beforehand, on data that are sound. Most of its choices fall short
of the best by just the tolerance: there a refutation is wrong, and yet likeliest. A confirmation
would be wrong if the tolerance were any smaller, so that rate should be small there too. The second
table lets `Anytime` choose.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

import rsstats as rs


@dataclass(frozen=True)
class Nothing:
    """The state of a method that learns nothing."""


class Chooses(rs.Method):
    """Picks the design at one position, whatever the runs show."""

    def __init__(self, position, tolerance, long_run=False):
        self.position, self.tolerance, self.long_run = position, tolerance, long_run

    def init(self, model, rows):
        return Nothing()

    def update(self, state, stage):
        return state

    def decide(self, state, standing):
        means = np.broadcast_to(standing.columns == self.position, standing.survivors.shape)
        return rs.Decision(1.0 * means, status=np.full(len(means), rs.Status.BUDGET_SPENT))


class Case(NamedTuple):
    """A model of costs, its true `costs`, and how to make one data set."""

    model: rs.Model
    costs: np.ndarray
    data: Callable


def stock(truth, size, designs, penalty, family):
    def cost(level, draw):
        left = level - draw("demand")
        return np.maximum(left, -penalty * left)

    short = [truth.expect(lambda x, level=level: x - level, lb=level) for level in designs]
    costs = np.array(designs) - truth.mean() + (1 + penalty) * np.array(short)
    model = rs.Model(cost, designs, {"demand": family}, goal="min", vectorized=True)
    return Case(model, costs, lambda rng: {"demand": truth.rvs(size, random_state=rng)})


def normal(size, designs=(80, 90, 100, 110, 120)):
    return stock(stats.norm(100, 20), size, designs, 1, rs.Normal())


def skewed(size, family):
    return stock(stats.lognorm(1, scale=10), size, (20, 35, 50, 65, 80), 19, family)


def serial(size):
    def data(rng):
        shocks = rng.normal(0, 20 * np.sqrt(1 - 0.6**2), size + 100)
        return {"demand": 100 + signal.lfilter([1], [1, -0.6], shocks)[100:]}

    return normal(size)._replace(data=data)


def rare(size):
    """Cover for 1 is worth its price against a loss of 150 that comes once in 100."""

    def cost(cover, draw):
        return cover + (1 - cover) * 150 * (draw("load") > -np.log(0.01))

    model = rs.Model(cost, [0, 1], {"load": rs.Exponential()}, goal="min", vectorized=True)
    return Case(model, np.array([1.5, 1]), lambda rng: {"load": rng.exponential(size=size)})


def queue(size):
    """The mean wait of 20 customers, and the price of the server's speed."""

    def cost(speed, draw):
        wait = total = 0
        for _ in range(20):
            wait = np.maximum(wait + draw("work") / speed - draw("gap"), 0)
            total = total + wait
        return total / 20 + 2 * speed

    def true_cost(speed):
        rng = np.random.default_rng(0)
        return cost(speed, lambda name: rng.exponential(size=2_000_000)).mean()

    speeds, inputs = (1.2, 1.5, 1.8, 2.1), {"work": rs.Exponential(), "gap": rs.Exponential()}
    model = rs.Model(cost, speeds, inputs, goal="min", vectorized=True)
    costs = np.array([true_cost(speed) for speed in speeds])
    return Case(model, costs, lambda rng: {name: rng.exponential(size=size) for name in inputs})


def refills(size):
    """One run at a time, with the draws that it takes to empty a tank: 1 + its size on average."""

    def cost(tank, draw):
        left, served = tank, 0
        while left > 0:
            left, served = left - draw("use"), served + 1
        return tank**2 / 6 - served

    tanks = np.array([1.0, 3.0, 5.0])
    model = rs.Model(cost, tanks, {"use": rs.Exponential()}, goal="min")
    return Case(model, tanks**2 / 6 - 1 - tanks, lambda rng: {"use": rng.exponential(size=size)})


def two_humps(size):
    """Three days in four are quiet, and the model takes demand as normal."""
    quiet, busy = (
        stock(stats.norm(m, 3), size, range(20, 61, 5), 2, rs.Normal()) for m in (20, 60)
    )

    def data(rng):
        return {"demand": rng.normal(np.where(rng.random(size) < 0.75, 20, 60), 3)}

    return Case(quiet.model, 0.75 * quiet.costs + 0.25 * busy.costs, data)


def paired(size):
    """Two times that are correlated at 0.85, and that the model draws apart."""

    def cost(allowed, draw):
        left = allowed - draw("pick") - draw("pack")
        return np.maximum(left, -30 * left)

    def data(rng):
        times = rng.multivariate_normal([50, 50], [[100, 85], [85, 100]], size)
        return {"pick": times[:, 0], "pack": times[:, 1]}

    total = stock(stats.norm(100, np.sqrt(370)), size, (115, 125, 135, 145), 30, rs.Normal())
    inputs = {"pick": rs.Normal(), "pack": rs.Normal()}
    model = rs.Model(cost, total.model.designs, inputs, goal="min", vectorized=True)
    return Case(model, total.costs, data)


def fixed(case, position, long_run=False):
    """The case, and a method that chooses this design with a tolerance of just its shortfall."""
    return case, Chooses(position, case.costs[position] - case.costs.min(), long_run)


def replicate(case, method, seed):
    """Whether the choice was right, the verdict, and whether a change over time was reported."""
    data = case.data(np.random.default_rng(seed))
    size = len(next(iter(data.values())))
    batches = [{name: x[k : k + 50] for name, x in data.items()} for k in range(0, size, 50)]
    result = rs.select(case.model, batches, method, seed=seed)
    check = result.cross_check()
    right = case.costs[check.choice] - case.costs.min() <= check.tolerance
    return right, check.verdict == "refuted", check.verdict == "confirmed", check.changed_over_time


def report(name, case, method, right, replications):
    """One row: the rates among the choices that were `right`, or among those that were not."""
    found = np.array([replicate(case, method, seed) for seed in range(replications)])
    found = found[found[:, 0] == right, 1:]
    rates = found.mean(axis=0)
    errors = np.sqrt(rates * (1 - rates) / len(found))
    cells = (f"{100 * p:5.1f} ± {100 * e:3.1f}" for p, e in zip(rates, errors, strict=True))
    print(f"{name:<46}{len(found):>8}", *cells, sep="   ", flush=True)


if __name__ == "__main__":
    replications = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"{'% of':<46}{'choices':>8}{'refuted':>14}{'confirmed':>14}{'changed':>14}")
    for name, (case, method) in {
        "the best by a clear gap, 300": fixed(normal(300), 2),
        "a tie, 300": fixed(normal(300, (70, 90, 110, 130)), 1),
        "at the tolerance, 300": fixed(normal(300), 3),
        "skewed, too much stock, 100": fixed(skewed(100, rs.LogNormal()), 4),
        "skewed, too little stock, 100": fixed(skewed(100, rs.LogNormal()), 1),
        "cover for a 1% event, 100": fixed(rare(100), 1),
        "a queue, too fast, 900": fixed(queue(900), 3),
        "varying draws, one run at a time, 600": fixed(refills(600), 2),
        "serially dependent, long_run, 900": fixed(serial(900), 3, long_run=True),
        "serially dependent, no long_run, 900": fixed(serial(900), 3),
    }.items():
        report(name, case, method, True, replications)
    print()
    for name, (case, tolerance, right) in {
        "right choices, the right family, 1,000": (skewed(1000, rs.LogNormal()), 3, True),
        "wrong choices, Normal for two humps, 500": (two_humps(500), 1, False),
        "wrong choices, correlated inputs, 600": (paired(600), 1, False),
    }.items():
        report(name, case, rs.Anytime(tolerance=tolerance), right, replications)
