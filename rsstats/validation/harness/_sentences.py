"""Pieces of the sentences in which a check tells what it found."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def range_text(values: Any, form: str = ".3g") -> str:
    """Such as "1.2 to 3.4", for a sentence."""
    least, most = format(np.min(values), form), format(np.max(values), form)
    return least if least == most else f"{least} to {most}"


def from_stage_text(labels: Iterable[Any], firsts: Iterable[float], last: int) -> str:
    """Such as 'from stage 5 for A and B; not yet for certain at stage 100 for C'."""
    groups: dict[float, list[str]] = {}
    for label, first in zip(labels, firsts, strict=True):
        groups.setdefault(np.inf if np.isnan(first) else first, []).append(str(label))
    parts = []
    for first, (*others, final) in sorted(groups.items()):
        when = (
            f"from stage {first:.0f}" if first < np.inf else f"not yet for certain at stage {last}"
        )
        names = f"{', '.join(others)} and {final}" if others else final
        parts.append(
            f"{when} in every case" if others and len(groups) == 1 else f"{when} for {names}"
        )
    return "; ".join(parts)
