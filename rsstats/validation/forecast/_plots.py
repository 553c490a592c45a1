"""Plots of `check_forecast`."""

from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from rsstats._core.plot_style import axes
from rsstats.validation.harness.drawing._figure import Figure
from rsstats.validation.harness.drawing._marks import draw_dot_rows
from rsstats.validation.harness.drawing._slices import require_check

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_forecast(dataset: xr.Dataset, ax: "Axes | None" = None) -> "Axes":
    """The mean stages of each study as a multiple of its forecast.

    Examples
    --------
    >>> checked = rs.validation.check_forecast(rs.problems.linear([1, 0], [1, 0]), replications=20)
    >>> rs.plots.plot_forecast(checked).get_xlabel()
    'mean stages / forecast'
    """
    require_check(dataset, "forecast")
    ax = axes(ax)
    errors = dataset.get("stages_se", dataset["stages"])
    ratios = xr.Dataset({"value": dataset["stages"], "error": errors}) / dataset["forecast"]
    rows = ratios.stack(row=("problem", "procedure"), create_index=False).transpose("row", "option")
    names = zip(rows["problem"].values, rows["procedure"].values, strict=True)
    rows = rows.assign_coords(row=[", ".join(pair) for pair in names])
    draw_dot_rows(ax, rows["value"], rows["error"])
    ax.axvline(1, color="black", lw=1, ls="--")
    ax.set_xlabel("mean stages / forecast")
    ax.set_xlim(0, max(ax.get_xlim()[1], 2))
    return ax


def figures(dataset: xr.Dataset) -> list[Figure]:
    caption = "Mean stages over the forecast, with 95% intervals. A perfect forecast lies on 1."
    return [Figure(partial(plot_forecast, dataset), caption)]
