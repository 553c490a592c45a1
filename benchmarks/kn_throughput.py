"""A KN++ study on one core, against sim-tools (the `bench` extra), a speed baseline only."""

from sim_tools.ovs.indifference_zone import KNPlusPlus
from sim_tools.ovs.toy_models import custom_gaussian_model
from timing import show, side_by_side

import rsstats as rs

# The means are far above 0 because sim-tools' variances are wrong for negative outputs.
MEANS = [10.25] + [10.0] * 9
THEIRS, OURS = 300, 30_000


def theirs() -> None:
    for _ in range(THEIRS):
        KNPlusPlus(custom_gaussian_model(MEANS, [1.0] * 10), 10, 0.25, 0.05, 10).solve()


def ours() -> None:
    procedure = rs.KNPlusPlus(alpha=0.05, tolerance=0.25, n0=10)
    rs.study(rs.problems.linear(MEANS), procedure, replications=OURS, seed=0, progress=False)


if __name__ == "__main__":
    slow, fast = side_by_side(theirs, ours, rounds=5)
    show("KN++ replications a second, over sim-tools'", slow / THEIRS / (fast / OURS), least=100)
