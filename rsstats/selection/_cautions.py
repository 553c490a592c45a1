"""Reasons to doubt a selection's guarantee."""

from collections.abc import Iterator

import numpy as np

from rsstats.selection._outcome import Outcome
from rsstats.simulation._habits import never_drawn


def all_warnings(outcome: Outcome) -> list[str]:
    return [*outcome.notes, *outcome.faults, *_cautions(outcome)]


def _cautions(outcome: Outcome) -> Iterator[str]:
    if len(outcome.model.designs) == 1:
        yield "there is only one design, so nothing was compared"
        return
    yield from outcome.guarantee.caveats
    yield from outcome.cautions
    yield from _about_the_inputs(outcome)
    yield from _about_the_outputs(outcome)
    yield from outcome.diagnoses


def _about_the_inputs(outcome: Outcome) -> Iterator[str]:
    waits = outcome.method.kernel_hooks().waits_for_variance
    for name, fit in () if outcome.trials else outcome.inputs.items():
        if not fit.observations:
            yield f"input {name!r}: no data yet, so the simulation is waiting"
        elif not fit.varied:
            yield (
                f"input {name!r}: all {fit.observations} observations are equal, so its fit is on "
                "the boundary with no variance yet"
                + ("; looks wait for other values" if waits else "")
            )
        elif fit.caution:
            yield f"input {name!r}: {fit.caution}"
    if outcome.refused:
        yield (
            f"{len(outcome.refused):,} unused batch(es) cannot be read, so the checks on the data "
            f"leave them out; {outcome.refused[0]}"
        )
    if outcome.has_runs:
        yield from never_drawn(name for name, fit in outcome.inputs.items() if not fit.drawn)


def _about_the_outputs(outcome: Outcome) -> Iterator[str]:
    blind = [stage for stage, record in outcome.binding.items() if record.blind]
    each, remedy = ("trial", " without Model(bounds=)") if outcome.trials else ("run", "")
    if blind:
        yield (
            f"a decision at stage {blind[0]} rested on a difference that was the same in every "
            f"{each} (zero sample variance); if a rare event can change it, that decision is not "
            f"covered{remedy}"
        )
    if outcome.uncertainty is None or not outcome.can_forecast:
        return
    twins = np.intersect1d(outcome.uncertainty.twins(outcome.leader), outcome.survivors)
    if len(twins) > 1 and not (outcome.trials and outcome.guarantee.kind == "exact"):
        names = ", ".join(outcome.model.design_labels.texts[k] for k in twins)
        yield (
            f"the designs {names} gave identical outputs in every {each}; "
            "only a tolerance can end such a tie"
        )
