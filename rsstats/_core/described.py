"""Objects that show their settings."""

import inspect
from collections.abc import Mapping
from typing import Any

from rsstats._core.labels import without_addresses


class Described:
    """A repr from the constructor's arguments. Stored results use them to recognise settings."""

    def shown_arguments(self) -> dict[str, Any]:
        """Internal. The constructor's arguments, as the attributes of the same names hold them."""
        names = inspect.signature(type(self)).parameters
        found = {name: getattr(self, name) for name in names if hasattr(self, name)}
        return found or {k: v for k, v in vars(self).items() if not k.startswith("_")}

    def __repr__(self) -> str:
        return call_text(type(self).__name__, self.shown_arguments())


def call_text(name: str, arguments: Mapping[str, Any]) -> str:
    """The text `name(key=value, ...)`, without the arguments that are None."""
    shown = (f"{k}={v!r}" for k, v in arguments.items() if v is not None)
    return without_addresses(f"{name}({', '.join(shown)})")
