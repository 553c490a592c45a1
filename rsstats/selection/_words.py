"""Designs and figures in the user's words: the model's `design_name` and `unit`."""

import numbers
import re

from rsstats.simulation._model import Model

# What follows a name's noun, as in "beds on the ward" or "order (kg)".
_QUALIFIER = re.compile(r" (?:a|an|at|each|for|in|of|on|per|to|with) | ?[(,\[]")
_ENDS_IN_S = re.compile(r".*(ss|us|sis)|axis|bias|gas|lens|series|.{,2}")
_IRREGULAR = {"people": "person", "staff": "staff", "children": "child", "buses": "bus"}
# Plurals whose singular cannot be told from the spelling: "caches" and "coaches".
_UNSURE = re.compile(r".*([aeiou]s|[ioz]|[cs]h|v)es")


def design_words(model: Model, position: int) -> str:
    """A design as the user would say it: "2 plugs", "1 plug", "stock level 3", "plugs = fast"."""
    design, text = model.designs[position], model.design_labels.texts[position]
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
