"""How a selection's data appear to break its assumptions, as sentences."""

import keyword
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._correlation import Correlation, KeyedInput, correlations, pairing_keys
from rsstats.inputs._diagnostics import diagnose_coded
from rsstats.inputs._empirical import resampled
from rsstats.inputs._findings import CONSEQUENCES
from rsstats.inputs._input_model import InputModel, joined
from rsstats.inputs._origins import Origin
from rsstats.inputs._series import FEWEST_TESTED, series_of
from rsstats.selection._batch import CheckedBatch

FALSE_ALARM_RATE = 0.01  # for each input, and once more for all the pairs of inputs together
_CONSEQUENCES_FOR_TRIALS = {
    "dependence": (
        "which does no harm within a trial; if it also runs from one trial to the next, "
        "the intervals cover the average so far of the trials' conditional means"
    ),
    "drift": (
        "so the intervals cover the average so far of the trials' conditional means, and say "
        "nothing of later data; with revise=True, the answer keeps up with that average"
    ),
}


def diagnoses(
    inputs: Mapping[str, InputModel], batches: Sequence[CheckedBatch], long_run: bool,
    traced: bool = False,
) -> list[str]:  # fmt: skip
    """Sentences that start "input 'a': " or, for a correlation, "inputs 'a' and 'b': ".

    A `traced` selection runs on the data in their order, so no family's fit matters to it.
    """
    found = []
    for s, (name, each) in enumerate(inputs.items()):
        values = joined(batch[s] for batch in batches)
        if len(values) < FEWEST_TESTED:
            continue
        origins = [(len(batch[s]), batch.origins[s]) for batch in batches]
        tested = resampled(each) if traced else each
        for finding in diagnose_coded(values, tested, FALSE_ALARM_RATE, long_run, _dates(origins)):
            kind, p_value, message = finding
            if kind == "sorted" and not traced and sum(size > 0 for size, _ in origins) == 1:
                continue  # the order within one batch changes nothing
            if traced and kind in CONSEQUENCES:
                message = message.removesuffix(CONSEQUENCES[kind]) + _CONSEQUENCES_FOR_TRIALS[kind]
            evidence = f"{_p_text(p_value)} on {len(values):,} observations"
            found.append(f"input {name!r}: {message} [{evidence}]")
    return [*found, *_correlation_sentences(_correlations(inputs, batches), inputs, traced)]


def correlated_groups(
    inputs: Mapping[str, InputModel], batches: Sequence[CheckedBatch]
) -> list[list[int]]:
    """The numbers of the inputs in each group that `diagnoses` says to pair."""
    found = [each for each in _correlations(inputs, batches) if not each.identical]
    return [[list(inputs).index(name) for name in group] for group, _ in _groups(found, inputs)]


def _correlations(
    inputs: Mapping[str, InputModel], batches: Sequence[CheckedBatch]
) -> list[Correlation]:
    keyed = {}
    for s, (name, each) in enumerate(inputs.items() if len(inputs) > 1 else ()):
        if len(values := joined(batch[s] for batch in batches)) >= FEWEST_TESTED:
            origins = [(len(batch[s]), batch.origins[s]) for batch in batches]
            keyed[name] = KeyedInput(series_of(values, each), pairing_keys(origins))
    return correlations(keyed, FALSE_ALARM_RATE)


def _p_text(p: float) -> str:
    return f"p = {p:.1g}" if p >= 1e-12 else "p < 1e-12"


def _dates(origins: Sequence[tuple[int, Origin | None]]) -> Array:
    """Each value's date, or NaT."""
    return np.concatenate(
        [
            np.full(size, "NaT", "datetime64[s]")
            if origin is None or origin.dates is None
            else origin.dates
            for size, origin in origins
        ]
    )


def _correlation_sentences(
    found: Sequence[Correlation], inputs: Mapping[str, InputModel], traced: bool
) -> Iterator[str]:
    """One for each group of inputs that are linked by correlations, about its strongest pair."""
    copies = [each for each in found if each.identical]
    for group, first in _groups(copies, inputs):
        yield (
            f"{_opening(first, group)}they hold the same data, so their errors are not independent "
            "as the guarantee assumes; make them one input, and draw from it more than once"
        )
    apart = "the simulator draws them apart, so it does not see the real system"
    if traced:
        apart = "trials keep them together only as long as they draw equally many of each"
    for group, first in _groups([each for each in found if not each.identical], inputs):
        parts = " and ".join(filter(None, first.parts))
        yield (
            f"{_opening(first, group)}they are correlated (rank correlation "
            f"{first.correlation:.2f}{parts and ', for '}{parts}), but {apart}; make them the "
            f"paired fields of one input, Empirical(fields={_field_names(group, inputs)}) "
            f"[{_p_text(first.p_value)} on {first.pairs:,} pairs]"
        )


def _groups(
    found: Sequence[Correlation], inputs: Mapping[str, InputModel]
) -> Iterator[tuple[list[str], Correlation]]:
    """The inputs of each linked group, in the model's order, and the first of its links."""
    linked = {name: {name} for name in inputs}
    for a, b in (each.names for each in found):
        merged = linked[a] | linked[b]
        linked.update(dict.fromkeys(merged, merged))
    told: set[str] = set()
    for each in found:
        if each.names[0] not in told:
            told |= (group := linked[each.names[0]])
            yield [name for name in inputs if name in group], each


def _opening(first: Correlation, group: Sequence[str]) -> str:
    others = ", ".join(repr(name) for name in group if name not in first.names)
    a, b = first.names
    return f"inputs {a!r} and {b!r}: " + (f"along with {others}, " if others else "")


def _field_names(group: Sequence[str], inputs: Mapping[str, InputModel]) -> tuple[str, ...]:
    """Names that `Empirical` takes, for all the fields of these inputs."""
    names: list[str] = []
    for name in group:
        for field in inputs[name].fields or (name,):
            word = re.sub(r"\W+", "_", field).strip("_")
            if not word.isidentifier() or keyword.iskeyword(word):
                word = f"field_{len(names) + 1}"
            while word in names:
                word += "_"
            names.append(word)
    return tuple(names)
