"""Revising: every design keeps running, and the survivors are found afresh at each look.

So for a method that revises, `Standing.survivors` only says which designs are simulated, which is
all of them. The kernel keeps the designs that survived the last look apart from it.
"""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import state_field
from rsstats.procedures._decision import Decision, Status


@dataclass(frozen=True)
class LastLook:
    """What a revising method has decided. It stands until the next look."""

    survivors: Array = state_field("replication", "design", key="alive")
    status: Array = state_field("replication", key="status")
    leader: Array = state_field("replication", key="leader")

    @classmethod
    def before_any(cls, rows: int, designs: int) -> Self:
        survivors = np.ones((rows, designs), dtype=bool, order="F")
        return cls(survivors, zeros(rows, dtype=int), zeros(rows, dtype=int))

    @classmethod
    def of(cls, decision: Decision) -> Self:
        return cls(decision.survivors, decision.status, decision.leader)

    def upheld(self, decision: Decision, looked: Array) -> Decision:
        """The decision where the stage was a look (R,), and this one in the other replications.

        Between looks the lead may pass to another survivor, but a choice may not.
        """
        if looked.all():
            return decision
        survives = self.survivors[np.arange(len(self.status)), decision.leader]
        may_lead = looked | (survives & (self.status == Status.UNDECIDED))
        spent = decision.status == Status.BUDGET_SPENT
        upheld = copy.copy(decision)
        upheld.survivors = np.where(looked[:, None], decision.survivors, self.survivors)
        upheld.status = np.where(looked | spent, decision.status, self.status)
        upheld.leader = np.where(may_lead, decision.leader, self.leader)
        return upheld


def spells_out(since: Array, survivors: Array, stage: int) -> Array:
    """The stage at which each design's present spell out began, or 0 for a survivor.

    `since` is the same for the stage before.
    """
    return np.where(survivors, 0, np.where(since > 0, since, stage))
