"""The report's first plots: every design's mean, and how the closest designs differ."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from scipy import special

from rsstats._core.arrays import Array
from rsstats._core.plot_style import COLOURS, GREY, axes
from rsstats.procedures._decision import Status
from rsstats.report._images import legend_above, short
from rsstats.selection._design_table import differences_from_best
from rsstats.selection._outcome import Outcome
from rsstats.selection._words import label_words
from rsstats.simulation._model import Model
from rsstats.validation.harness.drawing._figure import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rsstats.selection.cross_check import CrossCheck

LEVEL = 0.95
_MOST_NAMED = 20
_MOST_CLOSE = 8
_LOG_RATIO = 50


class Estimates(NamedTuple):
    """Each design's mean ± `margin`, which is NaN if unknown.

    If they are the cross-check's, `data` says in words what they were run on. Otherwise they are
    the selection's, and those marked `earlier` date from before its last stage.
    """

    mean: Array
    margin: Array
    earlier: Array
    data: str | None = None


def estimates(outcome: Outcome, cross_check: "CrossCheck | None") -> Estimates | None:
    """The cross-check's if there are any, since it puts every design on the same data."""
    z = special.ndtri((1 + LEVEL) / 2)
    if cross_check is not None and not cross_check.checks[0].skipped:
        check, data = cross_check.checks[0], "all the data"
        if check.verdict != cross_check.verdict:  # its means would hide why the choice is refuted
            check, data = cross_check.checks[-1], "the data in their recorded order"
        none_earlier = np.zeros(len(check.means), dtype=bool)
        return Estimates(check.means, z * check.standard_errors, none_earlier, data)
    mean, errors, stage = outcome.means()
    if not (outcome.has_runs and np.isfinite(mean).any()):
        return None
    return Estimates(mean, z * errors, stage < len(outcome.records))


def mean_figures(outcome: Outcome, found: Estimates) -> Iterator[Figure]:
    model = outcome.model
    bars = f", with its {LEVEL:.0%} interval" if np.isfinite(found.margin).any() else ""
    source = f"the cross-check on {found.data}" if found.data else "this result's own runs"
    caption = f"Each design's mean{bars}, from {source}."
    if (found.margin < (np.nanmax(found.mean) - np.nanmin(found.mean)) / 100).any():
        caption += " Some intervals may be too narrow to see."
    if found.earlier.any():
        caption += (
            " A hollow mark is a design that was ruled out early: its figure dates from that "
            f"stage and rests on fewer {'data' if model.inputs else 'runs'}, so do not compare it "
            "with the later ones."
        )
    yield Figure(partial(_plot_means, outcome, found), caption)
    if len(model.designs) > 1:
        yield _differences_figure(outcome, found)


def _differences_figure(outcome: Outcome, found: Estimates) -> Figure:
    sure = (
        " The designs are run on the same draws, so a difference can be sure even where the means' "
        "intervals overlap"
    )
    if found.data:
        differences, against = found.mean - found.mean[outcome.leader], f"the {role(outcome)}"
        limits = np.full((2, len(differences)), np.nan)
        reading = f"{sure}. The cross-check below says how sure the {role(outcome)} is."
    else:
        table, against = outcome.table(), "the best other design"
        differences, limits = differences_from_best(outcome), np.array([table.lower, table.upper])
        reading = f"{sure}. A design is ruled out when its bar does not cross 0."
        reading = reading if np.isfinite(limits).any() else ""
    which = "each design" if len(differences) <= _MOST_CLOSE else "each of the best designs"
    caption = f"How far {which} is from {against}.{reading}"
    return Figure(partial(_plot_differences, outcome, differences, limits, against), caption)


def role(outcome: Outcome) -> str:
    return "leader" if outcome.status == Status.UNDECIDED else "choice"


def _axis_label(model: Model, quantity: str, scale: str) -> str:
    unit = f"{short(model.unit, 24)}; " if model.unit else ""
    return f"{quantity}{scale}\n({unit}{'larger' if model.goal == 'max' else 'smaller'} is better)"


def _plot_means(outcome: Outcome, found: Estimates, ax: "Axes") -> None:
    ax, model = axes(ax), outcome.model
    places, across = _lay_out_designs(ax, model, found.mean)
    designs, many = np.arange(len(places)), len(places) > 3 * _MOST_NAMED
    chosen = designs == outcome.leader
    better = ~chosen & (designs == np.nanargmax(model.goal_sign * found.mean)) & bool(found.data)
    others, size = ~chosen & ~better, 2.5 if many else 5
    groups: list[tuple[str, Array, dict[str, Any]]] = [
        (f"the {role(outcome)}", chosen, {"color": COLOURS[0], "fmt": "D", "ms": 8, "zorder": 5}),
        ("best on these data", better, {"color": COLOURS[1], "fmt": "s", "ms": 7, "zorder": 4}),
        ("others", others & ~found.earlier, {"color": "#333333", "ms": size, "zorder": 3}),
        ("from earlier stages", others & found.earlier, {"color": GREY, "mfc": "w", "ms": size}),
    ]
    for label, members, style in groups:
        if members.any():
            x, y = (places[members], found.mean[members])[:: -1 if across else 1]
            thin = many and style["ms"] == size
            style |= {"elinewidth": 0.4, "ecolor": "#bbbbbb"} if thin else {"elinewidth": 1.4}
            style["xerr" if across else "yerr"] = found.margin[members]
            ax.errorbar(x, y, **{"fmt": "o", **style}, label=label)
    scaled = _scale(ax, "x" if across else "y", found.mean, found.margin)
    (ax.xaxis if across else ax.yaxis).set_label_text(_axis_label(model, "mean", scaled))
    ax.grid(axis="x" if across else "y", color="#e6e6e6")
    ax.set_axisbelow(True)
    legend_above(ax, 3)


def _lay_out_designs(ax: "Axes", model: Model, means: Array) -> tuple[Array, bool]:
    """Each design's place on its axis, and whether that is the upright one, as names need."""
    values, labels = model.design_labels.coordinate, label_words(model)
    name, count = short(model.design_name or "design", 30), len(values)
    numeric = values.dtype.kind in "iuf" and np.isfinite(values).all()
    if count <= _MOST_NAMED:
        places = values.argsort().argsort() if numeric else np.arange(count)
        across = not numeric or count * max(map(len, labels)) > 40
        axis, room = ax.yaxis if across else ax.xaxis, (-0.6, count - 0.4)
        axis.set_ticks(places, [short(label, 22) for label in labels])
        axis.set_label_text(name)
        ax.set(**{"ylim": room[::-1]} if across else {"xlim": room})
        return places, across
    if not numeric:
        ax.set(xlabel=f"the {count:,} designs, from best to worst")
        ax.locator_params(axis="x", integer=True)
        return 1 + np.argsort(-model.goal_sign * means, kind="stable").argsort(), False
    ax.set(xlabel=name)
    ax.locator_params(axis="x", integer=values.dtype.kind != "f")
    if values.min() > 0 and np.median(values) < values.max() / 10:
        ax.set(xscale="log")
    return values.astype(float), False


def _scale(ax: "Axes", which: Literal["x", "y"], values: Array, margins: Array) -> str:
    """Use a log scale if the largest values would hide the rest. Returns words for the label."""
    sizes, axis = np.abs(values[np.isfinite(values)]), getattr(ax, f"{which}axis")
    least = max(sizes.min(), np.nan_to_num(margins[np.nanargmin(np.abs(values))]))
    if not (least > 0 and sizes.max() > _LOG_RATIO * least and np.median(sizes) < sizes.max() / 5):
        ax.locator_params(axis=which, nbins=5)
        axis.set_major_formatter(_tick)
        return ""
    if np.nanmin(values - np.nan_to_num(margins)) > 0:
        ax.set(**{f"{which}scale": "log"})
    else:
        getattr(ax, f"set_{which}scale")("symlog", linthresh=10 ** np.ceil(np.log10(least)))
        ax.autoscale(axis=which)
    ends = np.sort(getattr(ax, f"get_{which}lim")())
    ticks = [tick for tick in axis.get_majorticklocs() if ends[0] <= tick <= ends[1]]
    step = -(-len(ticks) // (4 if which == "x" else 8)) or 1
    axis.set_ticks(ticks[ticks.index(0) % step if 0 in ticks else 0 :: step])
    axis.set_minor_formatter("")
    axis.set_major_formatter(_tick)
    return ", log scale"


def _tick(value: float, _: int = 0) -> str:
    return f"{value:z,.12g}".replace("-", "−")


def _plot_differences(
    outcome: Outcome, differences: Array, limits: Array, against: str, ax: "Axes"
) -> None:
    """The `limits` (2, K) of the `differences` (K,) may be infinite or NaN."""
    ax, model = axes(ax), outcome.model
    ranked = np.argsort(-model.goal_sign * differences, kind="stable")
    kept = [outcome.leader, *ranked[ranked != outcome.leader][: _MOST_CLOSE - 1]]
    shown, labels = ranked[np.isin(ranked, kept)], label_words(model)
    for row, k in enumerate(shown):
        colour, marker = (COLOURS[0], "D") if k == outcome.leader else ("#333333", "o")
        if np.isfinite(limits[:, k]).all():
            ax.plot(limits[:, k], [row, row], color=colour, lw=1.6, solid_capstyle="butt")
        ax.plot(differences[k], row, marker, color=colour, ms=7 if marker == "D" else 5)
    ax.axvline(0, color="black", lw=0.8)
    if tolerance := outcome.method.tolerance:
        ax.axvspan(-tolerance, tolerance, color=COLOURS[2], alpha=0.13, lw=0, label="tolerance")
        legend_above(ax)
    ax.set_yticks(range(len(shown)), [short(labels[k], 22) for k in shown])
    apart = differences[shown][differences[shown] != 0]
    scaled = _scale(ax, "x", apart, np.abs(apart)) if np.isfinite(apart).any() else ""
    ax.set(
        xlabel=_axis_label(model, f"difference from {against}", scaled),
        ylabel=short(model.design_name or "design", 30),
        ylim=(len(shown) - 0.4, -0.6),
    )
    ax.grid(axis="y", color="#e6e6e6")
    ax.set_axisbelow(True)
