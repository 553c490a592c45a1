"""`where`: keep only the rows that have certain values."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rsstats._core.errors import DataError, SettingError
from rsstats.files._numbers import exact_number, is_number
from rsstats.files._table import Table, read_texts
from rsstats.files._text import as_text, listing, name_key, quoted
from rsstats.inputs._origins import Conditions

Filter = Mapping[str, Sequence[str]]  # the values, as text, that each column may have


def checked_where(where: Any) -> dict[str, list[str]]:
    if where is None:
        return {}
    checked = {}
    for column, given in where.items() if isinstance(where, Mapping) else ():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        checked[str(column)] = [as_text(value) for value in (given if several else [given])]
    if not (isinstance(where, Mapping) and all(checked.values()) and all(map(name_key, checked))):
        raise SettingError(
            'where must map columns to a value or a list of values, like {"item": "bread"}, '
            f"not {where!r}"
        )
    return checked


def conditions(where: Filter) -> Conditions:
    return tuple((column, tuple(dict.fromkeys(values))) for column, values in where.items())


def is_same_filter(first: Conditions, second: Conditions) -> bool:
    """Whether they differ only in their order, or in how they spell a column's name."""
    one, other = ({(name_key(c), frozenset(v)) for c, v in each} for each in (first, second))
    return one == other


def filtered(tables: Sequence[Table], where: Filter, *, must_match: bool) -> list[Table]:
    """The rows of a series of tables that match in every column of `where`."""
    kept = [np.ones(len(table.rows), dtype=bool) for table in tables]
    files, so_far = listing(table.file for table in tables), ""
    for column, values in where.items():
        present: Counter[str] = Counter()
        unmatched = dict.fromkeys(values)
        for table, mask in zip(tables, kept, strict=True):
            texts = read_texts(table, column)
            present.update(text for text, keep in zip(texts, mask.tolist(), strict=True) if keep)
            wanted = {_meaning(value, None): value for value in values}
            meanings = {text: _meaning(text, table.form.decimal) for text in set(texts)}
            matching = {text for text, meaning in meanings.items() if meaning in wanted}
            matching |= meanings.keys() & values
            found = matching | {wanted.get(meanings[text]) for text in matching}
            unmatched = {value: None for value in unmatched if value not in found}
            mask &= np.array([text in matching for text in texts], dtype=bool)
        name, either = tables[0].headers[column], " or ".join(map(quoted, values))
        if present and not any(mask.any() for mask in kept):
            shown = listing((quoted(text) for text, _ in present.most_common()), most=12)
            problem = f"{files}: no row{so_far} has {either} in column {name!r}"
            if must_match:
                raise DataError(f"{problem}; its values{' there' * bool(so_far)} are {shown}")
            tables[-1].notes.append(f"{problem}.")
        elif present and unmatched:
            absent = " or ".join(map(quoted, unmatched))
            tables[-1].notes.append(f"{files}: no row has {absent} in column {name!r}.")
        alike = set(map(_letters, values)) - {""}
        if near := [text for text in present if _letters(text) in alike and text not in values]:
            tables[-1].notes.append(
                f"{files}: left out the rows with {listing(map(quoted, near))} in column {name!r}, "
                f"which is not spelled as {either}."
            )
        so_far += f" {'and' if so_far else 'with'} {name} {either}"
    applied = conditions({tables[0].headers[column]: where[column] for column in where})
    return [table.only(mask, applied) for table, mask in zip(tables, kept, strict=True)]


def _letters(text: str) -> str:
    """A label without its case, spaces and punctuation. A number has no such form."""
    return "" if is_number(text) else re.sub(r"\W", "", name_key(text))


def _meaning(text: str, decimal: str | None) -> object:
    """What is compared: a number however it is written, and otherwise the text."""
    number = exact_number(text, decimal)
    return text if number is None else number
