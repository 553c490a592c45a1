"""Column forms, such as ``gaps(Arrival)``. They are parsed, and never evaluated.

A column's name may itself hold commas, brackets and plus signs. So a text has several *readings*,
and the file's header decides among them. The first is always a column of that very name.
"""

import difflib
import functools
import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, Self

from rsstats.files._periods import PERIODS
from rsstats.files._text import name_key, quoted

#: Each form's arguments. A TIME, START or END may be two columns, as in "Date + Time".
FORMS = {
    "gaps": ("TIME", "TIME, PERIOD"),
    "elapsed": ("START, END",),
    "count": ("TIME, PERIOD",),
    "sum": ("COLUMN, TIME, PERIOD",),
    "repeat": ("COLUMN, COUNTS",),
    "h:mm": ("COLUMN",),
    "m:ss": ("COLUMN",),
    "text": ("COLUMN",),
}
_CALL = re.compile(r"\s*([\w:]+)\s*\((.*)\)\s*", re.DOTALL)
_MOST_MARKS = 12  # commas or plus signs that are tried as separators

Time = tuple[str, ...]  # a column of dates and times, or one of each


class ColumnForm(NamedTuple):
    """One reading of a text. Its `kind` is "column", "time", "absent" or one of `FORMS`."""

    kind: str
    values: tuple[str, ...] = ()
    times: tuple[Time, ...] = ()
    period: str | None = None

    @property
    def columns(self) -> list[str]:
        return [*self.values, *itertools.chain(*self.times)]

    @property
    def is_total(self) -> bool:
        """Whether it gives a value for each period."""
        return self.kind in ("count", "sum")

    @property
    def spans_rows(self) -> bool:
        """Whether a value depends on other rows, which may be in other files."""
        return self.is_total or self.kind == "gaps"

    def spelled(self, headers: Mapping[str, str]) -> str:
        """As text, with the file's own spelling of each column."""
        parts = [headers[name] for name in self.values]
        parts += [" + ".join(headers[name] for name in time) for time in self.times]
        inside = ", ".join([*parts, *filter(None, [self.period])])
        return f"{self.kind}({inside})" if self.kind in FORMS else inside


class Expression(str):
    """A wanted column that can be read in several ways. To a file's reader it is just a name."""

    __slots__ = ("readings",)
    readings: tuple[ColumnForm, ...]

    def __new__(cls, text: str, *others: ColumnForm) -> Self:
        made = super().__new__(cls, text)
        made.readings = (ColumnForm("column", (str(text),)), *others)
        return made


def input_expression(text: str) -> Expression:
    """What feeds an input: a column or a form."""
    return text if isinstance(text, Expression) else Expression(text, *_form_readings(text))


def time_expression(text: str) -> Expression:
    """What `by` names: a column, or "Date + Time"."""
    return Expression(text, *(ColumnForm("time", (), (time,)) for time in _times(text)[1:]))


def reading_in(text: str, keys: Collection[str]) -> ColumnForm | None:
    """The first reading whose columns are all among these `name_key`s."""
    for form in _readings(text):
        if form.period in (None, *PERIODS) and all(_key(name) in keys for name in form.columns):
            return form
    return None


def nearest_reading(text: str, keys: Collection[str]) -> ColumnForm:
    """The reading that was most likely meant, to say what is wrong with it."""

    def merit(form: ColumnForm) -> tuple[int, ...]:
        found = [_key(name) in keys for name in form.columns]
        balanced = all(name.count("(") == name.count(")") for name in form.columns)
        resembles = form.kind == "column" and bool(
            difflib.get_close_matches(_key(form.values[0]), keys, 1, 0.85)
        )
        is_form = form.kind in FORMS and form.period in (None, *PERIODS)
        return all(found), sum(found), resembles, balanced, is_form, bool(form.period)

    return max(reversed(_readings(text)), key=merit)


def form_advice(text: str, keys: Collection[str]) -> str | None:
    """What to write instead, if a text that cannot be read looks like a form."""
    call = _CALL.fullmatch(text) or _CALL.fullmatch(f"{text})")
    if not (call and isinstance(text, Expression)):
        return None
    word, inside = call[1].lower(), call[2]
    if word in FORMS:
        return "write " + " or ".join(f"{word}({each})" for each in FORMS[word])
    if close := difflib.get_close_matches(word, FORMS, 1, 0.7):
        return f"did you mean {close[0] + '(' + inside + ')'!r}?"
    if any(_key(part) in keys for part in inside.split(",")):
        return f"{quoted(word)} is not a form; the forms are {', '.join(FORMS)}"
    return None


_key = functools.lru_cache(1024)(name_key)


def _readings(text: str) -> tuple[ColumnForm, ...]:
    return text.readings if isinstance(text, Expression) else (ColumnForm("column", (text,)),)


def _form_readings(text: str) -> Iterator[ColumnForm]:
    call = _CALL.fullmatch(text)
    if call is None:
        return
    kind = call[1].lower()
    for signature in FORMS.get(kind, ()):
        roles = signature.split(", ")
        for parts in _splits(call[2], ",", len(roles)):
            given = dict(zip(roles, parts, strict=True))
            values = tuple(given[role] for role in ("COLUMN", "COUNTS") if role in given)
            times = [_times(given[role]) for role in ("TIME", "START", "END") if role in given]
            period = given.get("PERIOD")
            if period and period.lower().removesuffix("s") in PERIODS:
                period = period.lower().removesuffix("s")
            for chosen in itertools.product(*times):
                yield ColumnForm(kind, values, chosen, period)


def _times(text: str) -> list[Time]:
    return [(text,), *_splits(text, "+", 2)]


def _splits(text: str, mark: str, count: int) -> Iterator[tuple[str, ...]]:
    """Each way to cut a text at `mark` into `count` names."""
    places = [i for i, character in enumerate(text) if character == mark][:_MOST_MARKS]
    for cuts in itertools.combinations(places, count - 1):
        edges = itertools.pairwise([-1, *cuts, len(text)])
        parts = tuple(_unquoted(text[start + 1 : stop].strip()) for start, stop in edges)
        if all(map(name_key, parts)):
            yield parts


def _unquoted(name: str) -> str:
    match = re.fullmatch(r"""(["'`])([^"'`]+)\1""", name)
    return match[2] if match else name
