"""A selection in words, for the terminal and for notebooks."""

import html
import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rsstats._core.safe_text import printable
from rsstats._core.words import counted
from rsstats.selection._cautions import all_warnings
from rsstats.selection._data_words import dates_words, source_facts
from rsstats.selection._design_table import design_table
from rsstats.selection._outcome import Outcome, Shares
from rsstats.selection._statements import (
    check_belongs,
    forecast_words,
    guarantee_words,
    headline,
    is_refuted,
    named,
    revision,
)
from rsstats.selection._words import design_words as design_words

if TYPE_CHECKING:
    from rsstats.selection.cross_check import CrossCheck

_WIDTH = 88
MOST_ROWS = 30


class Parts(NamedTuple):
    """A summary's content, as plain text."""

    headline: str
    facts: list[tuple[str, str]]
    caption: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    warnings: Sequence[str]
    refuted: bool


class Summary(str):
    """The text of `Result.summary`. A notebook shows it as tables."""

    _html = ""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def summarize(outcome: Outcome, cross_check: "CrossCheck | None" = None) -> Summary:
    content = parts(outcome, MOST_ROWS, cross_check)
    summary = Summary(as_text(content))
    summary._html = _as_html(content)
    return summary


def parts(outcome: Outcome, most_rows: int, cross_check: "CrossCheck | None" = None) -> Parts:
    best = named(outcome.model, outcome.leader)
    facts = [("Guarantee", guarantee_words(outcome, best, cross_check))]
    if outcome.revises:
        facts.append(("Revising", revision(outcome)))
    warnings = list(dict.fromkeys(all_warnings(outcome)))
    if cross_check is not None:
        check_belongs(cross_check, outcome)
        facts += _cross_check_facts(outcome, cross_check, warnings)
    facts += [*source_facts(outcome), *method_facts(outcome, outcome.shown_shares())]
    table = design_table(outcome, most_rows)
    return Parts(headline(outcome, cross_check), facts, *table, warnings, is_refuted(cross_check))


def _cross_check_facts(
    outcome: Outcome, cross_check: "CrossCheck", warnings: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """A line for each check, under one name."""
    lines = []
    for check in cross_check.checks:
        if check.skipped:
            lines.append(f"{check.name}: not run")
            continue
        dates = f" ({dates_words(check.first, check.last)})" if check.first else ""
        other = check.best != outcome.leader
        leads = f"; {named(outcome.model, check.best)} leads" if other else ""
        lines.append(f"{check.name}{dates}: {check.verdict}{leads}")
    lines += [note for note in cross_check.notes if note not in warnings]
    return (("" if k else "Cross-check", line) for k, line in enumerate(lines))


def method_facts(outcome: Outcome, shares: Shares | None) -> Iterator[tuple[str, str]]:
    """The procedure, the fits, the runs, where the variance comes from, and the forecast."""
    model, runs = outcome.model, outcome.runs_by_design().sum()
    yield "Procedure", repr(outcome.method)
    if outcome.band_note:
        yield "Note", outcome.band_note
    for name, fit in outcome.inputs.items():
        fitted = ", ".join(f"{key} {value:.4g}" for key, value in fit.parameters.items())
        how = f"{model.inputs[name]!r} {fitted}".rstrip()
        if outcome.trials:
            how = f"{outcome.observations_used(name):,} of them used in their recorded order"
        yield "Input", f"{name}: {counted(fit.observations, 'observation')}, {how}"
    trials = f"{counted(outcome.trials.made, 'trial')}, " if outcome.trials else ""
    yield "Simulation", f"{trials}{runs:,} runs in all, seed {outcome.seed}"
    if shares and shares.rival is not None:
        sources = [f"data on {name}" for name in model.inputs] + ["simulation"]
        split = ", ".join(f"{s} {part:.0%}" for s, part in zip(sources, shares.values, strict=True))
        best, rival = named(model, outcome.leader), named(model, shares.rival)
        yield "Uncertainty", f"{best} against {rival}: {split}"
    if outcome.can_forecast:
        yield "Forecast", forecast_words(outcome)


def as_text(content: Parts) -> str:
    def wrapped(text: str, first: str = "") -> str:
        indent = " " * len(first)
        return textwrap.fill(
            printable(text), _WIDTH, initial_indent=first, subsequent_indent=indent,
            break_on_hyphens=False, break_long_words=False,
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
    alarm = ' style="border-left:6px solid #D55E00;padding:0.5em"' if content.refuted else ""
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p{alarm}>{tag('strong', content.headline)}</p>"
        f"<table>{facts}</table><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table>"
        + tag("p", content.caption)
        + (f"<p><strong>Warnings</strong></p><ul>{warnings}</ul>" if warnings else "")
        + "</div>"
    )
