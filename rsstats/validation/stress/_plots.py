"""Plots of `check_stress`."""

import json
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from rsstats._core.plot_style import axes
from rsstats.validation.harness.drawing._figure import Figure
from rsstats.validation.harness.drawing._marks import draw_dot_rows
from rsstats.validation.harness.drawing._slices import require_check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_A_FIGURE = 20


def plot_stress(
    dataset: xr.Dataset, ax: "Axes | None" = None, *, scenarios: Sequence[str] | None = None
) -> "Axes":
    """How often each procedure lost the best design, in all or some `scenarios`.

    Examples
    --------
    >>> tie = rs.problems.linear([0, 0], gradients=[1, 0])
    >>> checked = rs.validation.check_stress(tie, stages=5, replications=20)
    >>> len(rs.plots.plot_stress(checked).get_yticks())
    4
    """
    require_check(dataset, "stress")
    ax, shown = axes(ax), dataset if scenarios is None else dataset.sel(scenario=list(scenarios))
    draw_dot_rows(ax, shown["lost"], shown["lost_se"])
    ax.axvline(json.loads(dataset.attrs["settings"])["alpha"], color="black", lw=1, ls="--")
    ax.set_xlabel("probability of losing the best design (dashed: α)")
    return ax


def figures(dataset: xr.Dataset) -> list[Figure]:
    labels = dataset["scenario"].values.tolist()
    caption = (
        "Losses with 95% intervals; a point right of the dashed line exceeds α. A label ends in "
        "the (observations, runs) of a stage, and right or left is the long tail of the best "
        "design's estimated lead."
    )
    starts = range(
        0, len(labels), int(np.ceil(len(labels) / np.ceil(len(labels) / _ROWS_A_FIGURE)))
    )
    return [
        Figure(partial(plot_stress, dataset, scenarios=labels[k : k + starts.step]), caption)
        for k in starts
    ]
