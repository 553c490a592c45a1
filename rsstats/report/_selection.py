"""The report of one selection."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import RsstatsError, SettingError
from rsstats._core.plot_style import COLOURS, axes
from rsstats._storage.atomic import StrPath
from rsstats._storage.datasets import versions
from rsstats.inputs._diagnostics import FEWEST_TESTED
from rsstats.inputs._input_model import joined
from rsstats.report._images import Image, drawn, short
from rsstats.report._inputs import input_figures
from rsstats.report._means import estimates, mean_figures, role
from rsstats.report._opening import check_rows, lead, title
from rsstats.report._page import flattened, listed_versions, write_page
from rsstats.selection._cautions import all_warnings
from rsstats.selection._data_words import (
    dates_words,
    files_words,
    options_words,
    unknown_words,
    unread_columns,
)
from rsstats.selection._design_table import design_table
from rsstats.selection._diagnoses import FALSE_ALARM_RATE
from rsstats.selection._outcome import Outcome, Shares
from rsstats.selection._plot import plot_trace
from rsstats.selection._result import Result
from rsstats.selection._statements import check_belongs, guarantee_words, headline, is_comparison
from rsstats.selection._storage import selection_settings
from rsstats.selection._summary import method_facts
from rsstats.selection._words import design_words
from rsstats.selection.cross_check import CrossCheck, can_cross_check
from rsstats.validation.harness.drawing._figure import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DESIGNS = 500
_MOST_PLOTTED_INPUTS = 20
_MOST_SOURCES = 12
_PLACE = "the selection"


def write_selection_report(
    result: Result, path: StrPath, *, cross_check: bool | CrossCheck = True
) -> Path:
    """Write one selection as a self-contained HTML page, and return its path.

    The page opens with the decision in the model's `design_name` and `unit`, a plot of every
    design's mean, and the cross-check. Then come what was read, the warnings, and the technical
    detail: the intervals and how they closed, the sources of uncertainty, each input's data, and
    the settings. Its plots show the observations themselves, so share it as you would the data.

    Parameters
    ----------
    result : Result
        From `select`, `compare` or `Selection.result`.
    path : path
        The file to write. Its folder is made if need be.
    cross_check : bool or CrossCheck
        By default `result.cross_check()` is run where it can be, which calls the simulator again.
        Give False to leave it out, or one that has been made from this result.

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
    outcome, model = result.outcome, result.model
    check, why_none = _cross_check(result, cross_check)
    found, shares = estimates(outcome, check), outcome.shown_shares()
    opening = mean_figures(outcome, found) if found else ()
    settings = selection_settings(model, result.procedure, outcome.runs)
    if outcome.trials:  # leave out the settings that had no effect
        del settings["model"]["gradient"]
        if outcome.trials.used.any():
            del settings["runs"]
    cautions = list(dict.fromkeys(all_warnings(outcome)))
    return write_page(
        path,
        "selection.html",
        model=model,
        name="" if model.name == "<lambda>" else model.name,
        title=title(outcome, check),
        lead=lead(outcome, found, check),
        role=role(outcome),
        tolerance=outcome.method.tolerance,
        undecided=result.status == "undecided",
        guarantee=guarantee_words(outcome, design_words(model, outcome.leader), check),
        means=[drawn(figure, _PLACE, (5.2, 3.7)) for figure in opening],
        check=check,
        check_rows=list(check_rows(outcome, check)) if check else [],
        why_none=why_none,
        inputs=list(_inputs(outcome)),
        unread=unread_columns(outcome.sources),
        warnings=cautions,
        facts=[("Result", headline(outcome, None)), *method_facts(outcome, shares)],
        images=list(_images(result, shares)),
        designs=design_table(outcome, _MOST_DESIGNS),
        fewest=FEWEST_TESTED,
        false_alarms=f"{FALSE_ALARM_RATE:.0%}",
        settings=list(flattened({**settings, "seed": result.seed})),
        versions=listed_versions(versions()),
    )


def _cross_check(result: Result, wanted: bool | CrossCheck) -> tuple[CrossCheck | None, str]:
    """The cross-check, or any reason why there is none. Its failure does not lose the report."""
    if isinstance(wanted, CrossCheck):
        check_belongs(wanted, result.outcome)
        return wanted, ""
    if not isinstance(wanted, bool | np.bool_):
        raise SettingError(
            f"cross_check must be True, False or result.cross_check(), not {wanted!r:.60}"
        )
    try:
        return result.cross_check() if wanted else None, ""
    except RsstatsError as error:
        if can_cross_check(result.outcome):
            warnings.warn(f"the report has no cross-check: {error}", stacklevel=3)
        return None, str(error).removeprefix("this result cannot be cross-checked: ")


def _images(result: Result, shares: Shares | None) -> Iterator[Image]:
    outcome, model = result.outcome, result.model

    def trace(ax: "Axes") -> None:
        plot_trace(result.to_dataset().assign_attrs(unit=model.unit), ax)

    if len(model.designs) > 1 and np.isfinite(result.epsilon) and not is_comparison(outcome):
        out = (
            "is out while its line is at 0" if outcome.revises else "falls when its line reaches 0"
        )
        caption = (
            f"How far ahead of all the others each design could still be. A design {out}. "
            "The shading is the leader's whole interval."
        )
        if outcome.changes_of_mind:
            caption += " A triangle marks a design that came back."
        yield drawn(Figure(trace, caption), _PLACE)
    elif outcome.has_runs and not outcome.has_intervals:
        yield drawn(Figure(trace, "Each design's estimated mean, stage by stage."), _PLACE)
    if model.inputs and shares and shares.rival is not None:
        caption = (
            f"Where the variance of the lead of {design_words(model, outcome.leader)} over "
            f"{design_words(model, shares.rival)}, its closest rival, comes from. More data shrink "
            "an input's part, and more runs the simulation's."
        )
        yield drawn(Figure(partial(_plot_shares, model.inputs, shares), caption), _PLACE)


def _plot_shares(names: Iterable[str], shares: Shares, ax: "Axes") -> None:
    *inputs, simulation = 100 * shares.values
    ranked = sorted(zip(inputs, names, strict=True), reverse=True)
    bars = [(f"data on {short(name, 30)}", share) for share, name in ranked[:_MOST_SOURCES]]
    if rest := ranked[_MOST_SOURCES:]:
        bars.append((f"{len(rest)} more inputs", sum(share for share, _ in rest)))
    labels, widths = zip(*bars, ("simulation", simulation), strict=True)
    ax, places = axes(ax), np.arange(len(labels))
    colours = [COLOURS[0]] * len(bars) + [COLOURS[4]]
    ax.bar_label(ax.barh(places, widths, 0.55, color=colours), fmt="%.0f%%", padding=3)
    ax.set_yticks(places, labels)
    spare = max(4 - len(labels), 0) / 2 + 0.6
    ax.set(xlabel="share of the variance (%)", xlim=(0, 108), ylim=(places[-1] + spare, -spare))


def _inputs(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """For each input: what was read, how many of the warnings concern it, and its plots."""
    for s, (name, kind) in enumerate(outcome.model.inputs.items()):
        fit, read = outcome.inputs[name], outcome.sources[name]
        doubts = sum(_concerns(text, name) for text in all_warnings(outcome))
        figures, used = [], outcome.observations_used(name)
        if used and (s < _MOST_PLOTTED_INPUTS or doubts):
            values = joined(batch[s] for batch in outcome.all_batches)
            dates = _dates(outcome, s)
            figures = input_figures(name, kind, values, used, fit.parameters, dates)
        yield {
            "name": name,
            "files": files_words(read.files),
            "column": (read.column or "") + options_words(read),
            "unknown": unknown_words(read),
            "dates": dates_words(read.first, read.last),
            "seen": read.observations,
            "used": used,
            "tested": read.observations >= FEWEST_TESTED and len(outcome.model.designs) > 1,
            "doubts": doubts,
            "images": [drawn(figure, f"input {name!r}", (5.6, 3.2)) for figure in figures],
        }


def _concerns(warning: str, name: str) -> bool:
    """A warning on several inputs names them first, and any others after "along with"."""
    named = warning.partition("they ")[0] if warning.startswith("inputs ") else ""
    return warning.startswith(f"input {name!r}: ") or repr(name) in named


def _dates(outcome: Outcome, s: int) -> Array | None:
    """The date of each of an input's values, if they all have one and those differ."""
    origins = [batch.origins[s] for batch in outcome.all_batches if len(batch[s])]
    known = [each.dates for each in origins if each is not None and each.dates is not None]
    if len(known) < len(origins):
        return None
    dates = np.concatenate(known)
    return dates if dates.min() < dates.max() else None  # false with any NaT
