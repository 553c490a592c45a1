"""The work of `rsstats ask` and `tell`, for simulators outside Python."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rsstats._core.errors import DataError, SettingError
from rsstats.cli import _data, _saved_selection, _state
from rsstats.cli._feed import Feed, accept
from rsstats.cli._files import digest
from rsstats.cli._options import Display
from rsstats.cli._setup import check_target
from rsstats.cli._terminal import Output, counted, say
from rsstats.files._numbers import read_numbers
from rsstats.files._open import read_table
from rsstats.files._table import read_texts
from rsstats.files._text import listing
from rsstats.files._write import write_csv
from rsstats.selection._selection import Selection


def ask(state: Path, reference: str | None, feed: Feed, out: Path | None) -> Output:
    with _state.editing(state, reference) as selection:
        _check_outside(selection, state)
        _saved_selection.check_output(out, selection, state, feed.data)
        known = _saved_selection.reader_notes(selection)
        accept(selection, state, feed)
        if not (selection.model.inputs or selection.pending or selection.done):
            selection.accept()
        runs = selection.ask()
        selection.save(state)
    text = io.StringIO()
    write_csv(out or text, runs.columns, runs.itertuples(index=False))
    if selection.pending:
        stage, later = selection.result.stages + 1, selection.pending - 1
        more = f"; then ask again, for {counted(later, 'more batch', 'more batches')}"
        say("note", f"stage {stage} needs {counted(len(runs), 'run')}{more if later else ''}")
    else:
        why = "the selection has ended" if selection.done else "every batch has had its stage"
        say("note", f"no runs are needed: {why}")
    notes = [note for note in _saved_selection.reader_notes(selection) if note not in known]
    return Output(text.getvalue().removesuffix("\n"), notes)


def _check_outside(selection: Selection, state: Path) -> None:
    if selection.model.gradient_method.sees_draws and selection.model.inputs:
        raise SettingError(
            f"the model of {state} has its own simulator, so use `rsstats update`; "
            "ask and tell are for rs.Model(None, designs, inputs)"
        )


def tell(
    state: Path,
    reference: str | None,
    outputs: Sequence[str],
    column: str,
    form: _data.Reading,
    display: Display,
) -> Output:
    files = [file for pattern in outputs for file in _data.expanded(pattern)]
    check_target(display.report, files)
    with _state.editing(state, reference) as selection:
        _check_outside(selection, state)
        _saved_selection.check_output(display.report, selection, state)
        known = _saved_selection.reader_notes(selection)
        pairs, notes = _read_outputs(files, column, form)
        runs, values = [run for run, _ in pairs], np.array([value for _, value in pairs])
        told, fingerprint = selection.metadata.setdefault("told", []), digest([values], str(runs))
        if fingerprint in told:
            say("note", f"the outputs in {listing(files)} were told already, so nothing changes")
        elif selection.done:
            say("note", f"the selection has ended, so the outputs in {listing(files)} are unused")
        elif not selection.pending:
            raise SettingError(f"{state} awaits no runs; `rsstats ask` with data lists them")
        else:
            try:
                selection.tell(pairs)
            except DataError as error:
                raise DataError(f"{listing(files)}: {error}") from None
            told.append(fingerprint)
            _state.add_notes(selection, *notes)
            selection.save(state)
    return _saved_selection.shown(selection, display, known)


def _read_outputs(
    files: Sequence[str], column: str, form: _data.Reading
) -> tuple[list[tuple[str, float]], list[str]]:
    """Each run's name and output, sorted, and the reader's notes."""
    pairs, notes = [], []
    for file in files:
        table = read_table(file, ["run", column], _data.form_of(form))
        rows = zip(read_texts(table, "run"), read_numbers(table, column).tolist(), strict=True)
        for index, (run, value) in enumerate(rows):
            if run:
                pairs.append((run.lower(), value))
            elif not np.isnan(value):
                raise DataError(f"{table.place(index, 'run')} is empty, beside an output")
        notes += table.notes
    return sorted(pairs), notes
