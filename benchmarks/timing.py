"""What the benchmarks share. Each prints ratios of things measured side by side."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable


def side_by_side(*tasks: Callable[[], object], rounds: int = 3) -> list[float]:
    """The median seconds of each task. They take turns, so a slow spell hits them all."""
    seconds: list[list[float]] = [[] for _ in tasks]
    for _ in range(rounds):
        for task, taken in zip(tasks, seconds, strict=True):
            start = time.perf_counter()
            task()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in seconds]


def in_new_process(setup: str, statement: str) -> tuple[float, float]:
    """The seconds that a statement takes, and its process's peak memory in MB."""
    code = (
        f"import resource, sys, time\nimport numpy as np, rsstats as rs\n{setup}\n"
        f"start = time.perf_counter()\n{statement}\n"
        "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss\n"
        "print(time.perf_counter() - start, peak / (1e6 if sys.platform == 'darwin' else 1e3))"
    )
    seconds, peak = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    return float(seconds), float(peak)


def show(what: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    if least is not None:
        target = f"target at least {least:g}: {'met' if value >= least else 'MISSED'}"
    elif most is not None:
        target = f"target at most {most:g}: {'met' if value <= most else 'MISSED'}"
    else:
        target = ""
    print(f"{what:<68}{value:>9.2f}  {target}", flush=True)
