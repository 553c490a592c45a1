"""Running the studies, while watching Corollary 1 at every stage."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._exact import ExactBand
from rsstats.studies._engine import Block, Experiment
from rsstats.studies._study import Study
from rsstats.validation.harness._blocks import Work, run_blocks
from rsstats.validation.harness._stages import Lead, select_in_block
from rsstats.validation.harness._studies import StudyOutcome


def run_cases(
    studies: Sequence[Study], *, workers: int, scheduler: Any, progress: bool | None
) -> list[StudyOutcome]:
    """Run the studies, which gain the variable `leader_too_far`.

    It says whether the leader ever fell short of the best by more than Corollary 1's ε_t.
    """
    settings = [
        Work(
            each.experiment.problem, each.blocks, partial(_select, each.experiment, each.max_stages)
        )
        for each in studies
    ]
    returned, outcomes = run_blocks(settings, "guarantees", workers, scheduler, progress), []
    for study, blocks in zip(studies, returned, strict=True):
        for block, (results, _) in zip(study.blocks, blocks, strict=True):
            study.finish(block, results)
        too_far = "replication", np.concatenate([flags for _, flags in blocks])
        outcomes.append(StudyOutcome(study.dataset().assign(leader_too_far=too_far)))
    return outcomes


def _select(
    experiment: Experiment, max_stages: int, block: Block
) -> tuple[dict[str, Array], Array]:
    """One block's results, and where the leader was too far. Only SEIU promises that it is not."""
    too_far = np.zeros(block.size, dtype=bool)

    def note(lead: Lead) -> None:
        too_far[lead.rows] |= experiment.problem.true_shortfalls[lead.leader] > lead.widest

    promised = isinstance(getattr(experiment.procedure, "band", None), ExactBand)
    return select_in_block(experiment, max_stages, block, note if promised else None), too_far
