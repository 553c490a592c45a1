"""Random generators that are not ours: the two global ones, and any that a simulator holds."""

import collections
import ctypes
import random
import sys
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.objects import ATOMS, package_of, parts
from rsstats.simulation._model import Model

_MOST_SEARCHED = 5_000
_WITHOUT_OWN_GENERATORS = {"numpy", "scipy", "pandas", "rsstats", *sys.stdlib_module_names}
_BIT_GENERATORS = (
    np.random.MT19937,
    np.random.PCG64,
    np.random.PCG64DXSM,
    np.random.Philox,
    np.random.SFC64,
)
_GENERATOR_TYPES = (
    random.Random,
    np.random.RandomState,
    *_BIT_GENERATORS,
)  # a subclass may seed itself otherwise
_TWISTER_WORDS = 624  # a Mersenne Twister's position too, until it is first used
# Copying a twister's state takes long enough to slow a study, so a few words are read in place.
_Words = ctypes.c_uint32 * (_TWISTER_WORDS + 1)


def _twister_by_copy(generator: random.Random) -> tuple[list[int], int]:
    """A Python generator's first words, and its position."""
    words = generator.getstate()[1]
    return list(words[:4]), words[-1]


def _twister_in_place(generator: random.Random) -> tuple[list[int], int]:
    """As `_twister_by_copy`, but read from CPython's memory. Checked once, on import."""
    words = _Words.from_address(id(generator) + object.__basicsize__)
    return words[1:5], words[0]


_SAMPLE = random.Random(0)
_CAN_READ_IN_PLACE = sys.implementation.name == "cpython" and _twister_in_place(
    _SAMPLE
) == _twister_by_copy(_SAMPLE)
_python_twister = _twister_in_place if _CAN_READ_IN_PLACE else _twister_by_copy


class Mark(NamedTuple):
    """Enough of a generator's state to see that it has moved.

    `origin` is the same after equal seeds and about equal use. `used` is false just after a seed.
    """

    origin: Any
    position: Any
    used: bool


class ForeignGenerator:
    """A generator that is not ours. Its `key` is the same in every process, and goes into seeds."""

    def __init__(self, generator: Any, key: int, name: str) -> None:
        self.generator, self.key, self.name = generator, key, name
        self._last: tuple[Mark, Any] | None = None

    def mark(self) -> Mark:
        generator = self.generator
        if isinstance(generator, random.Random):
            origin, position = _python_twister(generator)
            return Mark(
                origin, (position, vars(generator)["gauss_next"]), position != _TWISTER_WORDS
            )
        bits = getattr(generator, "_bit_generator", generator)
        if isinstance(bits, np.random.MT19937):
            words = _Words.from_address(bits.ctypes.state_address)
            return Mark(words[:4], words[-1], words[-1] != _TWISTER_WORDS)
        state = bits.state
        origin = [np.asarray(value).tolist() for value in state["state"].values()]
        return Mark(origin, (state["has_uint32"], state.get("buffer_pos")), True)

    def saved(self) -> tuple[Mark, Any]:
        """Its mark, and the whole state for `restore`."""
        mark, last, generator = self.mark(), self._last, self.generator
        if last is not None and last[0] == mark:
            return last
        if isinstance(generator, np.random.RandomState):
            state: Any = generator.get_state(legacy=False)
            self._last = None if state["has_gauss"] else (mark, state)  # no mark shows its use
        else:
            state = (
                generator.getstate() if isinstance(generator, random.Random) else generator.state
            )
            self._last = mark, state
        return mark, state

    def restore(self, state: Any) -> None:
        if isinstance(self.generator, random.Random):
            self.generator.setstate(state)
        elif isinstance(self.generator, np.random.RandomState):
            self.generator.set_state(state)
        else:
            self.generator.state = state

    def seed(self, seed: int) -> None:
        generator = self.generator
        if isinstance(generator, random.Random):
            generator.seed(seed)
        elif not isinstance(generator, np.random.RandomState):
            generator.state = type(generator)(seed).state
        elif isinstance(generator._bit_generator, np.random.MT19937):
            generator.seed(seed % 2**32)
        else:
            generator.set_state(dict(type(generator._bit_generator)(seed).state))


_GLOBAL = (
    ForeignGenerator(random.random.__self__, 0, "the global generator of `random`"),  # type: ignore[attr-defined]
    ForeignGenerator(np.random.mtrand._rand, 1, "the global generator of `np.random`"),
)


def foreign_generators(model: Model) -> list[ForeignGenerator]:
    """The global generators, and those that the simulator or a design can be seen to reach."""
    found = {id(each.generator): each for each in _GLOBAL}
    for path, generator in _generators_within(
        {"simulator": model.simulator, "designs": model.designs}
    ):
        name = f"its generator `{path.rpartition('/')[2]}`"
        found.setdefault(
            id(generator), ForeignGenerator(generator, zlib.crc32(path.encode()), name)
        )
    return list(found.values())


def _generators_within(roots: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each generator within reach, nearest first, with the names that lead to it."""
    pending = collections.deque(roots.items())
    seen: dict[int, Any] = {}  # it holds the objects too, so that no id is used again
    while pending and len(seen) < _MOST_SEARCHED:
        path, thing = pending.popleft()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, np.random.Generator):
            yield path, thing.bit_generator
        elif type(thing) in _GENERATOR_TYPES:
            yield path, thing
        elif package_of(thing) not in ("rsstats", "logging"):
            inside = zip(parts(thing, _may_hold_generator), range(_MOST_SEARCHED), strict=False)
            pending += [(f"{path}/{k}", v) for (k, v), _ in inside if not isinstance(v, ATOMS)]


def _may_hold_generator(package: str) -> bool:
    return package not in _WITHOUT_OWN_GENERATORS
