"""Running independent tasks here, in local processes, or on a Dask cluster, through joblib."""

import contextlib
import os
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from types import ModuleType
from typing import Any, TypeVar

from rsstats._errors import SettingError

Item = TypeVar("Item")
Value = TypeVar("Value")

_CONNECT_SECONDS = 15


def _lone_modules() -> list[ModuleType]:
    """The user's single-file modules, which a worker may not be able to import."""
    installed = (*(sysconfig.get_path(k) for k in ("stdlib", "purelib")), *site.getsitepackages())
    installed += (site.getusersitepackages(),)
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
            and not os.path.abspath(file).startswith(installed)
        ):
            found.append(module)
    return found


def _packed(function: Callable[..., Any]) -> bytes:
    """The function, with the code of any lone file that it uses."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _lone_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        # A module that holds a lock or a connection can still travel by name.
        with contextlib.suppress(TypeError, pickle.PicklingError):
            return cloudpickle.dumps(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    except (TypeError, pickle.PicklingError) as error:
        raise SettingError(f"the simulator cannot be sent to workers ({error}); use one") from error


def _run(packed: bytes, index: int, item: Any) -> tuple[int, Any]:
    return index, pickle.loads(packed)(item)


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A Dask client for an address. A client, or None, is passed through."""
    if not isinstance(scheduler, str):
        if scheduler is not None and not hasattr(scheduler, "submit"):
            raise SettingError(f"scheduler must be a Dask address or Client, not {scheduler!r}")
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise SettingError(
            "a scheduler needs Dask: install rsstats with its [dask] extra"
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


def runs_here(tasks: int, workers: int, scheduler: Any) -> bool:
    """Whether `run_tasks` stays in this process."""
    return not tasks or (scheduler is None and (workers == 1 or tasks == 1))


def run_tasks(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int = 1,
    scheduler: Any = None,
) -> Iterator[tuple[int, Value]]:
    """Yield (index, `function(items[index])`) in the order in which they finish."""
    if runs_here(len(items), workers, scheduler):
        yield from enumerate(map(function, items))
        return

    import joblib

    packed = _packed(function)
    with connected(scheduler) as client:
        backend = {"backend": "dask", "client": client} if client else {"backend": "loky"}
        with joblib.parallel_config(**backend):
            parallel = joblib.Parallel(
                -1 if client else workers,
                return_as="generator_unordered",
                batch_size=1,
                pre_dispatch="all" if client else "2*n_jobs",
            )
            yield from parallel(joblib.delayed(_run)(packed, *each) for each in enumerate(items))


def map_tasks(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    *,
    workers: int = 1,
    scheduler: Any = None,
) -> list[Value]:
    """`run_tasks`, in the order of `items`."""
    found = dict(run_tasks(function, items, workers=workers, scheduler=scheduler))
    return [found[index] for index in range(len(items))]
