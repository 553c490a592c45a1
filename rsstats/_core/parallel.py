"""Running independent tasks here, in local processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from rsstats._core.cluster import connected, run_on_cluster
from rsstats._core.folders import users_folder
from rsstats._core.packing import packed, run_packed

Item = TypeVar("Item")
Value = TypeVar("Value")


def worker_count(workers: int) -> int:
    """The processes that `workers` stands for: −1 is one for each core."""
    return workers if workers > 0 else os.cpu_count() or 1


def runs_here(tasks: int, workers: int, scheduler: Any) -> bool:
    """Whether `run_tasks` stays in this process."""
    return not tasks or (scheduler is None and (workers == 1 or tasks == 1))


def run_tasks(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int = 1,
    scheduler: Any = None,
) -> Iterator[tuple[int, Value]]:
    """Yield (index, `function(items[index])`) in the order in which they finish."""
    if runs_here(len(items), workers, scheduler):
        yield from enumerate(map(function, items))
    elif scheduler is not None:
        with connected(scheduler) as client:
            yield from run_on_cluster(client, packed(function), items)
    else:
        import joblib

        code, folder = packed(function), users_folder()  # a worker may be older than a chdir
        with joblib.parallel_config(backend="loky"):
            parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
            task = joblib.delayed(run_packed)
            yield from parallel(task(code, *each, folder) for each in enumerate(items))


def map_tasks(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int = 1,
    scheduler: Any = None,
) -> list[Value]:
    """`run_tasks`, in the order of `items`."""
    found = dict(run_tasks(function, items, workers=workers, scheduler=scheduler))
    return [found[index] for index in range(len(items))]
