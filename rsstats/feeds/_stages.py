"""Running the stages that wait, and saving as they go."""

import time
from collections.abc import Callable

from rsstats._core.arguments import MAX_STAGES
from rsstats._core.errors import RsstatsError
from rsstats._core.progress import progress_bar
from rsstats.selection._select import ENDLESS_STAGES
from rsstats.selection._selection import Selection

_WORK_PER_SAVE = 4  # so a fast simulator spends at most a fifth of its time on saving


def run_stages(
    selection: Selection, save: Callable[[], None], limit: int | None, progress: bool | None
) -> None:
    """Run the pending stages; or, for a model that needs no data, as many as it takes."""
    endless = not selection.model.inputs
    last = limit or (ENDLESS_STAGES if endless else MAX_STAGES)
    if not endless:
        last = min(last, len(selection.accepted))
    saved_stages, next_save = selection.stages, 0.0

    def save_new_stages() -> None:
        nonlocal saved_stages, next_save
        if selection.stages > saved_stages:
            began = time.monotonic()
            save()
            saved_stages, now = selection.stages, time.monotonic()
            next_save = now + _WORK_PER_SAVE * (now - began)

    with progress_bar("stages", None if endless else last - saved_stages, progress) as advance:
        while not selection.done and selection.stages < last:
            if not selection.pending:
                selection.accept()
            try:
                selection.advance()
            except RsstatsError:  # unlike Ctrl-C, this cannot leave half a stage in memory
                save_new_stages()
                raise
            advance(1)
            if endless and limit is None and selection.decided:  # one that revises is never done
                break
            if time.monotonic() >= next_save:
                save_new_stages()
    save_new_stages()
