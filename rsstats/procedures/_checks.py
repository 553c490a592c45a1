"""A user's `Method`, with each step's answer checked and completed.

A slip in a method would otherwise be a silent wrong answer: an array that does not follow the
replications, a total kept on `self`, or a choice among designs that were never run.
"""

import copy
import dataclasses
import pickle
import random
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rsstats._core.arrays import Array, take_rows
from rsstats._core.errors import SettingError
from rsstats._core.state import (
    read_only,
    read_only_view,
    state_faults,
    take_replications,
    to_arrays,
)
from rsstats.bands._guarantee import KINDS, Guarantee
from rsstats.procedures._decision import Decision, Status
from rsstats.procedures._elimination import Procedure
from rsstats.procedures._method import Method
from rsstats.procedures._stage import Stage, Standing
from rsstats.simulation._model import Model


def checked_steps(method: Method[Any]) -> "Method[Any] | CheckedSteps":
    return method if method.kernel_hooks().trusted else CheckedSteps(method)


class CheckedSteps:
    def __init__(self, method: Method[Any]) -> None:
        self._method, self._name = method, type(method).__name__
        self._own_state = not isinstance(method, Procedure)

    def init(self, model: Model, rows: int) -> Any:
        step = _Step(f"{self._name}.init")
        state = self._call(step, self._method.init, model, rows)
        self._check_state(step, state, rows, len(model.designs))
        return state

    def allocate(self, state: Any, standing: Standing, offered: Array) -> Array:
        runs = self._allocate(state, standing, offered)
        if (row := _tested_row(standing)) is not None:
            alone = self._allocate(
                *take_replications((state, standing), row), take_rows(offered, row)
            )
            _check_alone(_Step(f"{self._name}.allocate", standing), alone, runs[row])
        return runs

    def _allocate(self, state: Any, standing: Standing, offered: Array) -> Array:
        step = _Step(f"{self._name}.allocate", standing)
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
        step = _Step(f"{self._name}.update", stage.standing)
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
            step = _Step(f"{self._name}.decide", standing)
            _check_alone(step, alone.status, decision.status[row])
            _check_alone(step, alone.survivors, decision.survivors[row])
        return decision

    def _decide(self, state: Any, standing: Standing) -> Decision:
        step = _Step(f"{self._name}.decide", standing)
        arguments = self._shown(state), _shown_standing(standing)
        decision = self._call(step, self._method.decide, *arguments)
        if not isinstance(decision, Decision):
            raise step.error(f"must return an rs.Decision, not {decision!r:.60}")
        return _completed(step, decision, standing)

    def guarantee(self, model: Model) -> Guarantee:
        step, method = _Step(f"{self._name}.guarantee"), self._method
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

    def _call(self, step: "_Step", function: Callable[..., Any], *arguments: Any) -> Any:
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

    def _check_state(self, step: "_Step", state: Any, rows: int, designs: int) -> None:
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


def _check_alone(step: "_Step", alone: Array, among_others: Array) -> None:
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


@dataclasses.dataclass(frozen=True)
class _Step:
    """One call of a method, for the messages about it."""

    name: str
    standing: Standing | None = None

    def error(self, problem: str) -> SettingError:
        at = f", at stage {self.standing.stage}," if self.standing else ""
        return SettingError(f"{self.name}{at} {problem}")

    def design(self, column: int) -> str:
        assert self.standing is not None
        return self.standing.model.design_labels.texts[self.standing.columns[column]]

    def array(self, what: str, given: Any, kinds: str, axes: int) -> Array:
        """`given` in its full shape, (R,), (R, k) or (R, k, k). Only R may be broadcast."""
        assert self.standing is not None
        rows, designs = self.standing.survivors.shape
        array, shape = np.asarray(given), (rows, designs, designs)[:axes]
        if array.dtype.kind not in kinds or isinstance(given, np.ma.MaskedArray):
            wanted = {"b": "True or False", "iuf": "numbers"}.get(kinds, "whole numbers")
            raise self.error(f"must give {what} as a plain array of {wanted}, not {given!r:.60}")
        if np.atleast_1d(array).shape not in (shape, (1, *shape[1:])):
            raise self.error(f"gave {what} of shape {array.shape}, not {shape}")
        return np.broadcast_to(array, shape)


def _completed(step: _Step, given: Decision, standing: Standing) -> Decision:
    """The decision with every part in its full shape, and the defaults filled in."""
    means, survivors = step.array("means", given.means, "iuf", 2), standing.survivors
    if np.isinf(means[survivors]).any():
        raise step.error("gave a survivor an infinite mean; NaN stands for no estimate")
    if given.survivors is not None:
        survivors = survivors & step.array("survivors", given.survivors, "b", 2)
    if not survivors.any(axis=1).all():
        raise step.error("left no survivor; is a mean or a width NaN, as before the first run?")

    rows, columns = np.arange(len(means)), np.arange(means.shape[1])
    if given.leader is None:
        unknown = np.finfo(float).min
        leader = np.where(survivors, np.where(np.isnan(means), unknown, means), -np.inf).argmax(1)
    else:
        leader = step.array("the leader", given.leader, "iu", 1)
        if not (np.isin(leader, columns).all() and survivors[rows, leader].all()):
            raise step.error("gave a leader that is not the column of a survivor")

    status = step.array("the status", 0 if given.status is None else given.status, "biu", 1)
    if not np.isin(status, list(Status)).all():
        raise step.error(f"gave a status that is not an rs.Status: {np.unique(status).tolist()}")
    alone = (status == Status.UNDECIDED) & (survivors.sum(axis=1) == 1)
    status = np.where(alone, Status.SELECTED, status).astype(np.int64)
    if (blind := (status != Status.UNDECIDED) & np.isnan(means[rows, leader])).any():
        raise step.error(f"chose design {step.design(leader[blind][0])}, whose mean is NaN")
    passed_over = standing.survivors & (~survivors | (status != Status.UNDECIDED)[:, None])
    if given.leader is None and (unseen := np.argwhere(passed_over & np.isnan(means))).size:
        raise step.error(
            f"passed over design {step.design(unseen[0, 1])}, whose mean is NaN; outputs are NaN "
            "past a design's runs, so use np.nansum, or name the leader= if it was never to be run"
        )
    survivors = survivors & ((status != Status.SELECTED)[:, None] | (columns == leader[:, None]))

    decision = copy.copy(given)
    decision.means, decision.survivors = means.astype(float), survivors
    decision.leader, decision.status = leader, status
    if vars(given).get("widths") is not None:  # a band's own are computed only when read
        decision.widths = widths = step.array("widths", given.widths, "iuf", 3)
        known = standing.survivors & ~np.isnan(means)
        pairs = known[:, :, None] & known[:, None, :] & (columns[:, None] != columns)
        if not (widths[pairs] >= 0).all():
            raise step.error("gave a width that is negative or NaN; an unknown one is infinite")
    return decision
