"""Choosing the part of a check's dataset to draw, and drawing a series with its error."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core import plot_style
from rsstats._core.arguments import one_of, suggestion
from rsstats._core.errors import SettingError

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


def checked(dataset: Any, check: str) -> "xr.Dataset":
    if getattr(dataset, "attrs", {}).get("check") != check:
        raise SettingError(f"this plot needs the dataset of rs.validation.check_{check}")
    return dataset


def part(dataset: "xr.Dataset", check: str, **chosen: Any) -> "xr.Dataset":
    """The dataset of this check at the chosen labels. None is the first, or the last stage."""
    checked(dataset, check)
    positions = {}
    for name, label in chosen.items():
        labels = dataset[name].values.tolist()
        if label is None:
            positions[name] = -1 if name == "stage" else 0
        elif label in labels:
            positions[name] = labels.index(label)
        else:
            raise SettingError(f"unknown {name} {label!r}; {suggestion(label, labels)}")
    return dataset.isel(positions)


def look(k: int, size: float = 4.5) -> dict[str, Any]:
    """The colour and marker of the k-th series."""
    rounds, place = divmod(k, len(plot_style.COLOURS))
    colour, marker = (
        plot_style.COLOURS[place],
        plot_style.MARKERS[(place + rounds) % len(plot_style.MARKERS)],
    )
    return {"color": colour, "marker": marker, "markersize": size}


def series(ax: "Axes", x: Any, data: "xr.Dataset", name: str, **style: Any) -> None:
    """A variable against x, with its 95% Monte Carlo interval if it has one."""
    reach = 1.96 * np.ravel(data[f"{name}_se"]) if f"{name}_se" in data else None
    ax.errorbar(np.ravel(x), np.ravel(data[name]), reach, **{"lw": 1.2, "elinewidth": 0.8, **style})


def each_of(data: "xr.Dataset", dim: str, name: str) -> list[tuple[int, str, "xr.Dataset"]]:
    """The position, safe label and data of each entry along `dim` for which `name` was measured."""
    slices = ((k, data.isel({dim: k})) for k in range(data.sizes[dim]))
    return [(k, shown(one[dim].item()), one) for k, one in slices if one[name].notnull().any()]


def shown(label: Any) -> str:
    return plot_style.literal(textwrap.shorten(str(label), 60, placeholder="..."))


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


def rates(ax: "Axes", x: Any, shares: Any, count: float, **style: Any) -> bool:
    """Rare events' rates with Clopper-Pearson 95% intervals, and upper limits where none occurred.

    It returns whether there was any such limit.
    """
    from statsmodels.stats.proportion import proportion_confint

    lower, upper = proportion_confint(np.round(shares * count), count, method="beta")
    seen, unseen = np.where(shares > 0, shares, np.nan), shares == 0
    reach = np.maximum([seen - lower, upper - seen], 0)
    ax.errorbar(x, seen, reach, **{"lw": 1.2, "elinewidth": 0.8, **style})
    ax.plot(x[unseen], upper[unseen], "v", mfc="none", color=style["color"], markersize=5)
    return bool(unseen.any())


def finish(ax: "Axes", title: str, **legend: Any) -> "Axes":
    ax.set_title(textwrap.fill(title, 76), loc="left", fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": "small", **legend})
    return ax


def legend_above(ax: "Axes", columns: int) -> None:
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": columns}
    ax.legend(**place, frameon=False, fontsize=8, columnspacing=1, handletextpad=0.4)


def legend_below(columns: int = 2) -> dict[str, Any]:
    return {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "ncols": columns}


def where(data: "xr.Dataset") -> str:
    """The problem, the schedule and, if one was chosen, the stage."""
    stage = "" if data["stage"].ndim else f", stage {data['stage'].item()}"
    return f"{shown(data['problem'].item())}, {data['schedule'].item()} batches{stage}"


def chosen(dataset: "xr.Dataset", **labels: Any) -> "xr.Dataset":
    """The part with these labels, which keeps their dimensions. None chooses all."""
    for dim, label in labels.items():
        if label is not None:
            known = dataset[dim].values.tolist() if dim in dataset.dims else []
            dataset = dataset.sel({dim: [one_of(dim, label, known)]})
    return dataset
