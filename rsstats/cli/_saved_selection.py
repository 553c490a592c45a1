"""The work of `rsstats start`, `update` and `status`."""

import os
import shlex
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.errors import RsstatsError, SettingError, StorageError
from rsstats._core.progress import progress_bar
from rsstats._core.safe_text import printable
from rsstats.cli import _data, _state
from rsstats.cli._feed import Feed, accept
from rsstats.cli._options import Display, Settings
from rsstats.cli._results import presented, write_report
from rsstats.cli._setup import check_target, load_model, make_procedure
from rsstats.cli._terminal import Output, counted, say
from rsstats.selection._result import Result
from rsstats.selection._select import ENDLESS_STAGES
from rsstats.selection._selection import Selection

_WORK_PER_SAVE = 4  # so a fast simulator spends at most a fifth of its time on saving


def start(state: Path, reference: str, settings: Settings, reading: _data.Reading) -> Output:
    def check_free() -> None:
        if os.path.lexists(state):
            raise StorageError(f"{state} exists already; choose another name, or delete it first")

    check_free()
    check_target(state)
    procedure, model = make_procedure(settings), load_model(reference)
    _data.check_reading(model, reading)
    selection = Selection(model, procedure, runs=settings.runs, seed=settings.seed)
    selection.metadata["reading"] = dict(reading)
    _state.remember_model(selection, state, reference)
    with _state.locked(state):
        check_free()
        selection.save(state)
    lines = [
        f"Started {state}: {counted(len(model.designs), 'design')}, seed {selection.result.seed}.",
        repr(procedure),
        f"Next: {next_command(selection, state)}{' DATA' if model.inputs else ''}",
    ]
    return Output("\n".join(map(printable, lines)))


def next_command(selection: Selection, state: Path) -> str:
    return f"rsstats {'update' if selection.model.simulator else 'ask'} {shlex.quote(str(state))}"


def update(
    state: Path,
    reference: str | None,
    feed: Feed,
    max_stages: int | None,
    workers: int,
    display: Display,
) -> Output:
    limit = None if max_stages is None else whole("--max-stages", max_stages)
    with _state.editing(state, reference, workers) as selection:
        if selection.model.simulator is None:
            raise SettingError(
                f"the model of {state} has no simulator; use `rsstats ask` and `tell`"
            )
        check_output(display.report, selection, state, feed.data)
        known = reader_notes(selection)
        if accept(selection, state, feed):
            selection.save(state)
        try:
            _run_stages(selection, state, limit)
        except BaseException as error:
            error.add_note(f"no data are lost, and `{next_command(selection, state)}` goes on")
            raise
    return shown(selection, display, known)


def check_output(
    target: Path | None, selection: Selection, state: Path, data: Sequence[str] = ()
) -> None:
    files = _data.paths(_data.files_by_input(selection.model, data))
    check_target(target, [state, _state.model_path(selection, state), *files])


def reader_notes(selection: Selection) -> list[str]:
    return list(selection.metadata.get("notes", ()))


def _run_stages(selection: Selection, state: Path, limit: int | None) -> None:
    """Run the pending stages; or, for a model that needs no data, as many as it takes."""
    endless = not selection.model.inputs
    saved = selection.stages
    last = (
        (limit or ENDLESS_STAGES) if endless else min(len(selection.accepted), limit or MAX_STAGES)
    )
    due = 0.0

    def save() -> None:
        nonlocal saved, due
        if selection.stages > saved:
            began = time.monotonic()
            selection.save(state)
            saved, now = selection.stages, time.monotonic()
            due = now + _WORK_PER_SAVE * (now - began)

    with progress_bar("stages", None if endless else last - saved, None) as advance:
        while not selection.done and selection.stages < last:
            if not selection.pending:
                selection.accept()
            try:
                selection.advance()
            except RsstatsError:  # unlike Ctrl-C, this cannot leave half a stage in memory
                save()
                raise
            advance(1)
            if time.monotonic() >= due:
                save()
    save()


def status(state: Path, reference: str | None, display: Display) -> Output:
    selection = _state.load(state, reference)
    check_output(display.report, selection, state)
    if selection.pending:
        say("note", f"stages are waiting to be run by `{next_command(selection, state)}`")
    return shown(selection, display)


def report(state: Path) -> Output:
    selection, target = _state.load(state, None), state.with_suffix(".html")
    check_output(target, selection, state)
    result = _noted(selection)
    write_report(result, target)
    return Output(warnings=result.warnings)


def _noted(selection: Selection) -> Result:
    notes = (*reader_notes(selection), *selection.metadata.get("edits", ()))
    return replace(selection.result, _notes=notes)


def shown(selection: Selection, display: Display, known: Collection[str] = ()) -> Output:
    left = len(selection.accepted) - selection.stages
    return presented(_noted(selection), display, left, known)
