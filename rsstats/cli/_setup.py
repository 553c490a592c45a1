"""From the words on a command line to a model and a procedure."""

import inspect
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import rsstats as rs
from rsstats._core.arguments import one_of
from rsstats._core.errors import SettingError
from rsstats._storage.atomic import StrPath
from rsstats.cli._options import Settings
from rsstats.files._user_code import load_object
from rsstats.selection._procedures import KN, SEIU, SEIUMCB, Anytime, KNPlusPlus, Procedure
from rsstats.simulation._model import Model

_PROCEDURES: dict[str, type[Procedure]] = {
    "anytime": Anytime,
    "seiu-mcb": SEIUMCB,
    "seiu": SEIU,
    "kn": KN,
    "kn++": KNPlusPlus,
}


def load_model(reference: str, base: StrPath | None = None) -> Model:
    found = load_object(reference, base)
    if isinstance(found, Model):
        return found
    if isinstance(found, rs.Problem):
        return found.model
    raise SettingError(f"{reference} is a {type(found).__name__}, not an rs.Model or an rs.Problem")


def model_file(reference: str) -> str:
    return os.path.expanduser(reference.rpartition(":")[0].strip())


def make_procedure(settings: Settings) -> Procedure:
    name = one_of("--procedure", settings.procedure.lower().replace("_", "-"), _PROCEDURES)
    arguments: dict[str, Any] = {"alpha": settings.alpha, "tolerance": settings.tolerance}
    optional = {
        "drop_rate": _number_or_word(settings.drop_rate),
        "warm_up": settings.warm_up,
        "long_run": settings.long_run or None,
    }
    for key, value in optional.items():
        if value is not None:
            takers = [n for n, kind in _PROCEDURES.items() if key in _parameters(kind)]
            if name not in takers:
                flag = key.replace("_", "-")
                raise SettingError(f"--{flag} is for --procedure {' or '.join(takers)}, not {name}")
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


def check_target(target: Path | None, sources: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if target is None:
        return
    if target.exists() and not target.is_file():
        raise SettingError(f"{target} is a folder or a device; name a file")
    folder = Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise SettingError(f"cannot write {target}: its folder does not exist")
    if not os.access(folder, os.W_OK):
        raise SettingError(f"cannot write {target}: permission denied")
    if target.exists() and any(os.path.exists(s) and target.samefile(s) for s in sources):
        raise SettingError(f"{target} is an input of this command, and would be overwritten")
