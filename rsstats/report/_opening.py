"""What a selection's report opens with, for a reader who has to act on it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rsstats.procedures._decision import Status
from rsstats.report._format import number
from rsstats.report._means import LEVEL, Estimates
from rsstats.selection._data_words import dates_words
from rsstats.selection._outcome import Outcome
from rsstats.selection._statements import change_of_answer, is_refuted, revision
from rsstats.selection._words import amount, design_words, listed, with_unit

if TYPE_CHECKING:
    from rsstats.selection.cross_check import CrossCheck

_MOST_LISTED = 6


class CheckRow(NamedTuple):
    """One line of the cross-check's table. Its notes say why a check was not run."""

    name: str
    dates: str
    verdict: str
    best: str
    shortfall: str


def title(outcome: Outcome, cross_check: "CrossCheck | None") -> str:
    best = design_words(outcome.model, outcome.leader)
    if is_refuted(cross_check):
        return f"Do not rely on {best}: the cross-check refutes it"
    now = ", as of now" if outcome.revises else ""
    if outcome.status != Status.UNDECIDED:
        return f"Selected {best}{now}"
    return f"No decision yet: the leader is {best}" if outcome.has_runs else "No decision yet"


def lead(outcome: Outcome, found: Estimates | None, cross_check: "CrossCheck | None") -> str:
    """A paragraph on the choice: how it stands among the designs, and what it gives."""
    confidence = "" if is_refuted(cross_check) else _confidence(outcome)
    sentences = [*_standing(outcome, confidence), *_figures(outcome, found)]
    if outcome.revises:
        sentences += [change_of_answer(outcome), revision(outcome)]
    return " ".join(filter(None, sentences))


def _standing(outcome: Outcome, confidence: str) -> Iterator[str]:
    model, designs = outcome.model, len(outcome.model.designs)
    best = design_words(model, outcome.leader)
    if designs == 1:
        return
    if not outcome.has_runs:
        yield f"Nothing has been simulated yet, so any of the {designs:,} designs may be the best."
    elif outcome.status == Status.UNDECIDED and len(outcome.survivors) == designs:
        yield f"None of the {designs:,} designs is ruled out."
    elif outcome.status == Status.UNDECIDED:
        few = len(outcome.survivors) <= _MOST_LISTED
        names = [design_words(model, k) for k in outcome.survivors] if few else []
        which = f": {listed(names, _MOST_LISTED)}" if few else ""
        yield f"Of {designs:,} designs, {len(outcome.survivors):,} may still be the best{which}."
    elif outcome.status == Status.BUDGET_SPENT:
        yield f"Of {designs:,} designs, {best} led when the budget was spent."
    elif outcome.status == Status.SELECTED:
        yield f"The selection found {best} the best of {designs:,} designs{confidence}."
    else:
        tolerance = outcome.method.tolerance
        within = amount(model, tolerance) if tolerance else "the tolerance"
        among = f"the best of {designs:,} designs"
        yield f"The selection put {best} within {within} of {among}{confidence}."


def _confidence(outcome: Outcome) -> str:
    """The level of a band's promise, unless something has put it in doubt."""
    promise, alpha = outcome.guarantee, outcome.method.alpha
    about = {"exact": "", "asymptotic": "about "}.get(promise.kind)
    if about is None or alpha is None or promise.statement or outcome.diagnoses or outcome.faults:
        return ""
    return f", with {about}{100 * (1 - alpha):.6g}% confidence"


def _figures(outcome: Outcome, found: Estimates | None) -> Iterator[str]:
    if found is None or np.isnan(mean := found.mean[outcome.leader]):
        return
    model, margin = outcome.model, found.margin[outcome.leader]
    ends = " to ".join(number(mean + side * margin, margin) for side in (-1, 1))
    interval = f" ({LEVEL:.0%} interval {ends})" if margin > 0 else ""
    yield (
        f"{f'On {found.data}, the' if found.data else 'The'} mean for "
        f"{design_words(model, outcome.leader)} is {with_unit(model, number(mean, margin))}"
        f"{interval}; {'larger' if model.goal == 'max' else 'smaller'} is better."
    )


def check_rows(outcome: Outcome, cross_check: "CrossCheck") -> Iterator[CheckRow]:
    spans = (check.upper - check.lower for check in cross_check.checks)
    error = min((span / 2 for span in spans if span > 0), default=np.nan)  # it sets the digits
    for check in cross_check.checks:
        name, dates = check.name[:1].upper() + check.name[1:], dates_words(check.first, check.last)
        if check.skipped:
            yield CheckRow(name, dates, "not run", "", "")
            continue
        shortfall = number(check.shortfall, error) if check.upper else "0"
        if check.upper > check.lower:
            shortfall += f" ({number(check.lower, error)} to {number(check.upper, error)})"
        best = design_words(outcome.model, check.best)
        yield CheckRow(name, dates, check.verdict, best, shortfall)
