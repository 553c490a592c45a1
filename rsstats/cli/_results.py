"""A selection's result as text, as JSON and as a report."""

import json
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

import rsstats as rs
from rsstats._core.version import __version__
from rsstats.cli._options import Display
from rsstats.cli._terminal import Output, counted, say
from rsstats.procedures._settings import method_settings
from rsstats.selection._result import Result
from rsstats.selection._summary import MOST_ROWS, as_text, parts


def result_output(
    result: Result, display: Display, unrun: int, shown_before: Collection[str] = ()
) -> Output:
    """`unrun` batches have had no stage. Warnings in `shown_before` are not printed again."""
    warnings = [warning for warning in result.warnings if warning not in shown_before]
    if display.json:
        text = json.dumps(_finite_or_null(_json_fields(result, unrun)), indent=2, allow_nan=False)
    else:
        text = as_text(parts(result.outcome, MOST_ROWS)._replace(warnings=()))
        if unrun:
            fate = (
                "not run yet" if result.status == "undecided" else "unused: the decision came first"
            )
            text += f"\n\n{counted(unrun, 'batch', 'batches')} {fate}."
        if warnings:  # so that a summary sent to a file does not look clean
            text += f"\n\nRead this with the {counted(len(warnings), 'warning')} on standard error."
    path = display.report
    return Output(text, warnings, afterwards=(lambda: write_report(result, path)) if path else None)


def write_report(result: Result, path: Path) -> None:
    rs.report.write_selection_report(result, path)
    say("note", f"wrote {path}")


def _json_fields(result: Result, unrun: int) -> dict[str, Any]:
    model, undecided = result.model, result.status == "undecided"
    labels = [
        _json_label(*pair) for pair in zip(model.designs, model.design_labels.texts, strict=True)
    ]
    designs = [
        {"design": label, "estimate": mean, "lower": low, "upper": high, "fell_at": stage or None}
        for label, mean, low, high, stage in zip(
            labels, *(each.tolist() for each in result.outcome.table()), strict=True
        )
    ]
    return {
        "best": labels[result.outcome.leader],
        "status": result.status,
        "survivors": [labels[k] for k in result.outcome.survivors],
        "stages": result.stages,
        "warnings": result.warnings,
        "epsilon": result.epsilon,
        "guarantee": result.guarantee,
        "designs": designs,
        "observations": result.observations,
        "parameters": result.parameters,
        "runs": result.runs,
        "shares": _shares(result),
        "forecast": vars(result.plan()) if result.outcome.can_forecast else None,
        "pending": unrun if undecided else 0,
        "unused": 0 if undecided else unrun,
        "procedure": method_settings(result.procedure),
        "seed": result.seed,
        "version": __version__,
    }


def _shares(result: Result) -> dict[str, Any] | None:
    if (shares := result.outcome.shown_shares()) is None:
        return None
    *inputs, simulation = shares.values.tolist()
    return {"inputs": dict(zip(result.model.inputs, inputs, strict=True)), "simulation": simulation}


def _json_label(design: Any, text: str) -> Any:
    """The design itself if JSON can hold it, and otherwise its text."""
    try:
        return json.loads(json.dumps(design, allow_nan=False, default=_record_as_tuple))
    except (TypeError, ValueError):
        return text


def _record_as_tuple(record: Any) -> Any:
    if not isinstance(record, np.void):
        raise TypeError
    return record.item()


def _finite_or_null(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite_or_null(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite_or_null(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
