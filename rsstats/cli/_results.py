"""A selection's result as text, as JSON and as a report."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

import rsstats as rs
from rsstats._core.words import counted
from rsstats.cli._cross_check import Attempt
from rsstats.cli._json import json_text, result_fields
from rsstats.cli._options import Display
from rsstats.cli._terminal import Output, say
from rsstats.feeds._metadata import with_notes
from rsstats.selection._result import Result
from rsstats.selection._summary import MOST_ROWS, as_text, parts
from rsstats.selection.cross_check import CrossCheck


def result_output(
    result: Result,
    display: Display,
    unrun: int,
    attempt: Attempt,
    shown_before: Collection[str] = (),
) -> Output:
    """`unrun` batches have had no stage. Warnings in `shown_before` are not printed again."""
    if attempt.warnings:
        result = with_notes(result, attempt.warnings)
    warnings = [warning for warning in result.warnings if warning not in shown_before]
    if display.json:
        text = json_text(result_fields(result, unrun, attempt.check))
    else:
        text = as_text(parts(result.outcome, MOST_ROWS, attempt.check)._replace(warnings=()))
        if unrun:
            fate = (
                "not run yet" if result.status == "undecided" else "unused: the decision came first"
            )
            text += f"\n\n{counted(unrun, 'batch', 'batches')} {fate}."
        if warnings:  # so that a summary sent to a file does not look clean
            text += f"\n\nRead this with the {counted(len(warnings), 'warning')} on standard error."
    write = partial(write_report, result, display.report, attempt.check) if display.report else None
    return Output(text, warnings, attempt.code, write)


def write_report(result: Result, path: Path, check: CrossCheck | None) -> None:
    rs.report.write_selection_report(result, path, cross_check=False if check is None else check)
    say("note", f"wrote {path}")
