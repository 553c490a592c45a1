"""A selection among 1,000 designs: its peak memory, and how a stage's cost follows the survivors.

The means are spread evenly below the best, with one input and independent noise.
"""

import sys
import time

import numpy as np
from timing import in_new_process, show

import rsstats as rs


def problem(designs: int) -> rs.Problem:
    means = np.r_[0.3, np.linspace(0, -2, designs - 1)]
    return rs.problems.linear(means, np.random.default_rng(0).uniform(-1, 1, designs))


def stages(procedure: rs.Procedure, designs: int, seed: int) -> list[tuple[int, float]]:
    """The survivors that entered each look, and its seconds."""
    chosen, found, survivors = problem(designs), [], designs
    selection = rs.Selection(chosen.model, procedure, runs=30, seed=seed)
    for batch in chosen.batches(30, seed=seed):
        start = time.perf_counter()
        selection.update(batch)
        found.append((survivors, time.perf_counter() - start))
        survivors = len(selection.result.survivors)
        if selection.done:
            break
    return found


if __name__ == "__main__":
    for name in ("Anytime", "SEIUMCB"):
        procedure = getattr(rs, name)(alpha=0.1)
        small, large = ([stages(procedure, k, seed) for seed in range(5)] for k in (250, 1000))
        first = [np.median([run[0][1] for run in runs]) for runs in (small, large)]
        last = np.median([run[-1][1] for run in large])
        show(f"{name}: first look with 1,000 designs over 250", first[1] / first[0], most=16)
        show(f"{name}: first look with 1,000 designs over the last look", first[1] / last)
        setup = f"sys.path.insert(0, {sys.path[0]!r})\nimport designs"
        seconds, peak = in_new_process(setup, f"designs.stages(rs.{name}(alpha=0.1), 1000, 0)")
        show(f"{name}: peak memory of the whole selection ({seconds:.1f} s), MB", peak, most=2000)
