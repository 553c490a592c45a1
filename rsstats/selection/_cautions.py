"""Reasons to doubt a selection's guarantee."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rsstats._core.errors import DataError
from rsstats.bands._exact import ExactBand
from rsstats.bands._kn import KNBand
from rsstats.inputs._diagnostics import diagnose_coded
from rsstats.selection._batch import checked_batch
from rsstats.selection._kernel import exploring, mature_count
from rsstats.simulation._habits import never_drawn
from rsstats.theory import pair_variances

if TYPE_CHECKING:
    from rsstats.selection._result import Result

FALSE_ALARM_RATE = 0.01


def cautions(result: "Result") -> Iterator[str]:
    if len(result.model.designs) == 1:
        yield "there is only one design, so nothing was compared"
        return
    yield from _about_the_method(result)
    yield from _about_the_fits(result)
    yield from _about_the_draws(result)
    yield from _about_the_outputs(result)
    yield from result._diagnoses


def _about_the_method(result: "Result") -> Iterator[str]:
    band = result.procedure.band
    if isinstance(band, KNBand) and result.model.inputs:
        yield "KN ignores input uncertainty, so it can be wrong far more often than alpha"
    if isinstance(band, ExactBand) and band.guarantee != "exact":
        yield "SEIU's constants or its drop rate are estimated, so its guarantee is heuristic"
    elif result.guarantee != band.guarantee:
        yield "these families are not sub-Gaussian, as SEIU assumes, so its guarantee is heuristic"
    looked = any(record.looked for record in result._records)
    if result.status == "undecided" and not looked and not _exploring(result):
        yield (
            f"no design has been tested yet: looks start after {band.warm_up} runs"
            + (
                f" and {band.warm_up} observations of every input"
                if band.requirements().varied_data
                else ""
            )
        )


def _about_the_fits(result: "Result") -> Iterator[str]:
    waits = result.procedure.band.requirements().varied_data
    for name, fit in zip(result.model.inputs, result._state.fits, strict=True):
        if not fit.count[0]:
            yield f"input {name!r}: no data yet, so the simulation is waiting"
        elif not fit.varied[0]:
            yield (
                f"input {name!r}: all {fit.count[0]} observations are equal, so its fit is on the "
                "boundary with no variance yet" + ("; looks wait for other values" if waits else "")
            )
        elif note := fit.caution():
            yield f"input {name!r}: {note}"


def _exploring(result: "Result") -> bool:
    """Whether the warm-up is over, and looks wait only for the runs to explore the data."""
    model, band, state = result.model, result.procedure.band, result._state
    warm = band.requirements().warm(model, state.counts.observations, state.counts.runs)
    return bool((warm & exploring(model, band, state))[0])


def _about_the_draws(result: "Result") -> Iterator[str]:
    model, band, state = result.model, result.procedure.band, result._state
    if not state.counts.runs[0]:
        return
    yield from never_drawn(name for name in model.inputs if name not in result._drawn)
    if not (band.gradients and model.gradient_method.sees_draws and state.fits):
        return
    found = state.evidence(model).slopes.unexplored()
    assert found is not None
    unexplored = found.coordinates
    parts = zip(model.inputs, model.theta_slices, strict=True)
    unknown = [
        f"input {name!r}: the data hold values that the runs have not yet drawn, or not apart from "
        "others, so their effect is unknown"
        for name, part in parts
        if unexplored[:, part].any()
    ]
    if _exploring(result):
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


def _about_the_outputs(result: "Result") -> Iterator[str]:
    blind = [stage for stage, record in enumerate(result._records, 1) if record.blind]
    if blind:
        yield (
            f"a decision at stage {blind[0]} rested on a difference that was the same in every run "
            "(zero sample variance); if a rare event can change it, that decision is not covered"
        )
    if result.status != "undecided" or result.epsilon == np.inf:
        return
    estimate, alive = result._estimate, result._state.alive[0]
    leader = int(np.searchsorted(result._state.columns, result._leader))
    constant = pair_variances(estimate.evidence.output_cov[0])[leader] == 0
    twins = [result.model.design_labels.texts[k] for k in result._state.columns[alive & constant]]
    if len(twins) > 1:
        yield (
            f"the designs {', '.join(twins)} gave identical outputs in every run; "
            "only a tolerance can end such a tie"
        )


def diagnoses(result: "Result") -> Iterator[str]:
    """The diagnostics see the batches left over after the stop too, which adds to their power."""
    batches = list(result._data)
    for batch in result._unused:
        with contextlib.suppress(DataError):
            batches.append(checked_batch(result.model, batch, "a later batch"))
    for s, (name, family) in enumerate(result.model.inputs.items()):
        values = np.concatenate([np.empty(0), *(batch[s] for batch in batches)])
        for finding in diagnose_coded(values, family, FALSE_ALARM_RATE, result.procedure.long_run):
            if finding.kind == "sorted" and sum(len(batch[s]) > 0 for batch in batches) == 1:
                continue  # the order within one batch changes nothing
            evidence = f"p = {finding.p_value:.1g} on {len(values):,} observations"
            yield f"input {name!r}: {finding.message} [{evidence}]"
