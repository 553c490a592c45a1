"""From the options on a command line to a procedure."""

import inspect
from typing import Any

from rsstats._core.arguments import one_of
from rsstats._core.errors import SettingError
from rsstats.cli._options import Settings
from rsstats.procedures._built_in import KN, SEIU, SEIUMCB, Anytime, KNPlusPlus
from rsstats.procedures._method import Method
from rsstats.procedures.trace_driven._method import TraceDriven

_PROCEDURES: dict[str, type[Method[Any]]] = {
    "anytime": Anytime,
    "trace-driven": TraceDriven,
    "seiu-mcb": SEIUMCB,
    "seiu": SEIU,
    "kn": KN,
    "kn++": KNPlusPlus,
}


def make_procedure(settings: Settings) -> Method[Any]:
    name = one_of("--procedure", settings.procedure.lower().replace("_", "-"), _PROCEDURES)
    arguments: dict[str, Any] = {"alpha": settings.alpha, "tolerance": settings.tolerance}
    optional = {
        "drop_rate": _number_or_word(settings.drop_rate),
        "warm_up": settings.warm_up,
        "repeats": settings.repeats,
        "long_run": settings.long_run or None,
        "revise": settings.revise or None,
        "rivals": settings.rivals,
        "guards": False if settings.no_guards else None,
    }
    for key, value in optional.items():
        if value is not None:
            accepting = [n for n, kind in _PROCEDURES.items() if key in _parameters(kind)]
            if name not in accepting:
                flag = ("no-" if value is False else "") + key.replace("_", "-")
                raise SettingError(
                    f"--{flag} is for --procedure {' or '.join(accepting)}, not {name}"
                )
            arguments[key] = value
    required = _parameters(_PROCEDURES[name])["tolerance"].default is inspect.Parameter.empty
    if required and settings.tolerance is None:
        raise SettingError(f"--procedure {name} needs --tolerance")
    return _PROCEDURES[name](**arguments)


def _parameters(kind: type) -> Any:
    return inspect.signature(kind).parameters


def _number_or_word(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
