"""The plot of one selection's intervals by stage."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.plot_style import COLOURS, DASHES, GREY, axes, literal

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_COLOURED = 6
_MOST_DRAWN = 60
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": "small",
    "loc": "upper left",
    "bbox_to_anchor": (1, 1),
}


def plot_trace(trace: "xr.Dataset", ax: "Axes | None" = None) -> "Axes":
    """Draw how the intervals of a selection closed, and where each design fell.

    Each line is the hopeful end of a design's interval: how far ahead of all the others it could
    still be. The design falls when the line reaches 0. The shading is the leader's whole interval.
    For a `Method` that gives no intervals, the lines are the estimated means.

    Parameters
    ----------
    trace : xarray.Dataset
        From `Result.to_dataset` or `replay`.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> problem = rs.problems.quadratic()
    >>> result = rs.select(problem.model, problem.batches(10, seed=0), runs=10, seed=0)
    >>> rs.plots.plot_trace(result.to_dataset()).get_xlabel()
    'stage'
    """
    from matplotlib.ticker import MaxNLocator

    ax, settings = axes(ax), json.loads(trace.attrs["settings"])
    maximise = settings["model"]["goal"] == "max"
    ax.set(xlabel="stage", ylabel="possible lead over the best other design")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    looks = trace.isel(stage=trace["looked"].values)
    if not looks.sizes["stage"] and "arguments" in settings["procedure"]:
        return _plot_means(trace, ax)
    if not looks.sizes["stage"]:
        ax.text(0.5, 0.5, "no look yet", ha="center", transform=ax.transAxes)
        return ax
    stage = looks["stage"].values
    lower, upper = looks["lower"].values, looks["upper"].values
    worst, hope = (lower, upper) if maximise else (-upper, -lower)
    leader = _leader(looks)
    ax.fill_between(stage, worst[:, leader], hope[:, leader], color=COLOURS[0], alpha=0.13, lw=0)
    if len(stage) == 1:
        ax.vlines(stage, worst[0, leader], hope[0, leader], color=COLOURS[0], alpha=0.2, lw=12)
    _draw_designs(ax, looks, hope, np.nan_to_num(hope[-1]))
    ax.axhline(0, color="black", lw=0.8)
    if tolerance := settings["procedure"].get("tolerance"):
        ax.axhline(-tolerance, color="black", lw=0.8, ls=":", label="tolerance")
    if stage[-1] > 40 * stage[0]:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:,.0f}")
    # The first looks can be far wider than the rest, and may run off the plot.
    late = slice(len(stage) // 5, None)
    reach = 4 * np.nanmax(np.abs([hope[late, leader], worst[late, leader]]), initial=tolerance or 0)
    if 0 < reach < np.inf:
        ax.set_ylim(*np.clip(ax.get_ylim(), -reach, reach))
    ax.legend(**_LEGEND)
    return ax


def _plot_means(trace: "xr.Dataset", ax: "Axes") -> "Axes":
    means = trace["estimate"].values
    ax.set(ylabel="estimated mean")
    if np.isnan(means).all():
        ax.text(0.5, 0.5, "no estimate yet", ha="center", transform=ax.transAxes)
        return ax
    _draw_designs(ax, trace, means, -np.abs(means[-1] - means[-1, _leader(trace)]))
    ax.legend(**_LEGEND)
    return ax


def _leader(trace: "xr.Dataset") -> int:
    return int(np.flatnonzero(trace["design"].values == trace["leader"].values[-1])[0])


def _draw_designs(ax: "Axes", trace: "xr.Dataset", lines: Array, merit: Array) -> None:
    """One line for each design. The leader is named, and then those that lasted or have `merit`."""
    stage, labels, leader = trace["stage"].values, trace["design"].values, _leader(trace)
    ends = len(stage) - 1 - np.isfinite(lines)[::-1].argmax(axis=0)
    order = np.lexsort((-merit, -ends, np.arange(len(labels)) != leader))
    for rank, k in enumerate(order[:_MOST_DRAWN]):
        named, end = rank < _COLOURED, ends[k]
        colour, fell = COLOURS[rank] if named else GREY, not trace["alive"].values[-1, k]
        state = f"fell at {stage[end]}" if fell else "leader" if k == leader else "remains"
        others = f"{len(labels) - _COLOURED} more" if rank == _COLOURED else None
        ax.plot(
            stage,
            lines[:, k],
            color=colour,
            ls=DASHES[rank % len(DASHES)] if named else "-",
            lw=1.8 if named else 0.7,
            label=f"{literal(labels[k])[:40]} ({state})" if named else others,
            zorder=3 if named else 2,
        )
        ax.plot(stage[end], lines[end, k], "x" if fell else "o", color=colour, ms=6, zorder=4)
