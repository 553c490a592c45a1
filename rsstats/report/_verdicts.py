"""A check's verdict cells, grouped and worded for the page."""

from collections import Counter
from typing import Any, NamedTuple

import xarray as xr

from rsstats.report._format import number, with_error
from rsstats.validation.harness._outcome import WORDS, CheckOutcome, count_with_word
from rsstats.validation.harness._verdicts import verdicts

# Each word has a sign as well as a colour.
MARKS = {
    "holds": ("good", "✓"),
    "caught": ("good", "✓"),
    "fails": ("bad", "✗"),
    "missed": ("bad", "✗"),
    "inconclusive": ("open", "?"),
    "met": ("plain", "●"),
    "not met": ("plain", "○"),
    "findings only": ("plain", "●"),
    "skipped": ("plain", "–"),
}
_RELATIONS = {"equal": "=", "at least": "≥", "at most": "≤"}
_URGENCY = {"bad": 0, "open": 1}
_MOST_UNFOLDED = 12


class Row(NamedTuple):
    word: str
    setting: str
    estimate: str
    interval: str
    target: str
    margin: str
    replications: str


class Group(NamedTuple):
    """The cells of one statement in one role."""

    statement: str
    tally: list[tuple[str, str]]
    rows: list[Row]
    unfolded: bool


def tally(outcome: CheckOutcome, role: str) -> list[tuple[str, str]]:
    """Each word that occurs among a role's cells, and the same with its count."""
    return [(word, count_with_word(count, word)) for word, count in outcome.tally(role).items()]


def groups(dataset: xr.Dataset) -> dict[str, list[Group]]:
    """By role. Failures are always unfolded, and come first in their group."""
    found: dict[str, list[Group]] = {role: [] for role in WORDS}
    table = verdicts(dataset)
    for (role, statement), cells in table.groupby(["role", "statement"], sort=False):
        outcome = CheckOutcome(Counter((role, verdict) for verdict in cells["verdict"]))
        rows = [_row(cell) for cell in cells.itertuples()]
        if role != "finding":
            rows.sort(key=lambda row: _URGENCY.get(MARKS[row.word][0], 2))
        few = (table["role"] == role).sum() <= _MOST_UNFOLDED
        found[role].append(Group(statement, tally(outcome, role), rows, few or outcome.failed))
    return {role: each for role, each in found.items() if each}


def _row(cell: Any) -> Row:
    interval, replications = "exact", ""
    if cell.replications or cell.se != 0:
        precision = cell.se or (cell.upper - cell.lower) / 4
        limits = [number(limit, precision) for limit in (cell.lower, cell.upper)]
        interval = " to ".join(limits) if all(limits) else "none"
        replications = f"{cell.replications:,}"
    return Row(
        WORDS[cell.role][cell.verdict],
        cell.setting,
        with_error(cell.estimate, cell.se) or "none",
        interval,
        f"{_RELATIONS[cell.sense]} {number(cell.target)}",
        number(cell.margin),
        replications,
    )
