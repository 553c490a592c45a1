"""A cross-check's headline and notes, in the user's words."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rsstats.selection._words import amount, design_words
from rsstats.selection.cross_check._findings import Check
from rsstats.selection.cross_check._shortfall import Shortfall
from rsstats.simulation._model import Model


@dataclass(frozen=True)
class Wording:
    """Sentences about the `checks` of a `choice`, which only leads if it is `undecided`.

    `shortfall` is that on all the data, unless that check was skipped. `unpaired` is whether it
    confirms the choice only by drawing correlated inputs apart. `by_order` is whether the
    recorded order overrules it, as it may for a trace-driven selection.
    """

    model: Model
    choice: int
    undecided: bool
    checks: Sequence[Check]
    shortfall: Shortfall | None
    changed_over_time: bool
    unpaired: bool
    by_order: bool

    def headline(self) -> str:
        whole, *_, traced = self.checks
        if self.shortfall is None:
            return f"The cross-check of {self._subject()} could not be made: {whole.skipped}."
        if self.by_order:
            says = "confirms {}" if traced.verdict == "confirmed" else "leaves {} open"
            return (
                f"The cross-check {says.format(self._subject())} on the data in their recorded "
                f"order. That order matters: on independent draws, {self._better(whole)}."
            )
        if whole.verdict == "refuted":
            found = self._better(whole)
            return f"The cross-check refutes {self._subject()}: on the data themselves, {found}."
        if traced.verdict == "refuted":
            return (
                f"The cross-check refutes {self._subject()}: on the data in their recorded order, "
                f"{self._better(traced)}. Independent draws do not show that, so the order of the "
                "data or the pairing of the inputs may matter."
            )
        if self.unpaired:
            verdict = (
                f"The cross-check leaves {self._subject()} open: it holds if the correlated inputs "
                "are drawn apart, but the recorded order cannot show that it holds when they go "
                "together; pair them with Empirical(fields=...), and run again."
            )
        elif whole.verdict == "confirmed":
            tolerance = self.shortfall.tolerance
            margin = f" by more than {self._amount(tolerance)}" if tolerance else ""
            verdict = (
                f"The cross-check confirms {self._subject()}: on the data themselves, no design is "
                f"better{margin}."
            )
        else:
            verdict = self._open(whole, self.shortfall)
        if not self.changed_over_time:
            return verdict
        return f"{verdict} The choice changed over time: {self._thirds()}."

    def notes(self) -> Iterator[str]:
        whole, *thirds, traced = self.checks
        if self.shortfall is None or self.by_order:
            return
        if self.changed_over_time and "refuted" in (whole.verdict, traced.verdict):
            yield f"the choice may have changed over time: {self._thirds()}"
        if whole.verdict == "refuted" and traced.verdict == "confirmed":
            yield (
                "in their recorded order the data confirm the choice, so their order or the "
                "pairing of the inputs matters, and independent draws may mislead"
            )
        in_doubt = traced.verdict == "open" and traced.shortfall > self.shortfall.tolerance
        if whole.verdict == "confirmed" and in_doubt:
            yield (
                "all the data were drawn independently; in the recorded order, though not surely, "
                f"{self._better(traced)}"
            )
        for reason, group in itertools.groupby([*thirds, traced], lambda check: check.skipped):
            names = [check.name + " check" * (check is traced) for check in group]
            if names[:3] == [third.name for third in thirds]:
                names[:3] = ["thirds"]
            if reason:
                yield f"skipped the {' and the '.join(names)}: {reason}"
        behind = np.flatnonzero(self.shortfall.constant & (self.shortfall.ahead < 0))
        if whole.verdict == "confirmed" and len(behind):
            rival = self._name(behind[self.shortfall.ahead[behind].argmax()])
            yield (
                f"{self._name(self.choice)} beat {rival} by the same amount in every run; an event "
                "too rare to be in the data could change that"
            )

    def _name(self, design: int) -> str:
        return design_words(self.model, int(design))

    def _subject(self) -> str:
        return f"{'the leader' if self.undecided else 'the choice'} ({self._name(self.choice)})"

    def _amount(self, value: float) -> str:
        return amount(self.model, value)

    def _better(self, check: Check) -> str:
        unit = f" {self.model.unit}"  # said once is enough
        lower, upper = (self._amount(end).removesuffix(unit) for end in (check.lower, check.upper))
        limits = f"at least {lower}" if np.isinf(check.upper) else f"between {lower} and {upper}"
        return f"{self._name(check.best)} is better by {self._amount(check.shortfall)} ({limits})"

    def _open(self, whole: Check, shortfall: Shortfall) -> str:
        opening = f"The cross-check leaves {self._subject()} open"
        if shortfall.unproved[whole.best]:
            return (
                f"{opening}: {self._name(whole.best)} was better by "
                f"{self._amount(whole.shortfall)} in every run, so only an event that no run met "
                "can favour the choice, and the data cannot tell how much such an event matters."
            )
        rival = self._name(int(shortfall.high.argmax()))
        if np.isinf(whole.upper):
            few_data = min(whole.observations.values()) < whole.runs
            return (
                f"{opening}: it differed from {rival} by the same amount in every run, and a rare "
                f"event could change that by any amount; it would take more "
                f"{'data' if few_data else 'runs'} to settle it."
            )
        if shortfall.runs_could_settle:
            remedy = "more runs could settle it"
        elif (shortfall.noise[shortfall.threats] > 0.25).any():
            remedy = "it would take more runs and more data to settle it"
        else:
            remedy = "it would take more data to settle it, not more runs"
        return (
            f"{opening}: the data themselves cannot tell whether it is "
            f"{'within the tolerance of ' if shortfall.tolerance else ''}the best, but at most "
            f"{self._amount(whole.upper)} could be lost, against {rival}; {remedy}."
        )

    def _thirds(self) -> str:
        return "; ".join(
            f"in the {check.name}{f' ({check.first} to {check.last})' if check.first else ''}, "
            f"{self._better(check)}"
            for check in self.checks[1:-1]
            if check.verdict == "refuted"
        )
