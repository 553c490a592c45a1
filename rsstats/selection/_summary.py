"""A selection in words, for the terminal and for notebooks."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.safe_text import printable
from rsstats.procedures._decision import Status
from rsstats.procedures._elimination import Procedure
from rsstats.selection._cautions import all_warnings
from rsstats.selection._outcome import Outcome
from rsstats.selection._plan import plan_after
from rsstats.selection._words import design_words as design_words

_WIDTH = 88
MOST_ROWS = 30
_KINDS = {
    "exact": "This is exact",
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


def summarize(outcome: Outcome, cross_check: Any = None) -> Summary:
    content = parts(outcome, MOST_ROWS, cross_check)
    summary = Summary(as_text(content))
    summary._html = _as_html(content)
    return summary


def parts(outcome: Outcome, most_rows: int, cross_check: Any = None) -> Parts:
    best = design_words(outcome.model, outcome.leader)
    table = _table(outcome, most_rows)
    headline = _headline(outcome, best)
    if cross_check is not None:
        headline += f" {cross_check.headline}"
    return Parts(headline, _facts(outcome, best), *table, all_warnings(outcome))


def _headline(outcome: Outcome, best: str) -> str:
    stages, designs = len(outcome.records), len(outcome.model.designs)
    after = f"after {stages:,} stage{'' if stages == 1 else 's'}"
    leads = f"{best} leads, and " if outcome.has_runs else ""
    headline = {
        Status.SELECTED: f"Selected {best} {after}.",
        Status.WITHIN_TOLERANCE: f"Selected {best}, within the tolerance of the best, {after}.",
        Status.BUDGET_SPENT: f"Selected {best} when the budget was spent, {after}.",
        Status.UNDECIDED: (
            f"Undecided {after}: {leads}{len(outcome.survivors)} of {designs} designs remain."
        ),
    }[outcome.status]
    if outcome.diagnoses:
        headline += " The data appear to break the method's assumptions."
    if outcome.faults:
        headline += " The runs may not be sound: see the warnings."
    return headline


def _facts(outcome: Outcome, best: str) -> list[tuple[str, str]]:
    model, runs = outcome.model, outcome.runs_by_design().sum()
    facts = [("Guarantee", _guarantee(outcome, best)), ("Procedure", repr(outcome.method))]
    for name, fit in outcome.inputs.items():
        fitted = ", ".join(f"{key} {value:.4g}" for key, value in fit.parameters.items())
        seen = f"{fit.observations:,} observations"
        facts.append(("Input", f"{name}: {seen}, {model.inputs[name]!r} {fitted}"))
    facts.append(("Simulation", f"{runs:,} runs in all, seed {outcome.seed}"))
    if (shares := outcome.shown_shares()) and shares.rival is not None:
        sources = [f"data on {name}" for name in model.inputs] + ["simulation"]
        split = ", ".join(f"{s} {part:.0%}" for s, part in zip(sources, shares.values, strict=True))
        rival = model.design_labels.texts[shares.rival]
        facts.append(("Uncertainty", f"{best} against {rival}: {split}"))
    if outcome.can_forecast:
        facts.append(("Forecast", str(plan_after(outcome))))
    return facts


def _guarantee(outcome: Outcome, best: str) -> str:
    guarantee, method, epsilon = outcome.guarantee, outcome.method, outcome.epsilon
    if len(outcome.model.designs) == 1:
        return "It is the only design."
    if guarantee.kind == "none":
        return f"None. {guarantee.statement or 'The procedure promises nothing about its choice.'}"
    if guarantee.statement or method.alpha is None:
        early = outcome.status == Status.UNDECIDED and not isinstance(method, Procedure)
        note = " It has not chosen yet." if early else ""
        return f"{guarantee.kind.capitalize()}. {guarantee.statement}{note}"

    # The promise of a band's intervals, as they now stand.
    if epsilon == np.inf:
        return "Nothing is claimed yet."
    if outcome.status != Status.SELECTED:
        claim = (
            f"the best design is among those that remain, and {best} is within {epsilon:.3g} of it"
        )
    else:
        claim = f"no design is better than {best}"
    kind = _KINDS.get(guarantee.kind, _KINDS["heuristic"])
    conditions = f", if {guarantee.conditions}" if guarantee.conditions else ""
    text = f"With {100 * (1 - method.alpha):.6g}% confidence, {claim}. {kind}{conditions}."
    if outcome.inputs:
        data = "stationary" if method.long_run else "independent"
        doubt = ", which is in doubt here: see the warnings" if outcome.diagnoses else ""
        text += f" It holds if the data are {data} and from the stated families{doubt}."
    return text


def _table(outcome: Outcome, most: int) -> tuple[str, tuple[str, ...], list[tuple[str, ...]]]:
    model, stages = outcome.model, len(outcome.records)
    (estimate, lower, upper, fell), differences = outcome.table(), _differences(outcome)
    lasted = np.where(fell > 0, fell, stages + 1)
    shown = np.sort(np.lexsort((-model.goal_sign * estimate, -lasted))[:most])
    spans = upper - lower if outcome.has_intervals else np.abs(differences)
    spans = spans[np.isfinite(spans) & (spans > 0)]
    digits = int(np.clip(2 - np.floor(np.log10(spans.min())), 0, 15)) if len(spans) else 3

    def fate(k: int) -> str:
        if fell[k]:
            return f"fell at stage {fell[k]}"
        if k != outcome.leader or np.isnan(estimate[k]):
            return "remains"
        return "leads" if outcome.status == Status.UNDECIDED else "selected"

    # A mean from an earlier stage was made under other inputs, so only its difference is shown.
    numbers = {"mean": np.where(lasted >= stages, estimate, np.nan), "difference": differences}
    if outcome.has_intervals:
        numbers |= {"lower": lower, "upper": upper}
    columns = {"design": [model.design_labels.texts[k] for k in shown]}
    for name, values in numbers.items():
        columns[name] = ["-" if np.isnan(each) else f"{each:.{digits}f}" for each in values[shown]]
    if outcome.method.kernel_hooks().allocates:
        columns["runs"] = [f"{each:,}" for each in outcome.runs_by_design()[shown]]
    columns["state"] = [fate(k) for k in shown]

    caption = (
        "The difference is a design's mean less the best of the others"
        f"{', between lower and upper' if outcome.has_intervals else ''} "
        f"({'larger' if model.goal == 'max' else 'smaller'} is better). "
        "A design that fell keeps the figures that it had then."
    )
    if len(shown) < len(fell):
        rest = "conf_int()" if outcome.has_intervals else "to_dataset()"
        caption += f" The {len(shown)} that lasted longest are shown; {rest} has all {len(fell)}."
    return caption, tuple(columns), list(zip(*columns.values(), strict=True))


def _differences(outcome: Outcome) -> Array:
    """Each design's mean less the best other one, at the last stage that it entered."""
    found = np.full(len(outcome.model.designs), np.nan)
    for record in outcome.records:
        means = record.estimate
        second, first = np.append([np.nan, np.nan], np.sort(means[~np.isnan(means)]))[-2:]
        found[record.columns] = means - np.where(means == first, second, first)
    return outcome.model.goal_sign * found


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
