"""What a live elimination is waiting for, in sentences."""

from collections.abc import Iterator

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._band import Band
from rsstats.bands._shortcuts import BoundedBand
from rsstats.bands._small_samples import sampling
from rsstats.bands._youth import flat_pairs, mature_count
from rsstats.estimators._input_error import Pairs
from rsstats.estimators._running import RunningEvidence
from rsstats.procedures._looks import EliminationState, still_exploring
from rsstats.procedures._stage import Standing

_FEW_DOF = 8  # about what four equal events give
_FEW_SHARE = 0.1  # of the counts' degrees of freedom; exponential data leave a quarter


def look_cautions(band: Band, state: EliminationState, standing: Standing) -> Iterator[str]:
    """In a live selection: what the looks wait for, and any slope that they had to guess."""
    model, counts, needs = standing.model, state.counts, band.requirements()
    warm = needs.warm(model, counts.observations, counts.runs)
    exploring = (warm & still_exploring(band, state, standing))[0]
    if not state.looks.count[0] and not exploring:
        data = f" and {band.warm_up} observations of every input" if needs.varied_data else ""
        yield f"no design has been tested yet: looks start after {band.warm_up} runs{data}"
    if not (band.gradients and counts.runs[0]):
        return
    if (found := state.evidence(standing).slopes.unexplored()) is None:
        return
    unknown = [
        f"input {name!r}: the data hold values that the runs have not yet drawn, or not apart from "
        "others, so their effect is unknown"
        for name, part in zip(model.inputs, model.theta_slices, strict=True)
        if found.coordinates[:, part].any()
    ]
    if exploring:
        enough = mature_count(band.alpha)
        for cause in unknown:
            yield (
                f"{cause}; looks wait until they are drawn, or for {enough} runs and {enough} "
                "observations of every input, so make more runs"
            )
        if not unknown:
            yield f"looks wait until every input has been drawn, or for {enough} runs"
    elif state.ready[0]:
        for cause in unknown:
            yield f"{cause} and is taken as average; if it could be large, make more runs"


def pair_cautions(
    band: Band, state: EliminationState, standing: Standing, survivors: Array
) -> Iterator[str]:
    """In an undecided selection: why a guard keeps two of the `survivors` (k,) together."""
    if band.gradients and state.ready[0] and isinstance(band, BoundedBand):
        evidence = state.evidence(standing)
        yield from _about_flat_pairs(band, evidence, survivors)
        yield from _about_heavy_tails(band, evidence, survivors)


def _about_flat_pairs(band: Band, evidence: RunningEvidence, alive: Array) -> Iterator[str]:
    flat = flat_pairs(band, evidence)
    if flat is not None and len(pairs := np.argwhere(flat[0] & alive & alive[:, None])):
        first, second = (evidence.model.design_labels.texts[k] for k in evidence.columns[pairs[0]])
        enough = mature_count(band.alpha)
        yield (
            f"the designs {first} and {second} have differed by the same amount in every run, and "
            "may part only in an event too rare to have been seen; they are not compared until "
            f"they do, or until there are {enough} runs and {enough} observations of every input"
        )


def _about_heavy_tails(band: Band, evidence: RunningEvidence, alive: Array) -> Iterator[str]:
    """Of the leader and a rival whose variance is far less certain than the counts suggest."""
    if not band.requirements().guards:
        return
    estimate = band.estimator.estimate(evidence)
    leader = np.where(alive, estimate.mean[0], -np.inf).argmax()
    rivals = np.flatnonzero(alive & (estimate.sd[0, leader] > 0))
    pairs = Pairs(np.zeros_like(rivals), rivals, np.full_like(rivals, leader))
    error = evidence.input_error.of_pairs(pairs, estimate.both_weights, unit=estimate.sd[pairs])
    dof = sampling(estimate, error, guards=True).dof
    if len(few := rivals[dof < min(_FEW_DOF, _FEW_SHARE * evidence.dof[0])]):
        first, second = (
            evidence.model.design_labels.texts[k] for k in evidence.columns[[leader, few[0]]]
        )
        yield (
            f"the difference between the designs {first} and {second} rests on a few extreme runs "
            "or observations, as from a rare event; its interval stays wide until more are seen"
        )
