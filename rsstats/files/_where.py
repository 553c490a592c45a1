"""`where`: keep only the rows that have certain values."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rsstats._core.errors import DataError, SettingError
from rsstats.files._numbers import exact_number, is_number
from rsstats.files._table import Table, read_texts
from rsstats.files._text import MISSING, as_text, listing, name_key, quoted
from rsstats.inputs._origins import Conditions

Filter = Mapping[str, Sequence[str]]  # the values, as text, that each column may have
_PADDED = re.compile(r"^0\d|\.\d*0$")  # zeros that matter in a code, but not in a number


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
    decimal = tables[0].form.decimal
    for column, values in where.items():
        present: Counter[str] = Counter()
        columns = [read_texts(table, column) for table in tables]
        numbers = {text: exact_number(text, decimal) for text in set().union(*columns)}
        spellings = {value: _spellings(value, numbers) for value in values}
        # Among codes such as "2.0.1" or "7A", "1.10" is not 1.1 and "007" is not 7.
        is_text = any(n is None and text.lower() not in MISSING for text, n in numbers.items())
        matches = {v: alike & {v} if is_text else alike for v, alike in spellings.items()}
        matching, unmatched = set().union(*matches.values()), [v for v in matches if not matches[v]]
        for texts, mask in zip(columns, kept, strict=True):
            present.update(text for text, keep in zip(texts, mask.tolist(), strict=True) if keep)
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
        for value, own in matches.items():
            found = [text for text in present if text in own]
            if set(found) - set(values) and (len(found) > 1 or _PADDED.search(value)):
                tables[-1].notes.append(
                    f"{files}: kept the rows with {listing(map(quoted, found))} in column "
                    f"{name!r} as the number {quoted(value)}, since the column holds only numbers."
                )
        letters, equal = set(map(_letters, values)) - {""}, set().union(*spellings.values())
        similar = (text for text in present if text in equal or _letters(text) in letters)
        if near := [text for text in similar if text not in matching]:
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


def _spellings(value: str, numbers: Mapping[str, Decimal | None]) -> set[str]:
    """The texts of a column that are this value, or the same number written in another way."""
    wanted = exact_number(value, None)
    return {text for text, n in numbers.items() if text == value or (n is not None and n == wanted)}
