"""The work of `rsstats start`, `update` and `status`, and of `report` on a saved selection."""

import contextlib
import functools
import shlex
import warnings
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from rsstats._core.arguments import whole
from rsstats._core.errors import DataError, SettingError
from rsstats._core.safe_text import printable
from rsstats._core.words import counted
from rsstats.cli import _data
from rsstats.cli._cross_check import attempt, is_in_doubt
from rsstats.cli._mistakes import in_shell_words
from rsstats.cli._options import Display, NewData, Settings
from rsstats.cli._procedure import make_procedure
from rsstats.cli._results import result_output, write_report
from rsstats.cli._targets import check_target
from rsstats.cli._terminal import Output, say
from rsstats.feeds._feed import Feed, check_can_run, check_unused
from rsstats.feeds._metadata import noted_result, reader_notes
from rsstats.feeds._model_file import ModelFile, load_model, model_path, remember_model
from rsstats.feeds._reading import Reading
from rsstats.files import DataWarning
from rsstats.selection._selection import Selection
from rsstats.selection.cross_check import can_cross_check

_say_note = functools.partial(say, "note")


def start(state: Path, reference: str, settings: Settings, reading: Reading) -> Output:
    check_unused(state)
    check_target(state)
    procedure, model = make_procedure(settings), load_model(reference)
    _data.check_options(model, reading)
    selection = Selection(model, procedure, runs=settings.runs, seed=settings.seed)
    selection.metadata["reading"] = dict(reading)
    remember_model(selection, state, reference)
    Feed.start(state, selection, on_note=_say_note)
    lines = [
        f"Started {state}: {counted(len(model.designs), 'design')}, seed {selection.result.seed}.",
        repr(procedure),
        f"Next: {_next_command(selection, state)}{' DATA' if model.inputs else ''}",
    ]
    return Output("\n".join(map(printable, lines)))


def update(
    state: Path,
    reference: str | None,
    new: NewData,
    max_stages: int | None,
    workers: int,
    display: Display,
) -> Output:
    limit = None if max_stages is None else whole("--max-stages", max_stages)
    with feed_of(state, reference, workers) as feed:
        check_can_run(feed.selection, state)
        check_output(display.report, feed.selection, state, new.files)
        known = reader_notes(feed.selection)
        add_data(feed, new)
        selection = feed.selection
        try:
            feed.run(max_stages=limit)
        except BaseException as error:
            error.add_note(f"no data are lost, and `{_next_command(selection, state)}` goes on")
            raise
    return selection_output(selection, display, known, workers)


def status(state: Path, reference: str | None, workers: int, display: Display) -> Output:
    selection = feed_of(state, reference, workers).selection
    check_output(display.report, selection, state)
    if selection.pending:
        say("note", f"stages are waiting to be run by `{_next_command(selection, state)}`")
    result, for_report = noted_result(selection), display.report is not None
    unasked = display.cross_check is None and not for_report
    if unasked and is_in_doubt(result) and can_cross_check(result.outcome):
        say("note", "--cross-check tells whether the choice holds on all the data themselves")
    checked = attempt(result, display, for_report, workers)
    return result_output(result, display, _unrun(selection), checked)


def report(state: Path) -> Output:
    selection, target = feed_of(state, None).selection, state.with_suffix(".html")
    check_output(target, selection, state)
    result = noted_result(selection)
    write_report(result, target, None)
    return Output(warnings=result.warnings)


def feed_of(state: Path, reference: str | None, workers: int = 1) -> Feed:
    """The feed of a STATE, with the model in --model or else the one that the file names."""
    return Feed(state, ModelFile(reference), workers=workers, on_note=_say_note)


def add_data(feed: Feed, new: NewData) -> None:
    """Add any DATA. Once the selection has ended, bad data are only a warning."""
    if new.repeats.as_new and new.repeats.skip_seen:
        raise SettingError("give --as-new or --skip-seen, not both")
    selection = feed.selection
    if not (files := _data.files_by_input(selection.model, new.files)):
        return
    columns = _data.columns_by_input(selection.model, new.reading)
    options = {key: value for key, value in new.reading.items() if key != "column"}
    try:
        with notes_held_back():
            feed.add(files, columns, **vars(new.repeats), **options)
    except DataError as error:
        if not selection.done:
            raise
        say("warning", in_shell_words(error))
    if selection.done:
        ended = f"the selection ended at stage {selection.stages}"
        say("note", f"{ended}, so later data are unused, except to check its assumptions")


@contextlib.contextmanager
def notes_held_back() -> Iterator[None]:
    """The commands print the reader's notes after the result, not as they arise."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        yield


def check_output(
    target: Path | None, selection: Selection, state: Path, data: Sequence[str] = ()
) -> None:
    """Refuse an output that would replace the selection, its model or its data."""
    files = _data.paths(_data.files_by_input(selection.model, data))
    check_target(target, [state, model_path(selection, state), *files])


def selection_output(
    selection: Selection, display: Display, shown_before: Collection[str], workers: int = 1
) -> Output:
    """After a feed, which must stay cheap: it has a cross-check only if that is asked for."""
    result = noted_result(selection)
    checked = attempt(result, display, False, workers)
    return result_output(result, display, _unrun(selection), checked, shown_before)


def _unrun(selection: Selection) -> int:
    return len(selection.accepted) - selection.stages


def _next_command(selection: Selection, state: Path) -> str:
    return f"rsstats {'update' if selection.model.simulator else 'ask'} {shlex.quote(str(state))}"
