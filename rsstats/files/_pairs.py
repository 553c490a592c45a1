"""Join the fields "visit.stay" and "visit.energy" into the table "visit"."""

import functools
from collections.abc import Mapping

import numpy as np

from rsstats._core.errors import SettingError
from rsstats.files._batches import InputValues
from rsstats.files._expressions import ColumnForm
from rsstats.files._series import TableSeries
from rsstats.files._text import name_key


def paired(series: TableSeries, inputs: Mapping[str, InputValues]) -> dict[str, InputValues]:
    """Each table of a series, with the observations in which every field is present."""
    tables: dict[str, dict[str, InputValues]] = {}
    for name in series.dotted:
        table, _, field = name.rpartition(".")
        if table and field and table not in inputs:
            tables.setdefault(table, {})[field] = inputs[name]
    return {name: _joined(name, fields) for name, fields in tables.items()}


def _joined(name: str, fields: Mapping[str, InputValues]) -> InputValues:
    (first_field, first), *_ = fields.items()
    for field, each in fields.items():
        if _unit(each.places[0].form) != _unit(first.places[0].form):
            raise SettingError(
                f"the fields of {name!r} cannot be paired: {first_field!r} is "
                f"{first.places[0].column} and {field!r} is {each.places[0].column}, so they do "
                "not have a value each for the same rows or periods"
            )
    common = functools.reduce(np.intersect1d, (each.marks for each in fields.values()))
    keep = np.isin(first.marks, common)
    values = np.empty(len(common), [(field, each.values.dtype) for field, each in fields.items()])
    for field, each in fields.items():
        order = np.argsort(each.marks)
        values[field] = each.values[order[np.searchsorted(each.marks[order], first.marks[keep])]]
    places = [
        place._replace(
            column="; ".join(f"{f}: {v.places[i].column}" for f, v in fields.items()),
            time_unit=next(filter(None, (v.places[i].time_unit for v in fields.values())), None),
        )
        for i, place in enumerate(first.places)
    ]
    # A table with gaps among its fields is a log's, as they are.
    forms = (each.places[0].form for each in fields.values())
    form = max(forms, key=lambda form: form.spans_rows)
    return first.masked(keep)._replace(
        values=values, places=[place._replace(form=form) for place in places]
    )


def _unit(form: ColumnForm) -> tuple[object, ...]:
    """What a form has one value for."""
    if form.is_total:
        return form.period, *map(name_key, form.times[0])
    return (name_key(form.values[1]),) if form.kind == "repeat" else ()
