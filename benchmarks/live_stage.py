"""A live stage at t = 10,000 against one at t = 100, on identical designs that never separate."""

import copy
from functools import partial

from timing import show, side_by_side

import rsstats as rs

INVENTORY = rs.problems.production_inventory()
COST = INVENTORY.model.simulator
assert COST is not None
FAMILIES, EMPIRICAL = (
    rs.Model(lambda name, draw: COST(2, draw), ["a", "b", "c"], each.model.inputs, vectorized=True)
    for each in (INVENTORY, INVENTORY.empirical())
)
BATCHES = list(INVENTORY.batches(10, stages=10_000, seed=0))


def after(model: rs.Model, procedure: rs.Procedure, stages: int) -> rs.Selection:
    selection = rs.Selection(model, procedure, runs=10, seed=0)
    for batch in BATCHES[:stages]:
        selection.update(batch)
    return selection


def twenty_stages(copies: list[rs.Selection]) -> None:
    selection = copies.pop()
    for batch in BATCHES[:20]:
        selection.update(batch)
    KEPT.append(selection)  # freeing ten thousand stages is not part of a stage


KEPT: list[rs.Selection] = []

if __name__ == "__main__":
    for model, procedure, most in (
        (FAMILIES, rs.Anytime(), 1.2),
        (FAMILIES, rs.SEIUMCB(), 1.2),
        (FAMILIES, rs.SEIUMCB(drop_rate="optimal"), 1.2),
        (EMPIRICAL, rs.Anytime(), 1.3),
        (EMPIRICAL, rs.SEIUMCB(), 1.3),
    ):
        starts = [after(model, procedure, stages) for stages in (100, 10_000)]
        tasks = [partial(twenty_stages, [copy.deepcopy(s) for _ in range(9)]) for s in starts]
        early, late = side_by_side(*tasks, rounds=9)
        name = f"{procedure.estimator}{', empirical' * (model is EMPIRICAL)}"
        show(f"t = 10,000 over t = 100: {name}", late / early, most=most)
        KEPT.clear()
