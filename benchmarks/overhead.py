"""A study on inventory (1, 2, 2, 2), against only drawing its data and making its runs.

The baseline is plain NumPy, with one generator and no checks. At each stage of each block it draws
the data of the replications still running, and runs them on every design that one of them still
has, as the study does. The lean baseline runs each design only where it survives.
"""

import json
from functools import partial

import numpy as np
import xarray as xr
from timing import show, side_by_side

import rsstats as rs

MEANS, SIZE, REPLICATIONS = (1, 2, 2, 2), 10, 20_000
PROBLEM = rs.problems.production_inventory(MEANS)


def study(procedure: rs.Procedure) -> xr.Dataset:
    return rs.study(
        PROBLEM, procedure, SIZE, SIZE, replications=REPLICATIONS, seed=0, progress=False
    )


def workload(results: xr.Dataset) -> list[tuple[int, np.ndarray]]:
    """For each stage of each block: the replications running, and how many have each design."""
    size = json.loads(results.attrs["settings"])["block_size"]
    lasted = results.eliminated_at.where(results.eliminated_at > 0, results.stages).values
    return [
        (int((block.max(axis=1) >= stage).sum()), (block >= stage).sum(axis=0))
        for block in np.split(lasted, REPLICATIONS // size)
        for stage in range(1, block.max() + 1)
    ]


def baseline(stages: list[tuple[int, np.ndarray]], lean: bool) -> None:
    rng, model = np.random.default_rng(0), PROBLEM.model
    assert model.simulator is not None
    for running, survivors in stages:
        for mean in MEANS:
            rng.exponential(mean, running * SIZE)
        draws = {
            n: rng.exponential(m, running * SIZE) for n, m in zip(model.inputs, MEANS, strict=True)
        }
        for design, count in zip(model.designs, survivors, strict=True):
            if count:
                some = {n: values[: count * SIZE] for n, values in draws.items()} if lean else draws
                model.simulator(design, some.__getitem__)


if __name__ == "__main__":
    for name, procedure, target in (
        ("Anytime", rs.Anytime(alpha=0.1), 3),
        ("Anytime(curvature=False)", rs.Anytime(alpha=0.1, curvature=False), None),
        ("SEIU-MCB", rs.SEIUMCB(alpha=0.1), 4),
    ):
        stages = workload(study(procedure))
        whole, same, lean = side_by_side(
            partial(study, procedure),
            partial(baseline, stages, False),
            partial(baseline, stages, True),
        )
        show(f"{name} study, over drawing and running alone", whole / same, most=target)
        show(f"{name} study, over the lean baseline", whole / lean)
