"""What a selection has decided and what it promises, in sentences."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rsstats._core.errors import SettingError
from rsstats._core.words import counted
from rsstats.bands._mcb import OneLookBand
from rsstats.inputs._empirical import empirical_names
from rsstats.procedures._checks import has_band
from rsstats.procedures._decision import Status
from rsstats.selection._forecasts import plan_after
from rsstats.selection._outcome import Outcome
from rsstats.selection._words import amount, design_words, listed
from rsstats.simulation._model import Model

if TYPE_CHECKING:
    from rsstats.selection.cross_check import CrossCheck

_MOST_NAMED = 4
_KINDS = {
    "exact": "This is exact",
    "asymptotic": "This is asymptotic: approximate with little data, and better with more",
    "heuristic": "This is a heuristic, not a proved guarantee",
}


def is_comparison(outcome: Outcome) -> bool:
    """Whether it comes from `compare`, which has no stages to speak of."""
    return isinstance(outcome.method.shown_arguments().get("band"), OneLookBand)


def is_refuted(cross_check: "CrossCheck | None") -> bool:
    return cross_check is not None and cross_check.verdict == "refuted"


def check_belongs(cross_check: "CrossCheck", outcome: Outcome) -> None:
    """Refuse a verdict on another choice, or on other data, such as last week's."""
    checked = cross_check.model.design_labels.texts, cross_check.choice
    sizes = {name: read.observations for name, read in outcome.sources.items()}
    same_choice = checked == (outcome.model.design_labels.texts, outcome.leader)
    if not same_choice or cross_check.checks[0].observations != sizes:
        raise SettingError(
            "this cross-check was made from another result; use this result's own cross_check()"
        )


def named(model: Model, position: int) -> str:
    """A design in a summary: in the user's words if there are any, or else as the table has it."""
    if model.design_name is None:
        return model.design_labels.texts[position]
    return design_words(model, position)


def headline(outcome: Outcome, cross_check: "CrossCheck | None") -> str:
    sentences = [_decision(outcome), change_of_answer(outcome)]
    if outcome.diagnoses and outcome.trials:
        sentences.append("The data appear not to be independent and stable: see the warnings.")
    elif outcome.diagnoses:
        sentences.append("The data appear to break the method's assumptions.")
    if outcome.faults:
        sentences.append("The runs may not be sound: see the warnings.")
    if cross_check is not None:
        sentences.append(cross_check.headline)
    if is_refuted(cross_check):
        sentences.insert(0, "REFUTED: do not rely on this result.")
    return " ".join(filter(None, sentences))


def _decision(outcome: Outcome) -> str:
    best, designs = named(outcome.model, outcome.leader), len(outcome.model.designs)
    when = f"after {counted(len(outcome.records), 'stage')}"
    if is_comparison(outcome):
        when = "in one comparison"
    elif outcome.revises:
        when = f"as of now, {when}"
    leads = f"{best} leads, and " if outcome.has_runs else ""
    return {
        Status.SELECTED: f"Selected {best} {when}.",
        Status.WITHIN_TOLERANCE: f"Selected {best}, within the tolerance of the best, {when}.",
        Status.BUDGET_SPENT: f"Selected {best} when the budget was spent, {when}.",
        Status.UNDECIDED: (
            f"Undecided {when}: {leads}{len(outcome.survivors)} of {designs} designs remain."
        ),
    }[outcome.status]


def change_of_answer(outcome: Outcome) -> str:
    """A sentence if a revising selection has given another answer than its present one."""
    undecided = outcome.status == Status.UNDECIDED
    others = [
        (then.leader, stage)
        for stage, then in enumerate(outcome.records if outcome.revises else (), 1)
        if then.status != Status.UNDECIDED and (undecided or then.leader != outcome.leader)
    ]
    if not others:
        return ""
    first_and_last = dict([others[0], others[-1]])
    was = (f"{named(outcome.model, k)} at stage {stage:,}" for k, stage in first_and_last.items())
    return f"The answer has changed: it was {', and '.join(was)}."


def revision(outcome: Outcome) -> str:
    """What a revising selection's answer means."""
    last = max((read.last or "" for read in outcome.sources.values()), default="")
    return (
        f"The answer follows all the data so far{f', up to {last}' if last else ''}. Later data "
        "can change it, and bring back a design that is out. It promises nothing about the future."
    )


def guarantee_words(outcome: Outcome, best: str, cross_check: "CrossCheck | None") -> str:
    text = _promise(outcome, best)
    if is_refuted(cross_check) and outcome.guarantee.kind != "none":
        return f"Do not rely on what follows, since the cross-check refutes the choice. {text}"
    return text


def _promise(outcome: Outcome, best: str) -> str:
    guarantee, method, epsilon = outcome.guarantee, outcome.method, outcome.epsilon
    if len(outcome.model.designs) == 1:
        return "It is the only design."
    if guarantee.kind == "none":
        return f"None. {guarantee.statement or 'The procedure promises nothing about its choice.'}"
    if guarantee.statement or method.alpha is None:
        early = outcome.status == Status.UNDECIDED and not has_band(method)
        note = " It has not chosen yet." if early else ""
        return f"{guarantee.kind.capitalize()}. {guarantee.statement}{note}"

    # The promise of a band's intervals, as they now stand.
    if epsilon == np.inf:
        return "Nothing is claimed yet."
    if outcome.status != Status.SELECTED:
        within = amount(outcome.model, epsilon)
        claim = f"the best design is among those that remain, and {best} is within {within} of it"
    else:
        claim = f"no design is better than {best}"
    kind = _KINDS.get(guarantee.kind, _KINDS["heuristic"])
    conditions = f", if {guarantee.conditions}" if guarantee.conditions else ""
    digits = max(6, math.ceil(-math.log10(method.alpha)))  # so that it never reads 100%
    text = f"With {100 * (1 - method.alpha):.{digits}g}% confidence, {claim}. {kind}{conditions}."
    if outcome.inputs:
        text += f" {_assumptions(outcome)}"
    if outcome.trials and outcome.model.bounds is None:
        text += " Model(bounds=) would make it exact."
    return text


def _assumptions(outcome: Outcome) -> str:
    doubt = ", which is in doubt here: see the warnings" if outcome.diagnoses else ""
    if outcome.trials:
        return (
            f"It needs no family, and holds if the data are independent and do not drift{doubt}. "
            "Otherwise it is about the average so far of the trials' conditional means."
        )
    data = "stationary" if outcome.method.long_run else "independent"
    resampled = empirical_names(outcome.model.inputs)
    fitted = [name for name in outcome.inputs if name not in resampled]
    if not resampled:
        source = " and from the stated families"
    elif not fitted:
        source = " and do not drift" if data == "independent" else ""
    else:
        families = "family" if len(fitted) == 1 else "families"
        source = f", and those on {listed(fitted, _MOST_NAMED)} are from the stated {families}"
    text = f"It holds if the data are {data}{source}{doubt}."
    if resampled:
        text += f" Only values already seen are simulated for {listed(resampled, _MOST_NAMED)}."
    return text


def forecast_words(outcome: Outcome) -> str:
    plan = plan_after(outcome)
    alone = any(stages < plan.stages for stages in plan.with_double_data.values())
    if outcome.trials and outcome.trials.used.any() and np.isfinite(plan.stages) and not alone:
        return str(plan).replace(plan.advice, "Only more data on several inputs would shorten it.")
    if not is_comparison(outcome):
        return str(plan)
    if np.isinf(plan.stages):
        return "The leading designs are too close to separate: set or raise the tolerance."
    more = "data and runs" if outcome.inputs else "runs"
    return f"A decision may need about {plan.stages + 1:,.0f} times the {more}."
