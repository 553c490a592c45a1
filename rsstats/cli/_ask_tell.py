"""The work of `rsstats ask` and `tell`, for simulators outside Python."""

import io
from collections.abc import Sequence
from pathlib import Path

from rsstats._core.words import counted
from rsstats.cli import _data
from rsstats.cli._options import Display, NewData
from rsstats.cli._saved_selection import (
    add_data,
    check_output,
    feed_of,
    notes_held_back,
    selection_output,
)
from rsstats.cli._targets import check_target
from rsstats.cli._terminal import Output, say
from rsstats.feeds._feed import check_can_ask
from rsstats.feeds._metadata import reader_notes
from rsstats.feeds._reading import Reading
from rsstats.files._write import write_csv


def ask(state: Path, reference: str | None, new: NewData, out: Path | None) -> Output:
    with feed_of(state, reference) as feed:
        check_can_ask(feed.selection, state)
        check_output(out, feed.selection, state, new.files)
        known = reader_notes(feed.selection)
        add_data(feed, new)
        runs, selection = feed.ask(), feed.selection
    text = io.StringIO()
    write_csv(out or text, runs.columns, runs.itertuples(index=False))
    if selection.pending:
        stage, later = selection.stages + 1, selection.pending - 1
        more = f"; then ask again, for {counted(later, 'more batch', 'more batches')}"
        say("note", f"stage {stage} needs {counted(len(runs), 'run')}{more if later else ''}")
    else:
        why = "the selection has ended" if selection.done else "every batch has had its stage"
        say("note", f"no runs are needed: {why}")
    notes = [note for note in reader_notes(selection) if note not in known]
    return Output(text.getvalue().removesuffix("\n"), notes)


def tell(
    state: Path,
    reference: str | None,
    outputs: Sequence[str],
    column: str,
    form: Reading,
    display: Display,
) -> Output:
    files = [file for pattern in outputs for file in _data.expanded(pattern)]
    check_target(display.report, files)
    with feed_of(state, reference) as feed:
        selection = feed.selection
        check_can_ask(selection, state)
        check_output(display.report, selection, state)
        known = reader_notes(selection)
        with notes_held_back():
            feed.tell(files, column, **form)
    return selection_output(selection, display, known)
