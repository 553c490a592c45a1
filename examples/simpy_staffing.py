"""How many agents should staff a help desk? A SimPy model (pip install simpy).

Callers arrive for two hours, and all are served. An agent costs 60 for the shift, and a minute of
a caller's wait costs 1. The gaps between calls and their lengths are estimated from each day's log.

The simulation is ordinary SimPy: `draw` is its only link to rsstats. A run makes as many draws as
it has callers, and runs are spread over workers without changing the result.

    python examples/simpy_staffing.py [WORKERS]
    rsstats select examples/simpy_staffing.py:model gap=gaps.csv service=calls.csv \\
        --by date --runs 20 --tolerance 5 --workers 4
"""

import sys

import numpy as np
import simpy

import rsstats as rs

OPEN_MINUTES, AGENT_COST = 120, 60


def shift_cost(agents, draw):
    env = simpy.Environment()
    desk = simpy.Resource(env, capacity=agents)
    waits = []

    def caller(service):
        arrived = env.now
        with desk.request() as turn:
            yield turn
            waits.append(env.now - arrived)
            yield env.timeout(service)

    def arrivals():
        while env.now + (gap := draw("gap")) < OPEN_MINUTES:
            yield env.timeout(gap)
            # Drawn on arrival, so that each caller needs the same time under every design.
            env.process(caller(draw("service")))

    env.process(arrivals())
    env.run()
    return AGENT_COST * agents + sum(waits)


model = rs.Model(
    shift_cost,
    designs=range(2, 7),
    inputs={"gap": rs.Exponential(), "service": rs.Gamma()},
    goal="min",
)


def daily_logs(days, seed):
    """Made-up logs, in place of the desk's own: a call every 2 minutes, lasting 4.5 on average."""
    rng = np.random.default_rng(seed)
    for calls in rng.poisson(60, size=days):
        yield {"gap": rng.exponential(2.0, calls), "service": rng.gamma(3.0, 1.5, calls)}


if __name__ == "__main__":
    workers = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    procedure = rs.Anytime(tolerance=5)
    result = rs.select(model, daily_logs(90, seed=0), procedure, runs=20, seed=1, workers=workers)
    print(result.summary())
