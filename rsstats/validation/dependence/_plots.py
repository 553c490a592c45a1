"""Plots of `check_dependence`."""

import json
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from rsstats._core.arguments import one_of
from rsstats._core.plot_style import axes
from rsstats.validation.harness.drawing._figure import Figure
from rsstats.validation.harness.drawing._marks import draw_dot_rows
from rsstats.validation.harness.drawing._slices import require_check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAPTIONS = {
    "all_stages": "The anytime band over all stages, with the ordinary covariance and the long-run "
    "one. It is one-sided and conservative, so it should lie right of the dashed line.",
    "one_stage": "A two-sided interval at the last stage, which should lie on the dashed line. The "
    "long-run covariance repairs dependence, but not a wrong family.",
}


def plot_dependence(
    dataset: xr.Dataset, ax: "Axes | None" = None, *, coverage: str = "all_stages"
) -> "Axes":
    """Coverage over "all_stages" or at "one_stage", without and with the long-run covariance.

    Examples
    --------
    >>> problem = rs.problems.linear([0, 0], gradients=[1, 0])
    >>> checked = rs.validation.check_dependence(problem, stages=8, replications=20, samples=1)
    >>> rs.plots.plot_dependence(checked).get_xlabel()
    'coverage (dashed: 1 − α)'
    """
    require_check(dataset, "dependence")
    ax, name = axes(ax), one_of("coverage", coverage, _CAPTIONS)
    draw_dot_rows(ax, dataset[name], dataset[f"{name}_se"])
    ax.axvline(1 - json.loads(dataset.attrs["settings"])["alpha"], color="black", lw=1, ls="--")
    ax.set_xlabel("coverage (dashed: 1 − α)")
    return ax


def figures(dataset: xr.Dataset) -> list[Figure]:
    return [
        Figure(partial(plot_dependence, dataset, coverage=name), caption)
        for name, caption in _CAPTIONS.items()
    ]
