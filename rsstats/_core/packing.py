"""Sending a function, with the user's code that it needs, to another process."""

import contextlib
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from rsstats._core.errors import SettingError
from rsstats._core.folders import go_to
from rsstats._core.objects import is_installed

# SciPy's distributions and `from random import gauss` hold these. A copy would be another stream.
_GLOBAL_GENERATORS = ("random:random.__self__", "numpy.random.mtrand:_rand")


def packed(function: Callable[..., Any]) -> bytes:
    """The function, with the code of any lone file that it uses."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _lone_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        # A module that holds a lock or a connection can still travel by name.
        with contextlib.suppress(TypeError, pickle.PicklingError):
            return _dumps(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return _dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        raise SettingError(f"the simulator cannot be sent to workers ({error}); use one") from error


def run_packed(code: bytes, index: int, item: Any, folder: str | None = None) -> tuple[int, Any]:
    """The worker's side of a task."""
    if folder:
        go_to(folder)
    try:
        function = pickle.loads(code)
    except ImportError as error:
        raise SettingError(f"a worker cannot load the simulator ({error}); install it") from error
    return index, function(item)


def _dumps(function: Callable[..., Any]) -> bytes:
    import cloudpickle

    by_name = {id(pkgutil.resolve_name(name)): name for name in _GLOBAL_GENERATORS}

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            if id(thing) in by_name:
                return pkgutil.resolve_name, (by_name[id(thing)],)
            return super().reducer_override(thing)

    buffer = io.BytesIO()
    Pickler(buffer).dump(function)
    return buffer.getvalue()


def _lone_modules() -> list[ModuleType]:
    """The user's single-file modules, which a worker may not be able to import."""
    found = []
    for name, module in list(sys.modules.items()):
        attributes = getattr(module, "__dict__", {})
        file = attributes.get("__file__")
        if (
            isinstance(file, str)
            and file.endswith(".py")
            and attributes.get("__name__") == name != "__main__"
            and "__path__" not in attributes
            and not attributes.get("__package__")
            and not is_installed(file)
        ):
            found.append(module)
    return found
