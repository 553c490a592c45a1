"""Selections in one call: from a stream of batches, or from one data set."""

import itertools
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

from rsstats._core.arguments import whole
from rsstats._core.errors import DataError, SettingError
from rsstats._core.progress import progress_bar
from rsstats.bands._mcb import OneLookBand
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.selection._batch import located
from rsstats.selection._result import Result
from rsstats.selection._selection import Batch, Selection
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import Sizes

ENDLESS_STAGES = 10_000


def select(
    model: Model,
    batches: Iterable[Batch] | None = None,
    procedure: Method[Any] | None = None,
    *,
    runs: Sizes = 100,
    seed: int | None = None,
    max_stages: int | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> Result:
    """Select the best design, taking batches until it is decided or they run out.

    Parameters
    ----------
    model : Model
    batches : iterable of mappings from input name to a 1-D array
        One a stage; see `read_batches`. A model without inputs needs none.
    procedure, runs, seed, workers
        See `Selection`.
    max_stages : int, optional
        Stop undecided after this many. By default, all of a list, or 10,000 of an iterator.
    progress : bool, optional
        Show a progress bar. By default, only at a terminal.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> batches = [{"demand": rng.poisson(20, size=7)} for week in range(100)]
    >>> model = rs.Model(lambda order, draw: 5 * np.minimum(order, draw("demand")) - 2 * order,
    ...                  [15, 21, 27], {"demand": rs.Poisson()}, vectorized=True)
    >>> rs.select(model, batches, seed=1).best
    21
    """
    selection = Selection(model, procedure, runs=runs, seed=seed, workers=workers)
    if batches is None and model.inputs:
        raise SettingError(f"batches are needed, with data for {list(model.inputs)}")
    batches = itertools.repeat({}) if batches is None else batches
    if (
        isinstance(batches, Mapping | str)
        or hasattr(batches, "columns")
        or not isinstance(batches, Iterable)
    ):
        raise SettingError(
            f"batches must be an iterable of mappings, not a {type(batches).__name__}; "
            "use rs.read_batches for a file or table, or rs.compare for one data set"
        )
    known = len(batches) if isinstance(batches, Sized) else None
    if max_stages is None:
        limit = ENDLESS_STAGES if known is None else known
    else:
        limit = whole("max_stages", max_stages)
    total = None if known is None else min(known, limit)
    with progress_bar("stages", total, progress) as advance:
        for index, batch in enumerate(itertools.islice(batches, 0 if selection.done else limit)):
            try:
                selection.update(batch)
            except DataError as error:
                raise located(error, batches, index) from None
            advance(1)
            if selection.done:
                break
    result, notes = selection.result, list(getattr(batches, "notes", ()))
    if not selection.done and result.stages == limit != known:
        notes.append(f"stopped undecided at max_stages = {limit:,}")
    unused = (
        itertools.islice(batches, result.stages, limit) if isinstance(batches, Sequence) else ()
    )
    return Result(replace(result.outcome, unused=tuple(unused), notes=tuple(notes)))


def compare(
    model: Model,
    data: Batch | None = None,
    *,
    runs: int = 1000,
    alpha: float = 0.05,
    tolerance: float | None = None,
    seed: int | None = None,
    workers: int = 1,
) -> Result:
    """Compare the designs once, on one fixed data set: joint MCB intervals with input uncertainty.

    All of α goes to the one look, so do not repeat it as data grow; that is what `select` is for.
    The guarantee is asymptotic. `Result.conf_int` gives the intervals, `Result.survivors` the
    designs that could be the best, and `Result.shares` each input's share of the variance.

    Parameters
    ----------
    model : Model
    data : mapping from input name to a 1-D array
    runs : int
        The runs of each design.
    alpha, tolerance, seed, workers
        See `Procedure` and `Selection`.

    Examples
    --------
    >>> problem = rs.problems.production_inventory()
    >>> result = rs.compare(problem.model, next(problem.batches(500, seed=0)), seed=0)
    >>> result.survivors, result.shares().source.values.tolist()
    ([2], ['demand_1', 'demand_2', 'simulation'])
    """
    procedure = Procedure(OneLookBand(alpha), tolerance=tolerance)
    selection = Selection(model, procedure, runs=runs, seed=seed, workers=workers)
    whole("runs", runs, least=model.theta_size + 3)
    if not selection.done:
        selection.update(data)
        for name, fit in selection.result.outcome.inputs.items():
            if not fit.varied:
                raise DataError(
                    f"input {name!r} has {fit.observations} observation(s) and no variance: "
                    "a comparison needs at least two different values"
                )
    return selection.result
