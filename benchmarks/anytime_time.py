"""A replication's time with the anytime band, over that with no guards and α shared among all."""

from functools import partial

from timing import show, side_by_side

import rsstats as rs


def study(problem: rs.Problem, procedure: rs.Procedure) -> None:
    rs.study(problem, procedure, 10, 10, replications=10_000, seed=0, progress=False)


if __name__ == "__main__":
    inventory = rs.problems.production_inventory
    procedures = rs.Anytime(alpha=0.1), rs.Anytime(alpha=0.1, rivals="all", guards=False)
    for problem in (rs.problems.quadratic(), inventory((1, 2)), inventory((1, 2, 2, 2))):
        now, plain = side_by_side(*(partial(study, problem, p) for p in procedures), rounds=5)
        show(f"Anytime on {problem.name}, over rivals='all', guards=False", now / plain)
