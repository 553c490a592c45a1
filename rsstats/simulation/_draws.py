"""The randomness that a simulator sees."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rsstats._arguments import suggestion, whole
from rsstats._arrays import Array
from rsstats._errors import SettingError
from rsstats.inputs._family import Parameters
from rsstats.simulation._model import Model
from rsstats.simulation._streams import Purpose, Streams

_MOST_VARIATES = 200_000_000
_MOST_DRAWS = 2_000_000


class Variates:
    """One stage's common random numbers: the k-th draw of each input, in every run.

    Arrays have shape (runs, replications). They are made when first asked for and kept for the
    other designs. Each input has its own stream, so a design that draws more of one input leaves
    the others in step.
    """

    def __init__(
        self,
        model: Model,
        parameters: Sequence[Parameters],
        shape: tuple[int, int],
        streams: Streams,
        stage: int,
    ) -> None:
        self.model, self.parameters, self.shape = model, parameters, shape
        self.streams, self.stage = streams, stage
        self.families = list(model.inputs.values())
        self.index = {name: s for s, name in enumerate(model.inputs)}
        self._made: list[list[Array]] = [[] for _ in self.families]
        self._rngs: dict[int, np.random.Generator] = {}

    def take(self, s: int, k: int) -> Array:
        made = self._made[s]
        while len(made) <= k:
            if k >= _MOST_DRAWS or k * self.shape[0] * self.shape[1] > _MOST_VARIATES:
                raise SettingError(
                    f"a run drew {list(self.index)[s]!r} {k:,} times, which is past the limit for "
                    f"{self.shape[0] * self.shape[1]:,} runs at once; use fewer runs a stage or a "
                    "smaller block_size, unless the simulator loops for ever"
                )
            made.append(self._make(s, len(made)))
        return made[k]

    def _rng(self, s: int) -> np.random.Generator:
        if s not in self._rngs:
            self._rngs[s] = self.streams.rng(Purpose.DRAWS, self.stage, s)
        return self._rngs[s]

    def _make(self, s: int, k: int) -> Array:
        if self.model._method == "central_differences":  # inversion keeps nearby θ in step
            return self.families[s].quantile(self._rng(s).random(self.shape), self.parameters[s])
        return self.families[s].sample(self._rng(s), self.parameters[s], self.shape)


class Draw:
    """The simulator's second argument: its only source of randomness.

    `draw(name)` gives the next variate of that input. Every design sees the same sequence, which
    is what makes close designs cheap to tell apart. With `vectorized=True` each variate is an
    array of runs.

    Attributes
    ----------
    size : int or None
        The number of runs in this call, or None for one run at a time. It suits NumPy's `size=`.

    Examples
    --------
    >>> def cost(staff, draw):
    ...     absent = draw.rng.binomial(staff, 0.1, size=draw.size)
    ...     return staff + 3 * np.maximum(draw("calls") - (staff - absent), 0)
    """

    def __init__(self, variates: Variates, run: tuple[int, int] | None = None) -> None:
        self._variates, self._run = variates, run
        self._counts = [0] * len(variates.families)
        self._streams: dict[int, np.random.Generator] = {}
        self.size = variates.shape[0] * variates.shape[1] if run is None else None

    def _input(self, name: str) -> int:
        known = self._variates.index
        if name not in known:
            raise SettingError(f"the model has no input {name!r}; {suggestion(name, known)}")
        return known[name]

    def __call__(self, name: str) -> Any:
        s = self._input(name)
        values = self._variates.take(s, self._counts[s])
        self._counts[s] += 1
        decode: Callable[[Array], Array] = self._variates.families[s]._decode
        if self._run is None:
            return decode(values.ravel())
        run, row = self._run
        return decode(values[run, row : row + 1]).item()

    @property
    def rng(self) -> np.random.Generator:
        """A generator for randomness that is not estimated from data, common across designs."""
        return self._stream(0)

    def stream(self, key: int) -> np.random.Generator:
        """Another generator: the same for all designs that give this `key`, independent otherwise.

        One key for each source of randomness keeps the sources in step across designs. A key of
        the design's own gives noise that is independent across designs.
        """
        return self._stream(1 + whole("a stream's key", key, 0, 2**31))

    def _stream(self, key: int) -> np.random.Generator:
        if key not in self._streams:
            streams, stage = self._variates.streams, self._variates.stage
            self._streams[key] = streams.rng(Purpose.NOISE, stage, key, *(self._run or ()))
        return self._streams[key]

    def parameters(self, name: str) -> dict[str, Any]:
        """The input's fitted ordinary parameters, for a simulator that makes its own variates.

        Such draws cannot be seen, so the model needs central differences or an analytic gradient.
        """
        variates = self._variates
        if variates.model._sees_draws:
            raise SettingError(
                f"draw.parameters hides the draws from gradient={variates.model.gradient!r}; "
                "give the Model gradient='central_differences'"
            )
        spread = {
            key: np.broadcast_to(value, variates.shape)
            for key, value in variates.parameters[self._input(name)].items()
        }
        if self._run is None:
            return {key: value.flatten() for key, value in spread.items()}
        return {key: float(value[self._run]) for key, value in spread.items()}
