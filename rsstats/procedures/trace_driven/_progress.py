"""What is remembered of the trials between stages, apart from their outputs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rsstats._core.arrays import Array, zeros
from rsstats._core.state import state_field
from rsstats.simulation._model import Model

PROBES = 30  # trials that must draw alike before the next ones are expected to


@dataclass(frozen=True)
class Pace:
    """How the simulator has drawn, in all the replications of a block.

    `most` (K, S) are the most draws that each design has made in a trial. Unless it `varies`, the
    first `alike` trials all made those, and no later one has needed more. It is `noisy` once it has
    had any randomness of its own.
    """

    most: Array = state_field("label", "input", key="most")
    alike: int = state_field(key="alike")
    varies: bool = state_field(key="varies")
    noisy: bool = state_field(key="noisy")

    @property
    def steady(self) -> bool:
        """Whether a vectorized simulator's trials can be laid out before they are run."""
        return not self.varies and self.alike >= PROBES

    def after(self, designs: Array, draws: Array) -> Self:
        """With one more trial, in which the `designs` made these `draws` (k, S)."""
        most = self.most.copy()
        most[designs] = np.maximum(most[designs], draws)
        varies = self.varies or bool(self.alike and (draws != self.most[designs]).any())
        return replace(self, most=most, alike=self.alike + (not varies), varies=varies)


@dataclass(frozen=True)
class Progress:
    """Where each replication's trials have got to.

    Attributes
    ----------
    replication : ndarray, shape (R,)
        Its number in the block, which keys its noise.
    made : ndarray, shape (R,)
        The trials finished.
    read, lacking : ndarray, shapes (R, S)
        If the next trial is *pending*, the observations that its attempts have read, and the input
        that the last of them ran out of.
    joint, joint_designs : ndarray of bool, shapes (R,) and (K,)
        The replications and designs of a call that they shared, and that ran out of data.
    """

    replication: Array = state_field("replication", key="replication")
    made: Array = state_field("replication", key="made")
    read: Array = state_field("replication", "input", key="read")
    lacking: Array = state_field("replication", "input", key="lacking")
    joint: Array = state_field("replication", key="joint")
    joint_designs: Array = state_field("label", key="joint_designs")
    pace: Pace = state_field(key="pace")

    @classmethod
    def start(cls, model: Model, rows: int) -> Self:
        designs, inputs = len(model.designs), len(model.inputs)
        return cls(
            replication=np.arange(rows),
            made=zeros(rows, dtype=int),
            read=zeros(rows, inputs, dtype=int),
            lacking=zeros(rows, inputs, dtype=bool),
            joint=zeros(rows, dtype=bool),
            joint_designs=zeros(designs, dtype=bool),
            pace=Pace(zeros(designs, inputs, dtype=int), 0 if inputs else PROBES, False, False),
        )


class TrialCounts(NamedTuple):
    """A live selection's trials: how many it has `made`, and the observations (S,) `used` up.

    The simulator is `noisy` if it has had any randomness of its own.
    """

    made: int
    used: Array
    noisy: bool
