"""The five checks: on all the data, on each third, and trace-driven. Any may be skipped."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rsstats._core.errors import DataError, RsstatsError
from rsstats.selection.cross_check._findings import Check
from rsstats.selection.cross_check._job import FEWEST, Allowance, CrossCheckJob, allowances
from rsstats.selection.cross_check._pairing import on_shared_rows, stay_together
from rsstats.selection.cross_check._records import (
    OrderedRecord,
    lined_up,
    period,
    sorted_input,
    thirds,
    within_memory,
)
from rsstats.selection.cross_check._resampled import Resampled, allows_long_run, compare_resampled
from rsstats.selection.cross_check._shortfall import Shortfall
from rsstats.selection.cross_check._trace_driven import compare_traced
from rsstats.simulation._streams import Purpose

_THIRDS = "first third", "middle third", "last third"


class Checker:
    """Makes the checks of one job on each input's record. The `groups` of inputs are correlated."""

    def __init__(
        self, job: CrossCheckJob, records: Sequence[OrderedRecord], groups: Sequence[Sequence[int]]
    ) -> None:
        self._job, self._records, self._groups = replace(job, advance=self._count), records, groups
        self.kept_together = False  # whether the trace ran, with every group side by side
        self._advance, self._spent = job.advance, 0
        self._whole: Resampled | None = None
        self._notes: dict[str, list[str]] = defaultdict(list)

    @property
    def notes(self) -> list[str]:
        """Where a check had to make do."""
        return [f"{', '.join(names)}: {note}" for note, names in self._notes.items()]

    @property
    def shortfall(self) -> Shortfall | None:
        """That on all the data, unless that check was skipped."""
        return self._whole.shortfall if self._whole else None

    def run(self, runs: int, alpha: float, seed: int) -> tuple[Check, ...]:
        """Every check, within a budget of `runs` of each design."""
        first, *of_thirds, last = allowances(runs, alpha, seed)
        checks = [self._attempt("all the data", self._resampled, self._records, first, None)]
        obstacle = checks[0].skipped or self._no_order()
        for name, third, allowance in zip(_THIRDS, thirds(self._records), of_thirds, strict=True):
            checks.append(self._attempt(name, self._resampled, third, allowance, obstacle))
        last = last._replace(runs=min(last.runs, runs - self._spent))
        return *checks, self._attempt("trace-driven", self._traced, self._records, last, obstacle)

    def _attempt(
        self,
        name: str,
        make: Callable[[Check, Sequence[OrderedRecord], Allowance], Check],
        records: Sequence[OrderedRecord],
        allowance: Allowance,
        obstacle: str | None,
    ) -> Check:
        """The check, skipped if there is an `obstacle`, or if the data or the simulator fail it."""
        blank = self._blank(name, records, obstacle)
        try:
            return blank if obstacle else make(blank, records, allowance)
        except RsstatsError as error:
            return blank._replace(skipped=" ".join(str(error).split()))

    def _count(self, runs: float) -> None:
        self._spent += int(runs)
        self._advance(runs)

    def _no_order(self) -> str | None:
        name = sorted_input(self._job.model, self._records)
        return name and (
            f"the data on {name!r} are sorted by value and have no dates, so their order in time "
            "is unknown"
        )

    def _resampled(
        self, check: Check, records: Sequence[OrderedRecord], allowance: Allowance
    ) -> Check:
        values = [record.values for record in records]
        for name, part, whole in zip(check.observations, values, self._records, strict=True):
            if len(part) < FEWEST:
                of = "" if len(part) == len(whole.values) else " in each third"
                raise DataError(
                    f"it takes {FEWEST} observations of {name!r}{of}, and the record has "
                    f"{len(whole.values):,}"
                    + (", unevenly dated" if len(whole.values) >= 3 * FEWEST else "")
                )
            if (part == part[0]).all():
                raise DataError(f"its observations of {name!r} are all equal")
        values = within_memory(self._job.model, values, allowance.streams.rng(Purpose.DATA, 0))
        used = dict(zip(check.observations, map(len, values), strict=True))
        expected = self._whole.of_a_third() if self._whole else None
        found = compare_resampled(self._job, values, allowance, expected)
        if used != check.observations:
            self._notes[
                f"to stay within memory, at most {max(used.values()):,} observations of an input "
                "were used, picked at random"
            ].append(check.name)
        if self._job.long_run and not allows_long_run(values):
            self._notes["too few data for long_run, so taken as independent"].append(check.name)
        self._whole = self._whole or found
        return self._filled(check._replace(observations=used), found.shortfall, found.runs)

    def _traced(
        self, check: Check, records: Sequence[OrderedRecord], allowance: Allowance
    ) -> Check:
        assert self._whole is not None
        records = on_shared_rows(records, self._groups)
        values = lined_up(records, allowance.streams.rng(Purpose.DATA, 0))
        found = compare_traced(self._job, values, allowance, self._whole)
        self.kept_together = stay_together(self._groups, list(map(len, values)), self._whole.draws)
        used = dict(zip(check.observations, found.observations.tolist(), strict=True))
        return self._filled(check._replace(observations=used), found.shortfall, found.trials)

    def _blank(self, name: str, records: Sequence[OrderedRecord], skipped: str | None) -> Check:
        model, nan = self._job.model, float("nan")
        sizes = {key: len(each.values) for key, each in zip(model.inputs, records, strict=True)}
        means, errors = np.full((2, len(model.designs)), nan)
        figures = nan, nan, nan, means, errors
        return Check(name, "open", self._job.choice, *figures, sizes, 0, *period(records), skipped)

    def _filled(self, check: Check, shortfall: Shortfall, runs: int) -> Check:
        ahead = shortfall.ahead
        return check._replace(
            verdict=shortfall.verdict,
            best=int(ahead.argmax()) if ahead.max() > 0 else self._job.choice,
            shortfall=float(ahead.max()),
            lower=float(shortfall.low.max()),
            upper=float(shortfall.high.max()),
            means=self._job.model.goal_sign * shortfall.means,
            standard_errors=shortfall.errors,
            runs=runs,
        )
