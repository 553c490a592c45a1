"""How a check's plots reach the report."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """A plot for the report: `draw(ax=ax)`, and a sentence or two on how to read it.

    The module `plots._NAME` gives those of the check NAME, from `figures(dataset)`.
    """

    draw: Callable[..., Any]
    caption: str
