"""The user's simulator, its designs and its inputs."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rsstats._core.arguments import MAX_DESIGNS, MAX_PARAMETERS, one_of
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.labels import label_coordinate, label_texts
from rsstats._core.objects import ATOMS, package_of
from rsstats.inputs._family import Family

GRADIENT_METHODS = ("regression", "likelihood_ratio", "central_differences")


class Model:
    """A simulator, the designs to choose from, and the families of its inputs.

    Parameters
    ----------
    simulator : callable or None
        `f(design, draw)`, which returns the output of one run; see `Draw`. None stands for a
        simulator outside Python, driven by `Selection.ask` and `Selection.tell`.
    designs : iterable
        Distinct labels of any type. Each is passed to the simulator as it is, except that NumPy's
        numbers and texts become Python's. If a run changes one in place, it is put back.
    inputs : mapping of str to Family, optional
        The independent inputs whose distributions are estimated from data.
    goal : {"max", "min"}
        Whether the best design has the largest or the smallest expected output.
    vectorized : bool
        If true, `draw` gives arrays of runs, and the simulator returns one output a run.
    gradient : str or callable, optional
        How the sensitivity of the means to θ is estimated. "regression" (the default) and
        "likelihood_ratio" need no extra runs, but must see every draw. "central_differences" (the
        default without a simulator) makes 2d extra runs for each run. A function
        `g(design, theta)` gives it exactly: `theta` maps each input to an array over replications,
        or to a tuple of them if θ_s has several coordinates, and `g` returns a like mapping.
    name : str, optional
        What reports call the model. By default, the simulator's name.

    Examples
    --------
    >>> def profit(order, draw):
    ...     return 5 * np.minimum(order, draw("demand")) - 2 * order
    >>> rs.Model(profit, range(15, 31), {"demand": rs.Poisson()}, vectorized=True)
    Model('profit', 16 designs, inputs={'demand': Poisson()}, goal='max')
    """

    def __init__(
        self,
        simulator: Callable[..., Any] | None,
        designs: Iterable[Any],
        inputs: Mapping[str, Family] | None = None,
        *,
        goal: str = "max",
        vectorized: bool = False,
        gradient: str | Callable[..., Any] | None = None,
        name: str | None = None,
    ) -> None:
        if simulator is not None and not callable(simulator):
            raise SettingError(f"the simulator must be a function f(design, draw): {simulator!r}")
        self.simulator = simulator
        self.designs = _checked_designs(designs)
        self.inputs = _checked_inputs({} if inputs is None else inputs)
        self.goal = one_of("goal", goal, ("max", "min"))
        self.vectorized = bool(vectorized)
        if gradient is None:
            gradient = "regression" if simulator else "central_differences"
        if not callable(gradient):
            one_of("gradient", gradient, GRADIENT_METHODS)
        self.gradient = gradient
        if simulator is None and self._sees_draws:
            raise SettingError(
                f"gradient={gradient!r} must see the simulator's draws; "
                "without a simulator use 'central_differences' or a function"
            )
        self.name = str(name or getattr(simulator, "__name__", "model"))

    @property
    def _sign(self) -> float:
        return 1.0 if self.goal == "max" else -1.0

    @property
    def _method(self) -> str:
        return self.gradient if isinstance(self.gradient, str) else "analytic"

    @property
    def _sees_draws(self) -> bool:
        return self._method in ("regression", "likelihood_ratio")

    @cached_property
    def _slices(self) -> tuple[slice, ...]:
        """Where each input's coordinates lie in θ."""
        edges = [0, *itertools.accumulate(family.dimension for family in self.inputs.values())]
        return tuple(itertools.starmap(slice, itertools.pairwise(edges)))

    @property
    def _dimension(self) -> int:
        return self._slices[-1].stop if self.inputs else 0

    @property
    def _parameter_names(self) -> Array:
        names = [
            name if family.dimension == 1 else f"{name}[{k}]"
            for name, family in self.inputs.items()
            for k in range(family.dimension)
        ]
        return np.array(names, dtype=str)

    @cached_property
    def _texts(self) -> tuple[str, ...]:
        return label_texts(self.designs)

    @cached_property
    def _coordinate(self) -> Array:
        return label_coordinate(self.designs)

    @cached_property
    def _mutable(self) -> frozenset[int]:
        """The positions of the designs that a simulator might change."""
        return frozenset(k for k, label in enumerate(self.designs) if not isinstance(label, ATOMS))

    @property
    def _package(self) -> str:
        """The package that defines the simulator, or the function inside a partial one."""
        return package_of(getattr(self.simulator, "func", self.simulator))

    def _position(self, design: Any, role: str) -> int:
        """The index of a design given by its label, or by its text."""
        for k, label in enumerate(self.designs):
            if _same(label, design):
                return k
        return self._texts.index(one_of(role, str(design), self._texts))

    def _settings(self) -> dict[str, Any]:
        # Stored formats describe NumPy's records and dates by their Python values.
        plain = [label.item() if isinstance(label, np.generic) else label for label in self.designs]
        return {
            "designs": list(label_texts(plain)),
            "inputs": [[name, repr(family)] for name, family in self.inputs.items()],
            "goal": self.goal,
            "vectorized": self.vectorized,
            "gradient": self._method,
        }

    def __repr__(self) -> str:
        return (
            f"Model({self.name!r}, {len(self.designs)} designs, "
            f"inputs={self.inputs}, goal={self.goal!r})"
        )


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    try:
        return first is second or bool(first == second)
    except (TypeError, ValueError):  # it holds arrays, or is a record of another type
        return False


def _is_plain_scalar(label: Any) -> bool:
    """Whether it is a NumPy scalar that Python can hold whole. Python's integers never overflow."""
    return isinstance(label, np.generic) and label.dtype.kind in "biufcSU"


def _checked_designs(designs: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(designs, str) or not isinstance(designs, Iterable):
        raise SettingError(f"designs must be a list of labels, not {designs!r}")
    if isinstance(designs, set | frozenset):  # its order would change from process to process
        designs = sorted(designs, key=repr)
    given = itertools.islice(designs, MAX_DESIGNS + 1)
    labels = tuple(label.item() if _is_plain_scalar(label) else label for label in given)
    if not labels:
        raise SettingError("designs is empty: give at least one")
    if len(labels) > MAX_DESIGNS:
        raise SettingError(f"there are more designs than the limit of {MAX_DESIGNS:,}")
    seen: dict[Any, list[int]] = {}
    for k, label in enumerate(labels):
        try:
            alike = seen.setdefault(label, [])
        except TypeError:
            alike = seen.setdefault(str(label), [])
        for earlier in alike:
            if _same(labels[earlier], label):
                raise SettingError(f"duplicate design {label!r}, at positions {earlier} and {k}")
        alike.append(k)
    return labels


def _checked_inputs(inputs: Mapping[str, Family]) -> dict[str, Family]:
    if not isinstance(inputs, Mapping):
        raise SettingError(f"inputs must map names to families, not {inputs!r}")
    for name, family in inputs.items():
        if not isinstance(name, str):
            raise SettingError(f"an input's name must be text, not {name!r}")
        if not isinstance(family, Family):
            raise SettingError(
                f"the input {name!r} needs a family such as rs.Poisson(), with the parentheses, "
                f"not {family!r}"
            )
    dimension = sum(family.dimension for family in inputs.values())
    if dimension > MAX_PARAMETERS:
        raise SettingError(f"the inputs have {dimension} parameters; the limit is {MAX_PARAMETERS}")
    return dict(inputs)
