"""One batch from `read_batches`, which its user may edit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._origins import Origin


class ReadBatch(dict[str, Any]):
    """One batch's arrays by input. It also answers to the name of a table of paired fields.

    It keeps each table that it hands out, so that an edit of the table lasts.
    """

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        super().__init__(arrays)
        self.as_read: Mapping[str, tuple[Array, Origin]] = {}  # of the tables too
        self._tables: dict[str, Any] = {}

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or self._has_table(name)

    def __missing__(self, name: str) -> Any:
        if not self._has_table(name):
            raise KeyError(name)
        if name not in self._tables:
            import pandas as pd

            self._tables[name] = pd.DataFrame(self.as_read[name][0], copy=True)
        return self._tables[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def copy(self) -> "ReadBatch":
        made = ReadBatch(self)
        made.as_read, made._tables = self.as_read, dict(self._tables)
        return made

    @property
    def origins(self) -> dict[str, Origin]:
        return {name: self.origin(name) for name in self.as_read if name in self}

    def origin(self, name: str) -> Origin:
        """Where the values came from, as far as that is still true of them."""
        read, origin = self.as_read[name]
        now = super().get(name, self._tables.get(name, read))
        try:
            fields = read.dtype.names
            pairs = [(read[f], now[f]) for f in fields] if fields else [(read, now)]
            edited = [(old, np.asarray(new)) for old, new in pairs if not np.array_equal(old, new)]
            if not edited:
                return origin
            in_place = _has_first_index(now) and not any(_has_moved(*pair) for pair in edited)
        except (LookupError, TypeError, ValueError):  # no longer a table of these fields
            in_place = False
        origin = origin._replace(column=f"{origin.column} (edited)")
        return origin if in_place else origin._replace(rows=None, dates=None)

    def is_edited(self, name: str) -> bool:
        """Whether a flat key has been set, changed or removed since it was read."""
        if name not in self.as_read:
            return name in self
        if name not in self:  # which is harmless once its table has been given another way
            return not super().__contains__(name.rpartition(".")[0])
        return not np.array_equal(self.as_read[name][0], self[name])

    def _has_table(self, name: Any) -> bool:
        """A table goes when the last of its flat keys does."""
        fields = self.as_read[name][0].dtype.names if name in self.as_read else None
        return any(f"{name}.{field}" in self for field in fields or ())


def _has_first_index(values: Any) -> bool:
    """False if a pandas index shows that rows were moved."""
    index = values.index if hasattr(values, "iloc") else None
    return index is None or index.dtype.kind != "i" or index.is_monotonic_increasing


def _has_moved(old: Array, new: Array) -> bool:
    """Whether the edited values have another length, or are the old ones in another order."""
    return old.shape != new.shape or np.array_equal(np.sort(old), np.sort(new))
