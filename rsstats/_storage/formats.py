"""The stored formats: their versions, the entries that a file may lack, and their migrations.

To add an entry, give it a default. To change the meaning or the key of one, append a migration:
that raises the version, and each older file passes through it when it is read.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from rsstats._core.arrays import Array
from rsstats._core.errors import StorageError
from rsstats._core.version import __version__
from rsstats._storage.atomic import StrPath

if TYPE_CHECKING:
    import xarray as xr

Content = TypeVar("Content")


class Archive(NamedTuple):
    """What a saved selection, or one file of a checkpoint, holds."""

    header: dict[str, Any]
    arrays: dict[str, Array]


@dataclass(frozen=True)
class Format(Generic[Content]):
    """`migrations[0]` turns the content of version 1 into that of version 2, and so on."""

    name: str
    migrations: list[Callable[[Content], Content]] = field(default_factory=list)
    header_defaults: Mapping[str, Any] = field(default_factory=dict)

    @property
    def version(self) -> int:
        return 1 + len(self.migrations)

    def check_version(self, place: StrPath, found: Any) -> None:
        if not (hasattr(found, "__index__") and found >= 1):
            raise StorageError(f"{place} is damaged: its format version is {found!r}")
        if found > self.version:
            raise StorageError(
                f"{place} has format version {found}, but rsstats {__version__} reads only up to "
                f"{self.version}; upgrade rsstats"
            )

    def migrated(self, content: Content, version: int) -> Content:
        """The content of a file of that version, as the newest version has it."""
        for migration in self.migrations[version - 1 :]:
            content = migration(content)
        return content

    def with_defaults(self, header: Mapping[str, Any]) -> dict[str, Any]:
        return {**copy.deepcopy(self.header_defaults), **header}


SELECTION: Format[Archive] = Format(
    "selection",
    header_defaults={"design_fingerprints": {}, "drawn": None, "faults": [], "origins": []},
)
CHECKPOINT: Format[Archive] = Format(
    "checkpoint", header_defaults={"code": None, "method_code": None}
)
DATASET: "Format[xr.Dataset]" = Format("dataset")
