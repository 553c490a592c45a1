"""A user's `Method`, with each step's answer checked and completed.

A slip in a method would otherwise be a silent wrong answer: an array that does not follow the
replications, a total kept on `self`, or a choice among designs that were never run.
"""

import dataclasses
import pickle
import random
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rsstats._core.arrays import Array, take_rows
from rsstats._core.state import (
    read_only,
    read_only_view,
    state_faults,
    take_replications,
    to_arrays,
)
from rsstats.bands._guarantee import KINDS, Guarantee
from rsstats.procedures._answers import Step, completed
from rsstats.procedures._decision import Decision
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.procedures._stage import Stage, Standing
from rsstats.procedures.trace_driven._method import TraceDriven
from rsstats.simulation._model import Model


def checked_steps(method: Method[Any]) -> "Method[Any] | CheckedSteps":
    return method if method.kernel_hooks().trusted else CheckedSteps(method)


def has_band(method: Method[Any]) -> bool:
    """Whether it is one of our eliminations, or a user's subclass of one."""
    return isinstance(method, Procedure | TraceDriven)


class CheckedSteps:
    def __init__(self, method: Method[Any]) -> None:
        self._method, self._name = method, type(method).__name__
        self._own_state = not has_band(method)

    def init(self, model: Model, rows: int) -> Any:
        step = Step(f"{self._name}.init")
        state = self._call(step, self._method.init, model, rows)
        self._check_state(step, state, rows, len(model.designs))
        return state

    def allocate(self, state: Any, standing: Standing, offered: Array) -> Array:
        runs = self._allocate(state, standing, offered)
        if (row := _tested_row(standing)) is not None:
            alone = self._allocate(
                *take_replications((state, standing), row), take_rows(offered, row)
            )
            _check_alone(Step(f"{self._name}.allocate", standing), alone, runs[row])
        return runs

    def _allocate(self, state: Any, standing: Standing, offered: Array) -> Array:
        step = Step(f"{self._name}.allocate", standing)
        offered = read_only_view(np.asfortranarray(offered))
        arguments = self._shown(state), _shown_standing(standing), offered
        runs = step.array("runs", self._call(step, self._method.allocate, *arguments), "iuf", 2)
        if (wrong := ~((runs >= 0) & (runs <= offered) & (runs == np.floor(runs)))).any():
            row, k = np.argwhere(wrong)[0]
            raise step.error(
                f"gave {runs[row, k]} runs to design {step.design(k)}, but must give a whole "
                f"number from 0 to the {offered[row, k]} offered"
            )
        return runs.astype(np.int64)

    def update(self, state: Any, stage: Stage) -> Any:
        step = Step(f"{self._name}.update", stage.standing)
        stage.standing = _shown_standing(stage.standing)
        updated = self._call(step, self._method.update, self._shown(state), stage)
        self._check_state(step, updated, *stage.standing.survivors.shape)
        if self._own_state:  # a saved selection is read back into the form of the first state
            changed = to_arrays(state, "state").keys() ^ to_arrays(updated, "state").keys()
            if changed or type(updated) is not type(state):
                raise step.error(
                    f"changed the form of the state {sorted(changed)}: its class, its tuples' "
                    "lengths and its fields that are None must stay as init made them"
                )
        return updated

    def decide(self, state: Any, standing: Standing) -> Decision:
        decision = self._decide(state, standing)
        if (row := _tested_row(standing)) is not None:
            alone = self._decide(*take_replications((state, standing), row))
            step = Step(f"{self._name}.decide", standing)
            _check_alone(step, alone.status, decision.status[row])
            _check_alone(step, alone.survivors, decision.survivors[row])
        return decision

    def _decide(self, state: Any, standing: Standing) -> Decision:
        step = Step(f"{self._name}.decide", standing)
        arguments = self._shown(state), _shown_standing(standing)
        decision = self._call(step, self._method.decide, *arguments)
        if not isinstance(decision, Decision):
            raise step.error(f"must return an rs.Decision, not {decision!r:.60}")
        return completed(step, decision, standing)

    def guarantee(self, model: Model) -> Guarantee:
        step, method = Step(f"{self._name}.guarantee"), self._method
        if callable(method.guarantee):
            found = method.guarantee(model)
        elif isinstance(method, Procedure):  # a subclass's own attribute of that name
            found = Procedure.guarantee(method, model)
        else:
            raise step.error("must be a method that takes the model and returns an rs.Guarantee")
        if not isinstance(found, Guarantee) or (self._own_state and found.kind not in KINDS):
            raise step.error(f"must return an rs.Guarantee of a kind in {KINDS}, not {found!r:.80}")
        if self._own_state and found.kind != "none" and not found.statement:
            raise step.error(f"calls itself {found.kind}, but has no statement of what it promises")
        return replace(found, caveats=_sentences(found.caveats))

    def cautions(self, state: Any, standing: Standing) -> tuple[str, ...]:
        return _sentences(self._method.cautions(self._shown(state), _shown_standing(standing)))

    def _shown(self, state: Any) -> Any:
        return read_only(state) if self._own_state else state

    def _call(self, step: Step, function: Callable[..., Any], *arguments: Any) -> Any:
        before = {name: (value, _contents(value)) for name, value in vars(self._method).items()}
        try:
            returned = function(*arguments)
        except (ValueError, dataclasses.FrozenInstanceError) as error:
            if isinstance(error, ValueError) and "read-only" not in str(error):
                raise
            raise step.error(
                "changed one of its arguments in place, as += does; make new arrays and a new "
                "state, so that a stage that fails loses nothing"
            ) from error
        for name, value in vars(self._method).items():
            cached = isinstance(getattr(type(self._method), name, None), cached_property)
            old, contents = before.get(name, (before, None))
            if not cached and (old is not value or contents != _contents(value)):
                raise step.error(
                    f"changed self.{name}, which would not be saved, nor follow the replications "
                    "and designs; keep it in the state, and take randomness from stage.rng"
                )
        return returned

    def _check_state(self, step: Step, state: Any, rows: int, designs: int) -> None:
        if not dataclasses.is_dataclass(state) or isinstance(state, type):
            raise step.error(
                f"must return a dataclass with fields made by rs.state_field, not {state!r:.60}"
            )
        for fault in state_faults(state, rows, designs):
            raise step.error(f"returned a state in which {fault}")


def _contents(value: Any) -> Any:
    """What shows that an array or a generator has been changed in place."""
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
        return value.getstate()
    if isinstance(value, np.random.RandomState):
        return pickle.dumps(value)
    return value.tobytes() if isinstance(value, np.ndarray) else None


def _tested_row(standing: Standing) -> Array | None:
    """One replication of a study, to be asked again without the others.

    It is given twice, since NumPy sums a single row in another order.
    """
    rows = len(standing.survivors)
    return np.full(2, standing.stage % rows) if rows > 2 else None


def _check_alone(step: Step, alone: Array, among_others: Array) -> None:
    if not np.array_equal(alone, among_others):
        raise step.error(
            "answered differently for a replication without the others; does a sum, a maximum or "
            "an `if` lack axis=1, or is there randomness that is not from stage.rng?"
        )


def _shown_standing(standing: Standing) -> Standing:
    columns, survivors = read_only((standing.columns, standing.survivors))
    return replace(standing, columns=columns, survivors=survivors)


def _sentences(given: Any) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))
