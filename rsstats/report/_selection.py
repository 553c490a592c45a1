"""The report of one selection."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.errors import SettingError
from rsstats._core.plot_style import COLOURS, axes, literal
from rsstats._storage.atomic import StrPath
from rsstats._storage.datasets import versions
from rsstats.inputs._diagnostics import FEWEST_TESTED
from rsstats.inputs._family import Family
from rsstats.inputs._input_model import joined
from rsstats.report._images import Image, drawn
from rsstats.report._inputs import input_figures
from rsstats.report._page import flattened, listed_versions, write_page
from rsstats.selection._diagnoses import FALSE_ALARM_RATE
from rsstats.selection._result import Result
from rsstats.selection._storage import selection_settings
from rsstats.selection._summary import parts
from rsstats.validation.harness.drawing._figure import Figure

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_MOST_DESIGNS = 500
_MOST_PLOTTED_INPUTS = 20
_MOST_SOURCES = 12
_PLACE = "the selection"


def write_selection_report(result: Result, path: StrPath, *, cross_check: Any = True) -> Path:
    """Write one selection as a self-contained HTML page, and return its path.

    The page has the choice and its guarantee, every warning, the intervals and how they closed,
    the sources of uncertainty, each input's data against its fit, and the settings. Its plots show
    the observations themselves, so share it as you would share the data.

    Parameters
    ----------
    result : Result
        From `select`, `compare` or `Selection.result`.
    path : path
        The file to write. Its folder is made if need be.

    Examples
    --------
    >>> problem = rs.problems.quadratic()
    >>> result = rs.select(problem.model, problem.batches(10, seed=0), runs=10, seed=0)
    >>> rs.report.write_selection_report(result, "selection.html").name
    'selection.html'
    """
    if not isinstance(result, Result):
        hint = "; pass its .result" if hasattr(type(result), "result") else ""
        raise SettingError(f"the report needs an rs.Result, not a {type(result).__name__}{hint}")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    settings = selection_settings(result.model, result.procedure, result.outcome.runs)
    return write_page(
        path,
        "selection.html",
        name=result.model.name,
        undecided=result.status == "undecided",
        summary=parts(
            result.outcome, _MOST_DESIGNS, None if isinstance(cross_check, bool) else cross_check
        ),
        images=list(_images(result)),
        inputs=list(_inputs(result)),
        fewest=FEWEST_TESTED,
        false_alarms=f"{FALSE_ALARM_RATE:.0%}",
        settings=list(flattened({**settings, "seed": result.seed})),
        versions=listed_versions(versions()),
    )


def _images(result: Result) -> Iterator[Image]:
    if len(result.model.designs) > 1 and np.isfinite(result.epsilon):
        caption = (
            "How far ahead of all the others each design could still be. A design falls when its "
            "line reaches 0. The shading is the leader's whole interval."
        )
        yield drawn(Figure(result.plot, caption), _PLACE)
    elif result.outcome.has_runs and not result.outcome.has_intervals:
        yield drawn(Figure(result.plot, "Each design's estimated mean, stage by stage."), _PLACE)
    if result.model.inputs and result.outcome.shown_shares():
        shares, best = result.shares(), result.model.design_labels.texts[result.outcome.leader]
        caption = (
            f"Where the variance of the lead of {best} over "
            f"{shares.attrs['rival']}, its closest rival, comes from. More data shrink an input's "
            "part, and more runs the simulation's."
        )
        yield drawn(Figure(partial(_plot_shares, shares), caption), _PLACE)


def _plot_shares(shares: "xr.DataArray", ax: "Axes") -> None:
    *inputs, simulation = 100 * shares.values
    ranked = sorted(zip(inputs, shares["source"].values, strict=False), reverse=True)
    bars = [(f"data on {literal(name[:30])}", share) for share, name in ranked[:_MOST_SOURCES]]
    if rest := ranked[_MOST_SOURCES:]:
        bars.append((f"{len(rest)} more inputs", sum(share for share, _ in rest)))
    labels, widths = zip(*bars, ("simulation", simulation), strict=True)
    ax, places = axes(ax), np.arange(len(labels))
    colours = [COLOURS[0]] * len(bars) + [COLOURS[4]]
    ax.bar_label(ax.barh(places, widths, 0.55, color=colours), fmt="%.0f%%", padding=3)
    ax.set_yticks(places, labels)
    spare = max(4 - len(labels), 0) / 2 + 0.6
    ax.set(xlabel="share of the variance (%)", xlim=(0, 108), ylim=(places[-1] + spare, -spare))


def _inputs(result: Result) -> Iterator[dict[str, Any]]:
    batches = result.outcome.all_batches
    for s, (name, family) in enumerate(result.model.inputs.items()):
        values = joined(batch[s] for batch in batches)
        used, fitted = result.observations[name], result.parameters.get(name, {})
        prefix = f"input {name!r}: "
        doubts = [text.removeprefix(prefix) for text in result.warnings if text.startswith(prefix)]
        plotted = used and (s < _MOST_PLOTTED_INPUTS or doubts)
        figures = []
        if plotted and isinstance(family, Family):
            figures = input_figures(name, family, values, used, fitted)
        yield {
            "name": name,
            "family": repr(family),
            "fitted": ", ".join(f"{key} {value:.4g}" for key, value in fitted.items()),
            "used": used,
            "seen": len(values),
            "tested": len(values) >= FEWEST_TESTED and len(result.model.designs) > 1,
            "doubts": doubts,
            "images": [drawn(figure, f"input {name!r}", (6.4, 3.4)) for figure in figures],
        }
