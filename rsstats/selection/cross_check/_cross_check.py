"""Running the checks, and drawing one verdict from them."""

import numpy as np

from rsstats._core.arguments import worker_count
from rsstats._core.errors import SettingError, SimulatorError
from rsstats._core.progress import progress_bar
from rsstats.procedures._decision import Status
from rsstats.selection._diagnoses import correlated_groups
from rsstats.selection._outcome import Outcome
from rsstats.selection.cross_check._checks import Checker
from rsstats.selection.cross_check._findings import Check, CrossCheck
from rsstats.selection.cross_check._job import CrossCheckJob, run_budget
from rsstats.selection.cross_check._records import ordered_record
from rsstats.selection.cross_check._wording import Wording
from rsstats.simulation._habits import Habits
from rsstats.simulation._model import must_see_draws, resampled_model
from rsstats.simulation._recorded import RecordedInputs
from rsstats.simulation._streams import Streams, chosen_seed

_ALPHA = 0.05  # for a method that states none


def can_cross_check(outcome: Outcome) -> bool:
    """Whether there is a choice, and a simulator that can run on the data themselves."""
    return _obstacle(outcome) is None


def cross_check(
    outcome: Outcome,
    *,
    runs: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    progress: bool | None = None,
) -> CrossCheck:
    """See `Result.cross_check`."""
    seed = outcome.seed if seed is None else chosen_seed(seed)
    workers = worker_count(workers)
    if obstacle := _obstacle(outcome):
        raise SettingError(f"this result cannot be cross-checked: {obstacle}")
    model, method, choice = resampled_model(outcome.model), outcome.method, outcome.leader
    runs, alpha = run_budget(runs, outcome, model), float(method.alpha or _ALPHA)
    tolerance, habits = float(method.tolerance or 0), Habits()
    records = [ordered_record(outcome.all_batches, s) for s in range(len(model.inputs))]
    groups = correlated_groups(outcome.model.inputs, outcome.all_batches)
    with progress_bar("cross-check", runs, progress) as advance:
        job = CrossCheckJob(model, choice, tolerance, method.long_run, workers, habits, advance)
        checker = Checker(job, records, groups)
        checks = checker.run(runs, alpha, seed)
    whole, *thirds, traced = checks
    changed = _changed_over_time(whole, thirds)
    undecided = outcome.status == Status.UNDECIDED
    verdict = "refuted" if traced.verdict == "refuted" else whole.verdict
    # A trace-driven choice is about the data in their order, which independent draws destroy.
    by_order = bool(
        outcome.trials
        and whole.verdict == "refuted"
        and not traced.skipped
        and traced.shortfall <= tolerance
        and outcome.diagnoses
    )
    verdict = traced.verdict if by_order else verdict
    # Independent draws cannot show whether a correlation matters.
    settled = not groups or (checker.kept_together and traced.verdict == "confirmed")
    unpaired = verdict == "confirmed" and not (settled or by_order)
    wording = Wording(
        model, choice, undecided, checks, checker.shortfall, changed, unpaired, by_order
    )
    return CrossCheck(
        outcome.model,
        choice,
        tolerance,
        alpha,
        runs,
        seed,
        verdict="open" if unpaired else verdict,
        changed_over_time=changed and not by_order,
        checks=checks,
        headline=wording.headline(),
        notes=(*wording.notes(), *checker.notes, *sorted(habits.faults - {*outcome.faults})),
    )


def _changed_over_time(whole: Check, thirds: list[Check]) -> bool:
    """Whether a third refutes the choice, other than by repeating what all the data say."""
    limits = [third.lower for third in thirds if third.verdict == "refuted"]
    if not limits or whole.verdict != "refuted":
        return bool(limits)
    return any(third.shortfall < max(limits) for third in thirds)


def _obstacle(outcome: Outcome) -> str | None:
    model = outcome.model
    if model.simulator is None:
        return "the model has no simulator in Python to run on the data themselves"
    if not model.inputs:
        return "the model has no inputs, so there are no data to check it on"
    if len(model.designs) == 1:
        return "there is only one design"
    for s, name in enumerate(model.inputs):
        if not any(len(batch[s]) for batch in outcome.all_batches):
            return f"there are no data yet for the input {name!r}"
    if not outcome.has_runs:
        return "no run has been made yet, so no design leads"
    if not must_see_draws(model) and _reads_parameters(outcome):
        return (
            "the simulator makes its own variates from draw.parameters, so it cannot be given "
            "the observations; have it call draw(name) instead"
        )
    return None


def _reads_parameters(outcome: Outcome) -> bool:
    """Whether one run of the choice asks for a family's parameters."""
    model = resampled_model(outcome.model)
    records = [ordered_record(outcome.all_batches, s).values for s in range(len(model.inputs))]
    start, choice = np.zeros((1, len(records)), dtype=int), np.array([outcome.leader])
    try:
        RecordedInputs(model, records).run(start, choice, Streams(outcome.seed), 0, Habits())
    except SimulatorError as error:  # any other failure is the reason why a check is skipped
        return isinstance(error.__cause__, SettingError) and "draw.parameters" in str(error)
    return False
