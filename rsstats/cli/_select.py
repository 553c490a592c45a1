"""The work of `rsstats select`."""

from collections.abc import Sequence

import rsstats as rs
from rsstats._core.errors import SettingError
from rsstats.cli import _data
from rsstats.cli._options import Display, Settings
from rsstats.cli._procedure import make_procedure
from rsstats.cli._results import result_output
from rsstats.cli._targets import check_target
from rsstats.cli._terminal import Output
from rsstats.feeds._metadata import with_notes
from rsstats.feeds._model_file import load_model
from rsstats.feeds._reading import Reading, checked_batches, read_files
from rsstats.feeds._repeats import repeat_warnings
from rsstats.feeds._sources import file_sources, values_by_input
from rsstats.files._user_code import file_of


def select(
    reference: str,
    data: Sequence[str],
    settings: Settings,
    reading: Reading,
    max_stages: int | None,
    workers: int,
    display: Display,
) -> Output:
    procedure, model = make_procedure(settings), load_model(reference)
    if model.simulator is None:
        raise SettingError(f"{reference} has no simulator; use `rsstats start`, `ask` and `tell`")
    _data.check_options(model, reading)
    files = _data.files_by_input(model, data)
    if missing := [name for name in model.inputs if name not in files]:
        raise SettingError(f"the input {missing[0]!r} has no data; give a file after {reference}")
    check_target(display.report, [file_of(reference), *_data.paths(files)])
    batches = None
    notes: list[str] = []
    if files:
        batches = read_files(model, files, reading)
        values = values_by_input(model, checked_batches(model, batches))
        if len(_data.paths(files)) > 1:
            notes += repeat_warnings(file_sources(files, reading, batches, values, "."))
    result = rs.select(
        model,
        batches,
        procedure,
        runs=settings.runs,
        seed=settings.seed,
        max_stages=max_stages,
        workers=workers,
    )
    if batches is not None and len(batches) == 1 and result.status == "undecided":
        notes.append("the data made one batch, so one stage; cut them with --by or --batch-size")
    unrun = 0 if batches is None else len(batches) - result.stages
    return result_output(with_notes(result, notes), display, unrun)
