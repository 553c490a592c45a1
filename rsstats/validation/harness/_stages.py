"""The validation's only contact with the kernel: a block of replications, seen stage by stage.

Checks read a `WalkedStage`, an `Evidence` or a `Lead`, and never the kernel's state.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._band import Band
from rsstats.estimators._evidence import Evidence
from rsstats.estimators._truth import TrueEvidence, Truth
from rsstats.inputs._input_model import Arrivals
from rsstats.procedures._band_rule import beaten, trailing
from rsstats.procedures._decision import Decision
from rsstats.procedures._method import Method
from rsstats.selection import _kernel as kernel
from rsstats.studies._engine import Block, Experiment, Walk, run_block

# Checks take the rule of elimination from here too, so that they test the one that users run.
__all__ = [
    "Lead",
    "Sample",
    "WalkedStage",
    "beaten",
    "final_evidence",
    "observe_block",
    "select_in_block",
    "trailing",
]


class WalkedStage:
    """A block's replications after one stage's data and runs.

    Attributes
    ----------
    number : int
        From 1.
    batch : sequence of Arrivals
        The stage's data, by input.
    """

    def __init__(self, method: Method[Any], state: kernel.State, batch: Sequence[Arrivals]) -> None:
        self._method, self._standing, self._state = method, state.standing, state.own
        self.number, self.batch = state.standing.stage, batch

    @property
    def is_look(self) -> Array:
        """Where the band would take a look at this stage: (R,) or (1,)."""
        return self._method.kernel_hooks().looked(self._state)

    @property
    def trials(self) -> Array:
        """The trials that `TraceDriven` has made so far (R,)."""
        return self._state.progress.made

    def decision(self, band: Band | None = None) -> Decision:
        """What the method would decide now. `TraceDriven` can be given another `band` for it."""
        state = self._state if band is None else replace(self._state, band=band)
        return kernel.conclude(self._method, kernel.State(self._standing, state))

    def evidence(self) -> Evidence:
        """What a selection would have estimated by now."""
        return self._state.evidence(self._standing)

    def true_evidence(self, truth: Truth) -> Evidence:
        """The true variances and gradients, at the same sample sizes."""
        return TrueEvidence(truth, self._state.counts, self._state.looks)


class Sample(NamedTuple):
    """What an observer recorded, as arrays over replications, and which of those had a run fail."""

    observed: dict[str, Array]
    failed: Array

    @classmethod
    def joined(cls, blocks: Sequence["Sample"]) -> "Sample":
        """The replications of several blocks, in order."""
        observed = {
            name: np.concatenate([each.observed[name] for each in blocks])
            for name in blocks[0].observed
        }
        return cls(observed, np.concatenate([each.failed for each in blocks]))

    def without_failures(self, name: str) -> Array:
        """One array, in the replications that did not fail."""
        return self.observed[name][~self.failed]


def observe_block(
    experiment: Experiment,
    last: int,
    observer: Callable[[Iterator[WalkedStage]], dict[str, Array]],
    block: Block,
    *,
    gradients: bool = False,
) -> Sample:
    """Show `observer` the stages up to `last`, with no design eliminated.

    With `gradients` they are estimated even if the experiment's band has no use for them.
    """
    walk = Walk(experiment, block, gradients=gradients)

    def stages() -> Iterator[WalkedStage]:
        for _ in range(last):
            batch = walk.advance().batch
            yield WalkedStage(experiment.procedure, walk.state, batch)

    return Sample(observer(stages()), walk.failed)


def final_evidence(
    experiment: Experiment, last: int, designs: Array, block: Block
) -> Evidence | None:
    """The evidence at stage `last`, from simulating only `designs`.

    Replications in which a run fails are left out. It is None if that leaves none.
    """
    walk = Walk(experiment, block)
    first = walk.state.standing
    walk.state = walk.state.with_survivors(first.survivors & np.isin(first.columns, designs))
    for _ in range(last):
        walk.advance()
        if walk.failed.all():
            return None
        if walk.failed.any():
            walk.keep(~walk.failed)
    return walk.state.own.evidence(walk.state.standing)


class Lead(NamedTuple):
    """The leaders of the replications that are taking a look.

    `rows` are their positions in the block, `leader` is a position among the problem's designs, and
    `widest` is the band's largest width from the leader to a survivor, the paper's ε_t.
    """

    rows: Array
    leader: Array
    widest: Array


def select_in_block(
    experiment: Experiment,
    max_stages: int,
    block: Block,
    on_look: Callable[[Lead], None] | None = None,
) -> dict[str, Array]:
    """Run a block's selections to their end as a study does, telling `on_look` of every look."""
    if on_look is None:
        return run_block(experiment, max_stages, block)

    def watch(walk: Walk, opened: kernel.Opened) -> None:
        standing, decision = walk.state.standing, kernel.conclude(experiment.procedure, walk.state)
        if decision.widths is None:
            return
        (rows, designs), leader = decision.survivors.shape, decision.leader
        widths = np.broadcast_to(decision.widths, (rows, designs, designs))
        widest = np.where(decision.survivors, widths[np.arange(rows), leader], 0).max(axis=1)
        running = standing.survivors.any(axis=1)  # a finished row lingers, with no survivors
        looking = walk.state.own.ready & running
        on_look(Lead(walk.rows[looking], standing.columns[leader[looking]], widest[looking]))

    return run_block(experiment, max_stages, block, watch)
