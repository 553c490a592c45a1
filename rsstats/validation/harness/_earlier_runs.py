"""Keeping the results of different runs of the suite apart, in one output folder."""

import itertools
import warnings
from collections.abc import Iterable
from pathlib import Path

from rsstats._core.errors import StorageError
from rsstats._storage.datasets import load_dataset
from rsstats.validation.harness._job import Job, run_identity, users_objects


def set_aside_earlier_run(folder: Path, job: Job, checks: Iterable[str]) -> None:
    """Move what another run left, so that it is neither lost nor read as part of this one."""

    def belongs(path: Path) -> bool:
        try:
            return not users_objects(job) and load_dataset(path).attrs.get("run") == run_identity(
                job
            )
        except StorageError:
            return False

    paths = [folder / f"{name}.nc" for name in checks]
    stale = [path for path in paths if path.exists() and not belongs(path)]
    if not stale:
        return
    places = (folder / "earlier" / str(number) for number in itertools.count(1))
    place = next(each for each in places if not each.exists())
    tables = [table for path in stale for table in folder.glob(f"tables/{path.stem}--*")]
    for path in (*folder.glob("report.html"), *tables, *stale):
        target = place / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
    names = ", ".join(path.name for path in stale)
    warnings.warn(f"moved the results of an earlier run ({names}) to {place}", stacklevel=4)
