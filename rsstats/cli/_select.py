"""The work of `rsstats select`."""

from collections.abc import Sequence
from dataclasses import replace

import rsstats as rs
from rsstats._core.errors import SettingError
from rsstats.cli import _data
from rsstats.cli._files import data_files
from rsstats.cli._options import Display, Settings
from rsstats.cli._repeats import copies
from rsstats.cli._results import presented
from rsstats.cli._setup import check_target, load_model, make_procedure, model_file
from rsstats.cli._terminal import Output


def select(
    reference: str,
    data: Sequence[str],
    settings: Settings,
    reading: _data.Reading,
    max_stages: int | None,
    workers: int,
    display: Display,
) -> Output:
    procedure, model = make_procedure(settings), load_model(reference)
    if model.simulator is None:
        raise SettingError(f"{reference} has no simulator; use `rsstats start`, `ask` and `tell`")
    _data.check_reading(model, reading)
    files = _data.files_by_input(model, data)
    if missing := [name for name in model.inputs if name not in files]:
        raise SettingError(f"the input {missing[0]!r} has no data; give a file after {reference}")
    check_target(display.report, [model_file(reference), *_data.paths(files)])
    batches = None
    notes: list[str] = []
    if files:
        batches = _data.read(model, files, reading)
        coded = _data.checked(model, batches)
        if len(_data.paths(files)) > 1:
            notes += copies(data_files(model, files, reading, batches, coded, "."))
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
    left = 0 if batches is None else len(batches) - result.stages
    return presented(replace(result, _notes=(*result._notes, *notes)), display, left)
