"""Plots of one input's data: in order of arrival, and against the fitted distribution."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.plot_style import COLOURS, GREY, axes, literal
from rsstats.inputs._discrete import Categorical
from rsstats.inputs._family import Family
from rsstats.validation.harness.drawing._figure import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 3000
_MOST_BINS = 40
_BLOCKS = 15


def input_figures(
    name: str, family: Family, values: Array, used: int, parameters: dict[str, float]
) -> list[Figure]:
    """`values` are all the data seen; the first `used` of them gave `parameters`."""
    later = " Data in the shaded part came after the stop." if used < len(values) else ""
    return [
        Figure(
            partial(_plot_arrivals, name, family, values, used),
            f"The data in order of arrival. A trend, a step or a cycle breaks the assumption that "
            f"one distribution describes them all.{later}",
        ),
        Figure(
            partial(_plot_fit, name, family, values[:used], parameters),
            f"The {used:,} observations used, against the fitted distribution that was simulated.",
        ),
    ]


def _plot_arrivals(name: str, family: Family, values: Array, used: int, ax: "Axes") -> None:
    ax, order = axes(ax), np.arange(1, len(values) + 1)
    step = -(-len(values) // _MOST_POINTS)
    label = "observations" if step == 1 else f"one observation in {step:,}"
    ax.plot(order[::step], values[::step], ".", ms=4, color=COLOURS[0], alpha=0.55, label=label)
    if isinstance(family, Categorical):
        _name_categories(ax.yaxis, family)
    elif len(values) >= 10:
        blocks = np.array_split(values, min(_BLOCKS, len(values) // 5))
        edges = np.cumsum([0.5, *map(len, blocks)])
        means = [block.mean() for block in blocks]
        ax.stairs(means, edges, baseline=None, color=COLOURS[1], lw=2, zorder=3, label="local mean")
        ax.axhline(values[:used].mean(), color="black", lw=1, ls="--", label="mean of those used")
    if used < len(values):
        ax.axvspan(used + 0.5, len(values) + 0.5, color=GREY, alpha=0.13, lw=0)
    ax.set(xlabel="observation", ylabel=literal(name[:40]))
    ax.locator_params(axis="x", integer=True)
    _legend(ax)


def _plot_fit(
    name: str, family: Family, values: Array, parameters: dict[str, float], ax: "Axes"
) -> None:
    ax, fitted = axes(ax), family.distribution(parameters)
    discrete = hasattr(getattr(fitted, "dist", None), "pmf")
    with np.errstate(all="ignore"):  # a fit on the boundary has no spread, and is drawn as nothing
        ends = np.array([values.min(), values.max(), *fitted.ppf([0.005, 0.995])], dtype=float)
        low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
        if isinstance(family, Categorical):
            edges = np.arange(len(family.values) + 1) - 0.5
        elif discrete:
            width = np.ceil((high - low + 1) / _MOST_BINS)
            edges = np.arange(low, high + width + 1, width) - 0.5
        else:
            bins = int(np.clip(2 * len(values) ** (1 / 3), 5, _MOST_BINS))
            edges = np.histogram_bin_edges([low, high], bins)
        expected = len(values) * np.diff(fitted.cdf(np.floor(edges) if discrete else edges))
    middles, counts = (edges[1:] + edges[:-1]) / 2, np.histogram(values, edges)[0]
    ax.bar(middles, counts, 0.9 * np.diff(edges), color=COLOURS[5], label="observed")
    style = "o" if isinstance(family, Categorical) else "o-"
    ax.plot(middles, expected, style, ms=4, color=COLOURS[1], label="expected under the fit")
    if isinstance(family, Categorical):
        _name_categories(ax.xaxis, family)
    elif discrete:
        ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=literal(name[:40]), ylabel="observations")
    _legend(ax)


def _name_categories(axis: Any, family: Categorical) -> None:
    codes = range(0, len(family.values), -(-len(family.values) // 10))
    axis.set_ticks(codes, [literal(str(family.values[code])[:12]) for code in codes])


def _legend(ax: "Axes") -> None:
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
