"""Plots of one input's data: in order of arrival, their distribution, and paired fields."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from rsstats._core.arrays import Array
from rsstats._core.plot_style import COLOURS, DASHES, GREY, axes
from rsstats.inputs._discrete import Categorical
from rsstats.inputs._family import Family, is_discrete
from rsstats.inputs._input_model import InputModel
from rsstats.inputs._observations import field_values
from rsstats.report._images import legend_above, short
from rsstats.validation.harness.drawing._figure import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 3000
_MOST_BINS = 40
_MOST_FIELDS = 8
_MOST_PAIRS = 6
_MOST_BARS = 12
_MOST_SHARES = 4
_BLOCKS = 15


class Plotted(NamedTuple):
    """One quantity's `values`: numbers, or else positions among its `categories`."""

    name: str
    values: Array
    categories: Sequence[str] | None = None


def input_figures(
    name: str,
    kind: InputModel,
    values: Array,
    used: int,
    parameters: dict[str, float],
    dates: Array | None = None,
) -> list[Figure]:
    """`values` are all the data seen; the first `used` were simulated, by any `parameters`."""
    quantities, figures = _quantities(name, kind, values), []
    for each in quantities:
        caption = (
            f"{each.name}, {'in order of arrival' if dates is None else 'by date'}. A trend, a "
            "step or a cycle breaks the assumption that one distribution describes all the data."
        )
        if used < len(values):
            caption += " The selection did not use those in the shaded part."
        figures.append(Figure(partial(_plot_arrivals, each, used, dates), caption))
        simulated, count = each._replace(values=each.values[:used]), f"{used:,}"
        if isinstance(kind, Family) and parameters:
            draw = partial(_plot_fit, simulated, kind, parameters)
            caption = "against the fitted distribution that was simulated"
        else:
            draw = partial(_plot_categories if each.categories else _plot_histogram, simulated)
            caption = "which the simulation drew from as they are"
        figures.append(Figure(draw, f"The {count} observations used, {caption}."))
    for first, second in itertools.islice(itertools.combinations(quantities, 2), _MOST_PAIRS):
        caption = f"{second.name} against {first.name}. The simulation keeps each pair together."
        figures.append(Figure(partial(_plot_pair, first, second), caption))
    return figures


def _quantities(name: str, kind: InputModel, values: Array) -> list[Plotted]:
    if isinstance(kind, Categorical):
        return [Plotted(name, values.astype(int), list(map(str, kind.values)))]
    names = [f"{name}.{field}" for field in kind.fields[:_MOST_FIELDS]] if kind.fields else [name]
    found = []
    for label, column in zip(names, field_values(values), strict=False):
        if column.dtype.kind in "Ub":
            codes, categories = pd.factorize(column)
            order = np.argsort(-np.bincount(codes), kind="stable")  # the commonest first
            found.append(Plotted(label, order.argsort()[codes], list(map(str, categories[order]))))
        else:
            found.append(Plotted(label, column.astype(float)))
    return found


def _plot_arrivals(data: Plotted, used: int, dates: Array | None, ax: "Axes") -> None:
    import matplotlib.dates

    ax, values = axes(ax), data.values
    times = np.arange(1.0, len(values) + 1) if dates is None else matplotlib.dates.date2num(dates)
    # Equal stretches of time, so that an outage is left blank.
    edges = np.histogram_bin_edges(times, int(np.clip(len(values) // 5, 1, _BLOCKS)))
    block = np.digitize(times, edges[1:-1])
    sizes = np.bincount(block, minlength=len(edges) - 1)

    def draw_means(of: Array, **style: Any) -> None:
        means = np.bincount(block, of, len(sizes)) / np.where(sizes, sizes, np.nan)
        ax.stairs(means, edges, baseline=None, lw=2, zorder=3, **style)

    if data.categories:
        for k, code in enumerate(np.argsort(-np.bincount(values), kind="stable")[:_MOST_SHARES]):
            label = short(data.categories[code], 14)
            draw_means(100.0 * (values == code), color=COLOURS[k], ls=DASHES[k], label=label)
        ax.set(ylabel=f"share of {short(data.name, 22)} (%)", ylim=(0, None))
    else:
        shown, label = _thinned(len(values))
        ax.plot(times[shown], values[shown], ".", ms=4, color=COLOURS[0], alpha=0.5, label=label)
        if len(sizes) > 1:
            draw_means(values, color=COLOURS[1], label="local mean")
            ax.axhline(values[:used].mean(), color="black", lw=1, ls="--", label="mean used")
        ax.set(ylabel=short(data.name, 30))
    if used < len(values):
        ax.axvspan(times[used:].min(), times[used:].max(), color=GREY, alpha=0.13, lw=0)
    if dates is None:
        ax.set(xlabel="observation")
        ax.locator_params(axis="x", integer=True, nbins=6)
        ax.xaxis.set_major_formatter("{x:,.0f}")
    else:
        ticks = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(ticks)
        ax.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(ticks))
        ax.set(xlabel="date")
    legend_above(ax)


def _thinned(count: int) -> tuple[Array, str]:
    """The positions to draw, and their legend. Every k-th one could hide a cycle."""
    if count <= _MOST_POINTS:
        return np.arange(count), "observations"
    chosen = np.random.default_rng(0).choice(count, _MOST_POINTS, replace=False)
    return np.sort(chosen), f"{_MOST_POINTS:,} at random"


def _bin_edges(low: float, high: float, count: int, whole: bool) -> Array:
    if whole:
        width = np.ceil((high - low + 1) / _MOST_BINS)
        return low - 0.5 + width * np.arange(np.ceil((high - low + 1) / width) + 1)
    return np.histogram_bin_edges([low, high], int(np.clip(2 * count ** (1 / 3), 5, _MOST_BINS)))


def _draw_counts(ax: "Axes", data: Plotted, edges: Array, whole: bool) -> Array:
    """Draw the histogram, and return its bars' middles."""
    middles, counts = (edges[1:] + edges[:-1]) / 2, np.histogram(data.values, edges)[0]
    ax.bar(middles, counts, 0.9 * np.diff(edges), color=COLOURS[5], label="observed")
    ax.locator_params(axis="x", integer=whole, nbins=6)
    ax.locator_params(axis="y", integer=True)
    ax.set(xlabel=short(data.name, 40), ylabel="observations")
    return middles


def _plot_histogram(data: Plotted, ax: "Axes") -> None:
    ax, values = axes(ax), data.values
    whole = bool((values == np.round(values)).all() and np.abs(values).max() < 1e15)
    _draw_counts(ax, data, _bin_edges(values.min(), values.max(), len(values), whole), whole)
    if np.ptp(np.quantile(values, [0.1, 0.9])) < np.ptp(values) / 5:  # or the tail is not seen
        ax.set(yscale="log", ylabel="observations (log scale)", ylim=(0.6, None))
        ax.yaxis.set_major_formatter("{x:,.0f}")


def _plot_categories(data: Plotted, ax: "Axes") -> None:
    assert data.categories
    counts = np.bincount(data.values, minlength=len(data.categories))
    labels, widths = [short(each, 20) for each in data.categories[:_MOST_BARS]], counts[:_MOST_BARS]
    if len(rest := counts[_MOST_BARS:]):
        labels, widths = [*labels, f"{len(rest):,} others"], np.append(widths, rest.sum())
    ax = axes(ax)
    ax.barh(range(len(labels)), widths, color=COLOURS[5])
    ax.set_yticks(range(len(labels)), labels)
    ax.invert_yaxis()
    ax.locator_params(axis="x", integer=True, nbins=5)
    ax.set(xlabel="observations", ylabel=short(data.name, 30))


def _plot_fit(data: Plotted, family: Family, parameters: dict[str, float], ax: "Axes") -> None:
    ax, fitted, values = axes(ax), family.distribution(parameters), data.values
    discrete = is_discrete(fitted)
    with np.errstate(all="ignore"):  # a fit on the boundary has no spread, and is drawn as nothing
        ends = np.array([values.min(), values.max(), *fitted.ppf([0.005, 0.995])], dtype=float)
        ends = ends[np.isfinite(ends)]
        if data.categories:
            edges = np.arange(len(data.categories) + 1) - 0.5
        else:
            edges = _bin_edges(ends.min(), ends.max(), len(values), discrete)
        expected = len(values) * np.diff(fitted.cdf(np.floor(edges) if discrete else edges))
    middles, style = _draw_counts(ax, data, edges, discrete), "o" if data.categories else "o-"
    ax.plot(middles, expected, style, ms=4, color=COLOURS[1], label="expected under the fit")
    if data.categories:
        _name_categories(ax.xaxis, data.categories, 6)
    legend_above(ax)


def _plot_pair(first: Plotted, second: Plotted, ax: "Axes") -> None:
    ax, rng, places = axes(ax), np.random.default_rng(0), []
    shown, label = _thinned(len(first.values))
    for data, axis, most in ((first, ax.xaxis, 6), (second, ax.yaxis, 10)):
        places.append(data.values[shown])
        axis.set_label_text(short(data.name, 30))
        if data.categories:  # spread out, so that the points do not hide each other
            places[-1] = places[-1] + rng.uniform(-0.3, 0.3, len(shown))
            _name_categories(axis, data.categories, most)
    ax.plot(*places, ".", ms=4, color=COLOURS[0], alpha=0.5, label=label)
    legend_above(ax)


def _name_categories(axis: Any, categories: Sequence[str], most: int) -> None:
    codes = range(0, len(categories), -(-len(categories) // most))
    axis.set_ticks(codes, [short(categories[code], 10) for code in codes])
