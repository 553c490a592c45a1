"""How a selection's data appear to break its assumptions, as sentences."""

from collections.abc import Mapping, Sequence

from rsstats.inputs._diagnostics import diagnose_coded
from rsstats.inputs._input_model import InputModel, joined
from rsstats.selection._batch import CheckedBatch

FALSE_ALARM_RATE = 0.01  # for each input


def diagnoses(
    inputs: Mapping[str, InputModel], batches: Sequence[CheckedBatch], long_run: bool
) -> list[str]:
    found = []
    for s, (name, each) in enumerate(inputs.items()):
        values = joined(batch[s] for batch in batches)
        for finding in diagnose_coded(values, each, FALSE_ALARM_RATE, long_run):
            if finding.kind == "sorted" and sum(len(batch[s]) > 0 for batch in batches) == 1:
                continue  # the order within one batch changes nothing
            evidence = f"p = {finding.p_value:.1g} on {len(values):,} observations"
            found.append(f"input {name!r}: {finding.message} [{evidence}]")
    return found
