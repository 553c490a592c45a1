"""What an empirical input costs: a study's stage against a family's, and a million observations."""

from functools import partial

from timing import in_new_process, show, side_by_side

import rsstats as rs

REPLICATIONS, STAGES = 1000, 40

MILLION = """
def cost(stock, draw):
    demand = draw("demand")
    return np.maximum(stock - demand, 0) + 3 * np.maximum(demand - stock, 0)

model = rs.Model(cost, np.linspace(1.3, 1.5, 20), {"demand": rs.Empirical()}, goal="min",
                 vectorized=True)
data = np.random.default_rng(0).exponential(size=10**6)
"""
# Revising keeps all 20 designs to the end, and two million runs draw most of the observations.
SELECT = """
batches = [{"demand": part} for part in np.split(data, 100)]
result = rs.select(model, batches, rs.Anytime(revise=True), runs=20_000, seed=0)
assert result.observations["demand"] == 10**6
result.summary(result.cross_check())
"""
COMPARE = 'rs.compare(model, {"demand": data}, runs=200_000, seed=0).summary()'


def study(problem: rs.Problem, procedure: rs.Procedure) -> int:
    """The stages of all replications together."""
    sizes = {"replications": REPLICATIONS, "block_size": REPLICATIONS, "max_stages": STAGES}
    return int(rs.study(problem, procedure, 10, 10, seed=0, progress=False, **sizes).stages.sum())


if __name__ == "__main__":
    # Memory comes first, since a new process starts with its parent's peak.
    for name in ("quadratic", "production_inventory"):
        problem = f"rs.problems.{name}().empirical()"
        peak = in_new_process("", f"rs.study({problem}, None, 10, 10, replications=10**4, seed=0)")[
            1
        ]
        show(f"10,000 replications of {name} in default blocks, MB", peak, most=2000)
    for name, statement in (("select and cross-check", SELECT), ("compare", COMPARE)):
        seconds, peak = in_new_process(MILLION, statement)
        show(f"10⁶ observations, 20 designs: {name} ({seconds:.0f} s), MB", peak, most=2000)
    inventory = rs.problems.production_inventory
    for problem in (
        rs.problems.quadratic(),
        inventory(),
        inventory((1, 2, 2, 2)),
        rs.problems.queue(),
    ):
        for procedure in (rs.Anytime(alpha=0.1), rs.SEIUMCB(alpha=0.1)):
            tasks = [partial(study, each, procedure) for each in (problem, problem.empirical())]
            stages = [task() for task in tasks]
            family, empirical = side_by_side(*tasks)
            name = f"{type(procedure).__name__} on {problem.name}: a stage over a family's"
            show(name, empirical / stages[1] / (family / stages[0]), most=5)
