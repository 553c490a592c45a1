"""What was read for each input, in words."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from rsstats.inputs._origins import DataRead
from rsstats.selection._outcome import Outcome
from rsstats.selection._words import counted, listed

_MOST_FILES = 3
_MOST_UNREAD = 12


def source_facts(outcome: Outcome) -> Iterator[tuple[str, str]]:
    """A summary's lines on the inputs whose origin is known."""
    for name, read in outcome.sources.items():
        if read.column is None:
            continue
        place = f" in {files_words(read.files)}" if read.files else ""
        dates = f", {dates_words(read.first, read.last)}" if read.first else ""
        used = outcome.inputs[name].observations
        fewer = f"; {used:,} of them used" if used < read.observations else ""
        count = counted(read.observations, "observation")
        yield "Read", f'{name}: "{read.column}"{place}, {count}{dates}{fewer}'
    for files, columns in unread_columns(outcome.sources):
        yield "Not read", f"columns of numbers{f' in {files}' if files else ''}: {columns}"


def files_words(files: Sequence[str]) -> str:
    """A few files in full, or many by their count, the first and the last."""
    if len(files) <= _MOST_FILES:
        return listed(files, _MOST_FILES)
    first, last = PurePath(files[0]), PurePath(files[-1])
    return (
        f"{len(files):,} files ({files[0]} to {last.name if first.parent == last.parent else last})"
    )


def dates_words(first: str | None, last: str | None) -> str:
    return (first or "") if first == last else f"{first} to {last}"


def unread_columns(sources: Mapping[str, DataRead]) -> list[tuple[str, str]]:
    """The files, and their columns of numbers that nothing reads. Inputs may share their files."""
    unread: dict[tuple[str, ...], dict[str, None]] = {}
    for read in sources.values():
        unread.setdefault(read.files, {}).update(dict.fromkeys(read.unread))
    return [
        (files_words(files), listed([f'"{column}"' for column in columns], _MOST_UNREAD))
        for files, columns in unread.items()
        if columns
    ]
