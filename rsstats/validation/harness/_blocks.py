"""Running the blocks of replications of many settings in one pool of workers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from rsstats._core.arguments import worker_count
from rsstats._core.parallel import run_tasks
from rsstats._core.progress import progress_bar
from rsstats.problems._problem import Problem
from rsstats.studies._engine import Block, check_spread


class Work(NamedTuple):
    """The blocks of one setting, and the function that runs one of them, perhaps on a worker."""

    problem: Problem
    blocks: Sequence[Block]
    run: Callable[[Block], Any]


def run_blocks(
    settings: Sequence[Work], title: str, workers: int, scheduler: Any, progress: bool | None
) -> list[list[Any]]:
    """For each setting, what its blocks returned, in their order whoever ran them."""
    workers = worker_count(workers)
    tasks = [(k, block) for k, work in enumerate(settings) for block in work.blocks]
    check_spread((work.problem for work in settings), len(tasks), workers, scheduler)
    run, done = partial(_run_task, [work.run for work in settings]), {}
    with progress_bar(title, sum(block.size for _, block in tasks), progress) as advance:
        for index, returned in run_tasks(run, tasks, workers=workers, scheduler=scheduler):
            done[tasks[index]] = returned
            advance(tasks[index][1].size)
    return [[done[k, block] for block in work.blocks] for k, work in enumerate(settings)]


def _run_task(runs: Sequence[Callable[[Block], Any]], task: tuple[int, Block]) -> Any:
    setting, block = task
    return runs[setting](block)
