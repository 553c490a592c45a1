"""Finding noise that a vectorized simulator draws once for a whole call, and not for each run.

Such runs would be counted as independent. A call that is made anyway raises the suspicion, and only
then do extra calls, the *probe*, settle it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from rsstats._core.arrays import Array
from rsstats.inputs._input_model import Sampler
from rsstats.simulation._draws import CopyCountingGenerator, Draw, Variates
from rsstats.simulation._model import Model
from rsstats.simulation._streams import Purpose, Streams

SHARED_NOISE = (
    "the runs of one call share their noise, so they are not independent and the guarantee does "
    "not hold; give each run its own, as in draw.rng.normal(size=draw.size)"
)
PROBE_CALLS, _PROBE_RUNS = 8, 64
_LEVEL = 1e-9
_FEWEST_SEEDS = 10_000  # a whole number from so wide a range is taken for a seed
_NOT_VARIATES = ("bit_generator", "bytes", "permutation", "permuted", "shuffle", "spawn")
_VECTOR_VALUED = ("dirichlet", "multinomial", "multivariate_hypergeometric", "multivariate_normal")


class ProbeVariates(Variates):
    """The probe's draws. Its calls differ in `stage`, which changes only their noise."""

    def __init__(self, model: Model, samplers: Sequence[Sampler], rows: int) -> None:
        super().__init__(model, samplers, (-(-_PROBE_RUNS // rows), rows), Streams(0), 0)


class _WatchedGenerator(CopyCountingGenerator):
    """A generator that counts its `lone` draws: those of one variate, other than a seed.

    If `held` is set, arrays over the `runs` come from that generator instead.
    """

    lone, runs = 0, 0
    held: np.random.Generator | None = None


def _watching(name: str) -> Callable[..., Any]:
    method, lone_axes = getattr(np.random.Generator, name), int(name in _VECTOR_VALUED)

    def watched(self: _WatchedGenerator, /, *args: Any, **kwargs: Any) -> Any:
        drawn = method(self, *args, **kwargs)
        shape = getattr(drawn, "shape", ())
        if len(shape) == lone_axes:
            self.lone += not (name == "integers" and _is_seed(*args, **kwargs))
        elif self.held is not None and self.runs in shape:
            return method(self.held, *args, **kwargs)
        return drawn

    return watched


def _is_seed(low: Any, high: Any = None, *_: Any, **__: Any) -> bool:
    return abs(int(low) - int(high or 0)) >= _FEWEST_SEEDS


for _name in dir(np.random.Generator):
    if not _name.startswith("_") and _name not in _NOT_VARIATES:
        setattr(_WatchedGenerator, _name, _watching(_name))


class WatchedDraw(Draw):
    """A `Draw` with the same numbers, which notes how its generators are used.

    In a probe each run's own noise is the same in every call, so that it hides nothing.
    """

    def _stream(self, key: int) -> np.random.Generator:
        if key not in self._streams:
            rng = self._streams[key] = _WatchedGenerator(super()._stream(key).bit_generator)
            if isinstance(self._variates, ProbeVariates):
                rng.held, rng.runs = Streams(1).rng(Purpose.NOISE, 0, key), self.size or 0
        return self._streams[key]

    def is_suspect(self) -> bool:
        """Whether a generator made lone draws, but too few for each run to have had one."""
        lone = (getattr(rng, "lone", 0) for rng in self._streams.values())
        return any(0 < count < (self.size or 0) for count in lone)


def moved_together(outputs: Array, again: Array) -> bool:
    """The sign test of whether new noise moved the runs of a call the same way."""
    up, down = int((again > outputs).sum()), int((again < outputs).sum())
    return up != down and bool(special.bdtr(min(up, down), up + down, 0.5) < _LEVEL)


def calls_differ(outputs: Array) -> bool:
    """Whether the runs of a probe (calls, runs) agree on which calls were high, or extreme."""
    outputs = outputs[:, np.isfinite(outputs).all(axis=0)]
    return min(map(_friedman, (outputs, abs(outputs - outputs.mean(axis=0))))) < _LEVEL


def _friedman(outputs: Array) -> float:
    """The p-value that each run (a column) ranks the calls (the rows) at random."""
    ranks = np.sign(outputs[:, None] - outputs).sum(axis=1)  # centred, and doubled
    if not ranks.any():
        return 1.0
    freedom = len(outputs) - 1
    statistic = freedom * (ranks.sum(axis=1) ** 2).sum() / (ranks**2).sum()
    return float(special.chdtrc(freedom, statistic))
