"""A selection in words, for the terminal and for notebooks."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.safe_text import printable
from rsstats.bands._kn import KNBand

if TYPE_CHECKING:
    from rsstats.selection._result import Result

_WIDTH = 88
MOST_ROWS = 30
_KINDS = {
    "exact": "This is exact, if the sub-Gaussian and Lipschitz constants given are valid",
    "asymptotic": "This is asymptotic: approximate with little data, and better with more",
    "heuristic": "This is a heuristic, not a proved guarantee",
}


class Parts(NamedTuple):
    """A summary's content, as plain text."""

    headline: str
    facts: list[tuple[str, str]]
    caption: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    warnings: Sequence[str]


class Summary(str):
    """The text of `Result.summary`. A notebook shows it as tables."""

    _html = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def summarize(result: "Result") -> Summary:
    content = parts(result, MOST_ROWS)
    summary = Summary(as_text(content))
    summary._html = _as_html(content)
    return summary


def parts(result: "Result", most_rows: int) -> Parts:
    model, stages = result.model, result.stages
    best, count = model.design_labels.texts[result._leader], len(result.survivors)
    after = f"after {stages:,} stage{'' if stages == 1 else 's'}"
    if result.status == "selected":
        headline = f"Selected {best} {after}."
    elif result.status == "within_tolerance":
        headline = f"Selected {best}, within the tolerance of the best, {after}."
    else:
        leads = f"{best} leads, and " if result._state.counts.runs[0] else ""
        headline = f"Undecided {after}: {leads}{count} of {len(model.designs)} designs remain."
    facts = [("Guarantee", _guarantee(result, best)), ("Procedure", repr(result.procedure))]
    for name, family in model.inputs.items():
        fitted = ", ".join(f"{k} {v:.4g}" for k, v in result.parameters.get(name, {}).items())
        facts.append(
            ("Input", f"{name}: {result.observations[name]:,} observations, {family!r} {fitted}")
        )
    facts.append(("Simulation", f"{result.runs:,} runs in all, seed {result.seed}"))
    if result.procedure.band.gradients and (shares := result.shares()).sum() > 0:
        sources = [f"data on {name}" for name in model.inputs] + ["simulation"]
        split = ", ".join(
            f"{s} {share:.0%}" for s, share in zip(sources, shares.values, strict=True)
        )
        facts.append(("Uncertainty", f"{best} against {shares.attrs['rival']}: {split}"))
    if result.status == "undecided" and result.epsilon < np.inf:
        facts.append(("Forecast", str(result.plan())))
    if result._diagnoses:
        headline += " The data appear to break the method's assumptions."
    if result._faults:
        headline += " The runs may not be sound: see the warnings."
    return Parts(headline, facts, *_table(result, most_rows), result.warnings)


def _guarantee(result: "Result", best: str) -> str:
    procedure, epsilon = result.procedure, result.epsilon
    chance = f"With {100 * (1 - procedure.alpha):.6g}% confidence"
    if len(result.model.designs) == 1:
        return "It is the only design."
    if isinstance(procedure.band, KNBand):
        return (
            f"{chance} the best design survives, if it leads by {procedure.tolerance:g}, the "
            "outputs are normal, and the fitted inputs are taken as true. The intervals below are "
            "KN's region, not confidence intervals."
        )
    if epsilon == np.inf:
        return "Nothing is claimed yet."
    if result.status == "selected":
        claim = f"no design is better than {best}"
    else:
        claim = (
            f"the best design is among those that remain, and {best} is within {epsilon:.3g} of it"
        )
    text = f"{chance}, {claim}. {_KINDS.get(result.guarantee, _KINDS['heuristic'])}."
    if result.model.inputs:
        data = "stationary" if procedure.long_run else "independent"
        doubt = ", which is in doubt here: see the warnings" if result._diagnoses else ""
        text += f" It holds if the data are {data} and from the stated families{doubt}."
    return text


def _table(result: "Result", most: int) -> tuple[str, tuple[str, ...], list[tuple[str, ...]]]:
    model = result.model
    estimate, lower, upper, fell = result._intervals()
    lasted = np.where(fell > 0, fell, result.stages + 1)
    shown = np.sort(np.lexsort((-model.goal_sign * estimate, -lasted))[:most])
    spans = (upper - lower)[np.isfinite(upper - lower) & (upper > lower)]
    digits = int(np.clip(2 - np.floor(np.log10(spans.min())), 0, 15)) if len(spans) else 3

    def number(value: float) -> str:
        return "-" if np.isnan(value) else f"{value:.{digits}f}"

    def fate(k: int) -> str:
        if fell[k]:
            return f"fell at stage {fell[k]}"
        if k != result._leader or np.isnan(estimate[k]):
            return "remains"
        return "leads" if result.status == "undecided" else "selected"

    # A mean from an earlier stage was made under other inputs, so only its difference is shown.
    columns = (
        np.where(lasted >= result.stages, estimate, np.nan),
        _differences(result),
        lower,
        upper,
    )
    rows = [
        (model.design_labels.texts[k], *(number(column[k]) for column in columns), fate(k))
        for k in shown
    ]
    caption = (
        "The difference is a design's mean less the best of the others, between lower and upper "
        f"({'larger' if model.goal == 'max' else 'smaller'} is better). "
        "A design that fell keeps the figures that it had then."
    )
    if len(shown) < len(fell):
        caption += (
            f" The {len(shown)} that lasted longest are shown; conf_int() has all {len(fell)}."
        )
    return caption, ("design", "mean", "difference", "lower", "upper", "state"), rows


def _differences(result: "Result") -> Array:
    """Each design's mean less the best other one, at the last stage that it entered."""
    found = np.full(len(result.model.designs), np.nan)
    for record in result._records:
        second, first = np.sort(record.estimate)[-2:]
        found[record.columns] = record.estimate - np.where(record.estimate == first, second, first)
    return result.model.goal_sign * found


def as_text(content: Parts) -> str:
    def wrapped(text: str, first: str = "") -> str:
        indent = " " * len(first)
        return textwrap.fill(
            printable(text), _WIDTH, initial_indent=first, subsequent_indent=indent,
            break_on_hyphens=False,
        )  # fmt: skip

    table = [[printable(cell) for cell in row] for row in (content.header, *content.rows)]
    sizes = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = [wrapped(content.headline), ""]
    lines += [wrapped(text, f"{name:<13}") for name, text in content.facts] + [""]
    for first, *numbers, last in table:
        middle = (cell.rjust(size) for cell, size in zip(numbers, sizes[1:], strict=False))
        lines.append("  ".join([first.ljust(sizes[0]), *middle, last]))
    lines += ["", wrapped(content.caption)]
    if content.warnings:
        lines += ["", "Warnings", *(wrapped(text, "- ") for text in content.warnings)]
    return "\n".join(lines)


def _as_html(content: Parts) -> str:
    def tag(name: str, text: str, style: str = "") -> str:
        return f"<{name}{style}>{html.escape(text)}</{name}>"

    left = ' style="text-align:left;vertical-align:top"'
    facts = "".join(f"<tr>{tag('th', k, left)}{tag('td', v, left)}</tr>" for k, v in content.facts)
    header = "".join(tag("th", cell) for cell in content.header)
    rows = "".join(f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in content.rows)
    warnings = "".join(tag("li", text) for text in content.warnings)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{tag("strong", content.headline)}</p>'
        f"<table>{facts}</table><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
        + tag("p", content.caption)
        + (f"<p><strong>Warnings</strong></p><ul>{warnings}</ul>" if warnings else "")
        + "</div>"
    )
