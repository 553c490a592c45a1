"""Scales, titles and legends."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def stage_axis(ax: "Axes", stages: Any) -> None:
    """A logarithmic axis of stages, with plain numbers."""
    values = np.ravel(stages)
    ticks = values if len(values) <= 9 else [v for v in values if np.log10(v) % 1 == 0]
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_xlabel("stage t")


def log_y(ax: "Axes") -> None:
    """A logarithmic vertical axis with plain numbers. Call it after plotting."""
    from matplotlib import ticker

    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def add_title_and_legend(ax: "Axes", title: str, **legend: Any) -> "Axes":
    """The last step of a plot. There is a legend only if something has a label."""
    ax.set_title(textwrap.fill(title, 76), loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": "small", **legend})
    return ax


def legend_above(ax: "Axes", columns: int) -> None:
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": columns}
    ax.legend(**place, frameon=False, fontsize=8, columnspacing=1, handletextpad=0.4)


def legend_below(columns: int = 2) -> dict[str, Any]:
    """The options of `add_title_and_legend` that put the legend under the axes."""
    return {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": columns}
