"""Running tasks on a Dask cluster, as Dask's own futures."""

import contextlib
import itertools
import queue
import uuid
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from rsstats._core.errors import SettingError, SimulatorError
from rsstats._core.packing import run_packed

_CONNECT_SECONDS = 15
_PATIENCE_SECONDS = 2
_MOST_PENDING = 10_000


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address. A client, or None, is passed through."""
    if not isinstance(scheduler, str):
        if scheduler is not None and not hasattr(scheduler, "submit"):
            raise SettingError(f"scheduler must be a Dask address or Client, not {scheduler!r}")
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise SettingError(
            "a scheduler needs Dask: install rsstats with its [dask] extra"
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


def run_on_cluster(client: Any, code: bytes, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Yield each item's index and result as it finishes. `code` is the packed function."""
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    if client.status != "running":
        raise SettingError(f"the Dask client is {client.status}, so it can run nothing")
    address = client.scheduler.address
    try:
        yield from _results(client, code, items)
    except KilledWorker as error:
        raise SimulatorError(
            "a task killed each Dask worker that ran it: the simulator crashed or ran out of "
            "memory, or the workers cannot import rsstats"
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise SettingError(
            f"the Dask scheduler at {address} has gone, or has cancelled the work"
        ) from error


def _results(client: Any, code: bytes, items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    name, waiting = f"rsstats-{uuid.uuid4().hex}", enumerate(items)
    # A task, unlike scattered data, needs no worker yet and outlives the one that held it.
    shared = client.submit(bytes, code, key=f"{name}-code")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: set[Any] = set()
    try:
        while True:
            for index, item in itertools.islice(waiting, _MOST_PENDING - len(pending)):
                future = client.submit(_run, shared, index, _Boxed(item), key=f"{name}-{index}")
                future.add_done_callback(finished.put)
                pending.add(future)
            if not pending:
                return
            future = _next_finished(client, finished)
            pending.remove(future)
            yield future.result()
            future.release()
    finally:
        for future in (*pending, shared):
            future.release()


def _next_finished(client: Any, finished: "queue.SimpleQueue[Any]") -> Any:
    """Wait for the next future to finish, and warn once if the cluster has no worker.

    The tasks are submitted before any such check, since a cluster may grow on demand.
    """
    noted = False
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=_PATIENCE_SECONDS)
        if client.status in ("closing", "closed"):
            raise CancelledError
        with contextlib.suppress(OSError, AttributeError):  # the client is reconnecting
            if not noted and not client.nthreads():
                noted = True
                message = f"waiting for a worker to join the cluster at {client.scheduler.address}"
                warnings.warn(message, stacklevel=2)


class _Boxed:
    """An item that Dask will not search for keys and tasks, as it does tuples and lists."""

    def __init__(self, item: Any) -> None:
        self.item = item


def _run(code: bytes, index: int, boxed: _Boxed) -> tuple[int, Any]:
    return run_packed(code, index, boxed.item)
