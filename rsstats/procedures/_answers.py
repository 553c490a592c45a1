"""The arrays that a user's `Method` returns: their shapes, their defaults, and their mistakes."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.procedures._decision import Decision, Status
from rsstats.procedures._stage import Standing


@dataclass(frozen=True)
class Step:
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


def completed(step: Step, given: Decision, standing: Standing) -> Decision:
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
