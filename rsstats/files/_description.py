"""The data in some files, described and tested with no model: the work of `rsstats diagnose`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.errors import DataError
from rsstats._core.progress import progress_bar
from rsstats.files._open import read_table
from rsstats.files._read import check_grouping, read_request
from rsstats.files._read_batch import ReadBatch
from rsstats.files._sources import Request
from rsstats.files._survey import Survey, survey
from rsstats.files._text import listing
from rsstats.files._where import filtered
from rsstats.inputs._correlation import Correlation, KeyedInput, correlations, pairing_keys
from rsstats.inputs._diagnostics import Finding, diagnose_coded
from rsstats.inputs._empirical import Empirical
from rsstats.inputs._input_model import joined
from rsstats.inputs._origins import DataRead, source_of
from rsstats.inputs._profile import Profile, profile
from rsstats.inputs._series import series_of
from rsstats.selection._diagnoses import FALSE_ALARM_RATE


class ColumnDescription(NamedTuple):
    """What was read for one column or form, what it is like, and what is wrong with its order."""

    read: DataRead
    profile: Profile
    findings: tuple[Finding, ...]

    @property
    def suggestion(self) -> str:
        """The input to declare: the best family that fits, or else one that needs none."""
        return next((written for written, _ in self.profile.families or ()), repr(Empirical()))


class Description(NamedTuple):
    """`notes` are the reader's. There is a `survey` only if the columns were not named."""

    columns: dict[str, ColumnDescription]
    correlations: list[Correlation]
    notes: Sequence[str]
    survey: Survey | None


def describe(
    source: Sequence[str] | Mapping[str, Sequence[str]],
    request: Request,
    by: str | None,
    every: str | None,
    batch_size: int | None,
) -> Description:
    """Describe the `request`'s columns, or else all that hold numbers. See `read_batches`."""
    check_grouping(by, every, batch_size)
    overview = None
    if not (request.columns or isinstance(source, Mapping)):
        overview = _survey(source, request, by)
        if not overview.measured:
            return Description({}, [], (), overview)
        request = replace(request, columns=overview.measured)
    names = [*(request.columns or ()), *(source if isinstance(source, Mapping) else ())]
    batches = read_request(source, replace(request, maybe_text=names), by, every, batch_size)
    read: list[Any] = list(batches)
    columns, keyed = {}, {}
    with progress_bar("columns", len(read[0]), None) as advance:
        for name in read[0]:
            columns[name], keyed[name] = _column(name, read)
            advance(1)
    return Description(columns, correlations(keyed, FALSE_ALARM_RATE), batches.notes, overview)


def _column(name: str, batches: Sequence[ReadBatch]) -> tuple[ColumnDescription, KeyedInput]:
    resampled = Empirical()
    values = resampled.checked_values(joined(batch[name] for batch in batches), repr(name))
    origins = [(len(batch[name]), batch.origin(name)) for batch in batches]
    dated = [origin.dates for _, origin in origins if origin.dates is not None]
    dates = np.concatenate(dated) if len(dated) == len(origins) else None
    findings = diagnose_coded(values, resampled, FALSE_ALARM_RATE, False, dates)
    keyed = KeyedInput(series_of(values, resampled), pairing_keys(origins))
    return ColumnDescription(source_of(origins), profile(values), findings), keyed


def _survey(files: Sequence[str], request: Request, by: str | None) -> Survey:
    tables = [read_table(file, list(request.where), request.form, others=True) for file in files]
    if not any(len(table.rows) for table in tables):
        raise DataError(f"{listing(files)} has a header but no rows of data")
    return survey(filtered(tables, request.where, must_match=True), by)
