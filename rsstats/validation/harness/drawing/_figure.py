"""How a plot reaches the report."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """A plot for the report: `draw(ax=ax)`, and a sentence or two on how to read it."""

    draw: Callable[..., Any]
    caption: str
