"""Designs and figures in the user's words: the model's `design_name` and `unit`."""

import dataclasses
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from rsstats.simulation._model import Model

# What follows a name's noun, as in "beds on the ward" or "order (kg)".
_QUALIFIER = re.compile(r" (?:a|an|at|each|for|in|of|on|per|to|with) | ?[(,\[]")
_ENDS_IN_S = re.compile(r".*(ss|us|sis)|axis|bias|gas|lens|series|.{,2}")
_IRREGULAR = {"people": "person", "staff": "staff", "children": "child", "buses": "bus"}
# Plurals whose singular cannot be told from the spelling: "caches" and "coaches".
_UNSURE = re.compile(r".*([aeiou]s|[ioz]|[cs]h|v)es")


def design_words(model: Model, position: int) -> str:
    """A design as the user would say it: "2 plugs", "1 plug", "stock level 3", "plugs = fast"."""
    design, text = model.designs[position], label_words(model)[position]
    name = model.design_name
    if name is None:
        return text
    head = _QUALIFIER.split(name)[0]
    noun = head.rpartition(" ")[2]
    if not _is_plural(noun.lower()):
        return f"{name} {text}" if head == name else f"{name} = {text}"
    if isinstance(design, numbers.Real) and not isinstance(design, bool):
        if text != "1":
            return f"{text} {name}"
        if singular := _singular(noun):
            return f"1 {head.removesuffix(noun)}{singular}{name.removeprefix(head)}"
    return f"{name} = {text}"


def label_words(model: Model) -> Sequence[str]:
    """The labels without Python's quotes, braces and rounding noise, if they still differ."""
    texts = model.design_labels.texts
    plain = [_plain(design) or text for design, text in zip(model.designs, texts, strict=True)]
    return plain if len(set(plain)) == len(plain) else texts


def _plain(design: Any) -> str | None:
    """None for anything but a number, a text, or a collection of those."""
    if dataclasses.is_dataclass(design) and type(design).__str__ is object.__str__:
        fields = [field.name for field in dataclasses.fields(design) if field.repr]
        design = {name: getattr(design, name, None) for name in fields}
    elif isinstance(design, tuple) and hasattr(design, "_asdict"):
        design = design._asdict()
    if isinstance(design, Mapping):
        names, values = [f"{key} = " for key in design], list(design.values())
    elif isinstance(design, list | tuple):
        names, values = [""] * len(design), list(design)
    else:
        return _scalar(design)
    texts = list(map(_scalar, values))
    if not texts or None in texts:
        return None
    return f"({', '.join(f'{name}{text}' for name, text in zip(names, texts, strict=True))})"


def _scalar(value: Any) -> str | None:
    if isinstance(value, float):
        return str(float(f"{value:.12g}"))
    return str(value) if isinstance(value, str | numbers.Real) else None


def _is_plural(noun: str) -> bool:
    return noun in _IRREGULAR or (noun.endswith("s") and not _ENDS_IN_S.fullmatch(noun))


def _singular(noun: str) -> str | None:
    if noun.lower() in _IRREGULAR:
        return _IRREGULAR[noun.lower()]
    if _UNSURE.fullmatch(noun.lower()):
        return None
    return noun[:-2] if noun.lower().endswith(("sses", "xes")) else noun[:-1]


def with_unit(model: Model, figure: str) -> str:
    return f"{figure} {model.unit}" if model.unit else figure


def amount(model: Model, value: float) -> str:
    """An amount of the output, to three digits and with its unit."""
    return with_unit(model, f"{value:,.0f}" if 999 < abs(value) < 1e12 else f"{value:.3g}")


def listed(words: Sequence[str], most: int) -> str:
    """As "a, b and c", or "a, b and 7 more" if there are over `most`."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
