"""Filling a template, and writing the page."""

import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2

from rsstats._core.version import __version__
from rsstats._storage.atomic import StrPath, atomic_path

_LONGEST_SETTING = 600


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("rsstats.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def write_page(path: StrPath, template: str, **content: Any) -> Path:
    return write_text(
        path, _templates().get_template(template).render(version=__version__, **content)
    )


def write_text(path: StrPath, text: str) -> Path:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
    return Path(path)


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Nested settings as (name, value) lines."""
    for key, value in settings.items():
        name = f"{prefix} {key}".strip()
        if key == "inputs" and isinstance(value, list):  # a model's, as (name, family) pairs
            value = dict(value) if all(map(_is_named, value)) else value
        if isinstance(value, Mapping) and value:
            yield from flattened(value, name)
            continue
        text = _in_words(value)
        yield name, text if len(text) <= _LONGEST_SETTING else f"{text[:_LONGEST_SETTING]}…"


def _is_named(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str)


def _in_words(value: Any, inner: bool = False) -> str:
    if isinstance(value, Mapping):
        parts = [f"{key}: {_in_words(each, True)}" for key, each in value.items()]
    elif isinstance(value, list | tuple):
        parts = [_in_words(each, True) for each in value]
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return "none" if value is None else str(value)
    text = ", ".join(parts) or "none"
    return f"({text})" if inner else text


def listed_versions(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())
