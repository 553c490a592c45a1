"""The lock that gives a saved selection one writer at a time."""

import contextlib
import glob
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from rsstats._core.errors import StorageError

_HELD: set[tuple[int, int, Path]] = set()  # process, thread and file


@contextlib.contextmanager
def locked(
    path: Path, on_note: Callable[[str], object], timeout: float | None = None
) -> Iterator[None]:
    """Be the only writer. The system frees the lock when its holder dies, however it dies."""
    real = Path(os.path.realpath(path))
    holder = os.getpid(), threading.get_ident(), real
    if holder in _HELD:  # waiting for oneself would never end
        raise StorageError(f"{path} is open already, in an enclosing `with` block; use that feed")
    lock = FileLock(real.with_name(f".{real.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_note(f"waiting for another command to finish with {path}")
        try:
            lock.acquire(timeout=-1 if timeout is None else timeout)
        except Timeout:
            raise StorageError(
                f"{path} is still in use by another writer after timeout={timeout:g} seconds"
            ) from None
    try:
        _HELD.add(holder)
        # A writer that was killed while it saved has left its temporary file.
        for stale in real.parent.glob(f".{glob.escape(real.name)}.{'[0-9a-f]' * 12}.tmp"):
            stale.unlink(missing_ok=True)
        yield
    finally:
        _HELD.discard(holder)
        lock.release()
