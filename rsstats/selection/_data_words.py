"""What was read for each input, in words."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from rsstats._core.words import counted
from rsstats.inputs._origins import DataRead
from rsstats.selection._outcome import Outcome
from rsstats.selection._words import listed

_MOST_FILES = 3
_MOST_UNREAD = 12


def source_facts(outcome: Outcome) -> Iterator[tuple[str, str]]:
    """A summary's lines on the inputs whose origin is known."""
    for name, read in outcome.sources.items():
        if read.column is None:
            continue
        place = f" in {files_words(read.files)}" if read.files else ""
        dates = f", {dates_words(read.first, read.last)}" if read.first else ""
        used = outcome.observations_used(name)
        fewer = f"; {used:,} of them used" if used < read.observations else ""
        count = counted(read.observations - read.unrecorded, "observation")
        recorded = f'"{read.column}"{place}{options_words(read)}, {count}{dates}'
        if read.first and (undated := read.undated - read.unrecorded):
            recorded += f" ({undated:,} of them with no date)"
        if read.unrecorded:
            recorded += (
                f", and {read.unrecorded:,} with no recorded file or dates: "
                f"{read.observations:,} in all"
            )
        yield "Read", f"{name}: {recorded}{fewer}"
    for files, columns in unread_columns(outcome.sources):
        yield "Not read", f"columns of numbers{f' in {files}' if files else ''}: {columns}"


def options_words(read: DataRead) -> str:
    """The filter and the time unit, to follow the name of a file."""
    where = f" where {read.where}" if read.where else ""
    return where + (f", times in {read.time_unit}" if read.time_unit else "")


def unknown_words(read: DataRead) -> str:
    """How many observations the files and the dates leave out, if they cover any."""
    unrecorded = read.unrecorded if read.files else 0
    undated = read.undated - unrecorded if read.first else 0
    counts = {"no recorded file or dates": unrecorded, "no date": undated}
    return ", and ".join(
        f"{counted(count, 'observation')} with {lack}" for lack, count in counts.items() if count
    )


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
