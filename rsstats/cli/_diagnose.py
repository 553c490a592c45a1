"""The options and the printing of `rsstats diagnose`."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rsstats._core.errors import SettingError
from rsstats._core.safe_text import printable
from rsstats._core.version import __version__
from rsstats._core.words import counted
from rsstats.cli import _data
from rsstats.cli._json import json_text, source_fields
from rsstats.cli._mistakes import with_flags_only
from rsstats.cli._terminal import Output, table
from rsstats.feeds._reading import GROUPING, Reading, form_of, where_of
from rsstats.files._description import ColumnDescription, Description, describe
from rsstats.files._sources import Request
from rsstats.files._where import Filter, conditions
from rsstats.inputs._correlation import Correlation
from rsstats.inputs._origins import filter_words
from rsstats.inputs._series import FEWEST_TESTED
from rsstats.selection._data_words import options_words, unknown_words

_WIDTH = 100
_MOST_PAIRS = 10
_EVIDENCE = re.compile(r"([^(]*) \((.*)\)(, .*)")  # "the data drift (EVIDENCE), so ..."


def diagnose(data: Sequence[str], reading: Reading, as_json: bool) -> Output:
    columns = _named(reading.get("column", ()))
    request = Request(columns=columns or None, where=where_of(reading), form=form_of(reading))
    source = _data.files_by_name(data)
    found = describe(source, request, *map(reading.get, GROUPING))
    if as_json:
        return Output(json_text(_json_fields(found)), found.notes)
    sections = [_what_was_read(found, source, request.where), *_sections(found)]
    return Output("\n\n".join(filter(None, sections)), found.notes)


def _named(pairs: Sequence[str]) -> dict[str, str]:
    """A column or form with no NAME= is its own name. A "=" in brackets is part of it."""
    columns: dict[str, str] = {}
    for pair in pairs:
        name, equals, column = (part.strip() for part in pair.partition("="))
        if not equals or "(" in name:
            name = column = pair.strip()
        if not (name and column):
            raise SettingError(f"--column takes a column, a form or NAME=either, not {pair!r}")
        if columns.setdefault(name, column) != column:
            raise SettingError(f"--column names two columns for {name!r}")
    return columns


def _json_fields(found: Description) -> dict[str, Any]:
    columns, survey = found.columns.items(), found.survey
    findings = [f"{name!r}: {each.message}" for name, column in columns for each in column.findings]
    pairs = [f"{_pair(each)} are correlated" for each in found.correlations]
    return {
        "columns": {
            name: column.profile.as_json()
            | {
                "suggestion": column.suggestion,
                "findings": [each._asdict() for each in column.findings],
            }
            for name, column in columns
        },
        "correlations": [
            {"columns": each.names, "correlation": each.correlation, "p_value": each.p_value}
            for each in found.correlations
        ],
        "other_columns": {k: v._asdict() for k, v in survey.others.items()} if survey else {},
        "sources": {name: source_fields(column.read) for name, column in columns},
        "warnings": [*found.notes, *(survey.remarks if survey else ()), *findings, *pairs],
        "version": __version__,
    }


def _wrapped(text: str, first: str = "") -> str:
    indent = " " * len(first)
    return textwrap.fill(
        printable(with_flags_only(text)), _WIDTH, initial_indent=first, subsequent_indent=indent,
        break_on_hyphens=False,
    )  # fmt: skip


def _what_was_read(
    found: Description, source: Sequence[str] | Mapping[str, Any], where: Filter
) -> str:
    if found.survey:
        files = ", ".join(source) if len(source) < 4 else counted(len(source), "file")
        numbers = counted(len(found.columns), "column")
        kept = f" where {filter_words(conditions(where))}" if where else ""
        opening = f"{files}: {counted(found.survey.rows, 'row')}{kept}, with {numbers} of numbers."
        units = {name: u for name, each in found.columns.items() if (u := each.read.time_unit)}
        if units:
            opening += f" The times in {', '.join(units)} are in {next(iter(units.values()))}."
        return _wrapped(" ".join([opening, *found.survey.remarks]))
    lines = []
    for name, (read, _, _) in found.columns.items():
        files = ", ".join(read.files) if len(read.files) < 4 else counted(len(read.files), "file")
        dates = f", from {read.first} to {read.last}" if read.first else ""
        called = "" if name == read.column else f"{name} is "
        unknown = f", including {words}" if (words := unknown_words(read)) else ""
        lines.append(f"{called}{read.column} in {files}{options_words(read)}{dates}{unknown}.")
    if unread := dict.fromkeys(n for column in found.columns.values() for n in column.read.unread):
        lines.append(f"Columns of numbers left unread: {', '.join(unread)}.")
    return "\n".join(map(_wrapped, lines))


def _sections(found: Description) -> Iterator[str]:
    columns = found.columns
    if numbers := {name: each for name, each in columns.items() if each.profile.quantiles}:
        header = ("column", "count", "mean", "sd", "min", "median", "95%", "max")
        yield table(header, [(name, *_figures(each)) for name, each in numbers.items()], 1)
    if columns:
        yield _listed("How to model each:", _grouped({k: [_choice(v)] for k, v in columns.items()}))
        yield from _order(columns)
    if pairs := [_pair(each) for each in found.correlations]:
        rest = len(pairs) - _MOST_PAIRS
        yield _listed(
            "Correlated columns, which a model should draw together, with Empirical(fields=...):",
            pairs[:_MOST_PAIRS] + [f"{counted(rest, 'weaker pair')}; --json has all"] * (rest > 0),
        )
    if found.survey and found.survey.others:
        lines = ["Other columns, and options that would read them:"]
        for name, (holds, options) in found.survey.others.items():
            lines.append(_wrapped(f"{name}: {holds}", "- "))
            lines += [f"      {printable(option)}" for option in options]
        yield "\n".join(lines)


def _listed(title: str, items: Sequence[str]) -> str:
    return "\n".join([_wrapped(title), *(_wrapped(item, "- ") for item in items)])


def _grouped(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each different text once, after the names of the columns that have it."""
    names: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in own:
            names.setdefault(text, []).append(repr(name))
    return [f"{', '.join(each)}: {text}" for text, each in names.items()]


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:,.5g}"


def _figures(column: ColumnDescription) -> list[str]:
    profile = column.profile
    quantiles = (profile.quantiles[key] for key in ("min", "median", "95%", "max"))
    return [f"{profile.count:,}", *map(_number, (profile.mean, profile.sd, *quantiles))]


def _choice(column: ColumnDescription) -> str:
    profile, choice = column.profile, column.suggestion
    if profile.commonest:
        shown = ", ".join(f"{text!r} ({count:,})" for text, count in profile.commonest.items())
        return f"{choice}, for {counted(profile.distinct, 'category', 'categories')}: {shown}"
    if profile.distinct == 1 and profile.count > 1:
        return "all its values are equal, so it can be a constant"
    if profile.families is None:
        return f"{choice}; a family's fit cannot be tested on fewer than {FEWEST_TESTED} values"
    if not profile.families:
        return f"{choice}, since no built-in family fits"
    (_, parameters), *others = profile.families
    fitted = ", ".join(f"{key} {_number(value)}" for key, value in parameters.items())
    also = "".join(f"{written}, " for written, _ in others)
    return f"{choice} fits best ({fitted}); or else {also}{'or ' * bool(also)}Empirical()"


def _order(columns: Mapping[str, ColumnDescription]) -> Iterator[str]:
    """What was seen in each column, under what follows from it, so that no advice is repeated."""
    seen: dict[str, list[str]] = {}
    plain = {}
    for name, (_, profile, findings) in columns.items():
        tested = profile.count >= FEWEST_TESTED
        clean = "no sign of dependence or drift" if tested else "too few values to test"
        plain[name] = [] if findings else [clean]
        for finding in findings:
            if finding.kind != "sorted" and (parts := _EVIDENCE.fullmatch(finding.message)):
                seen.setdefault(parts[1] + parts[3], []).append(f"{name!r}: {parts[2]}")
            else:
                plain[name].append(finding.message)
    for conclusion, evidence in seen.items():
        yield _listed(f"{conclusion[0].upper()}{conclusion[1:]}:", evidence)
    if rest := _grouped(plain):
        yield _listed("The order of the others:" if seen else "Their order:", rest)


def _pair(found: Correlation) -> str:
    (a, b), parts = found.names, " and ".join(filter(None, found.parts))
    return f"{a!r} and {b!r} (rank correlation {found.correlation:.2f}{parts and ', for '}{parts})"
