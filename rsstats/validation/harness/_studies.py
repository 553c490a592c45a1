"""Studies as measured figures and labelled tables, for the checks that run whole procedures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from rsstats.problems._problem import Problem
from rsstats.selection._procedures import BUILT_IN, SEIU, SEIUMCB, Procedure
from rsstats.studies._grid_entries import printed_name
from rsstats.studies._measures import COUNTS, EFFORT, MEANS, PROPORTIONS, SELECTION
from rsstats.validation.harness._verdicts import Measured

Row = Mapping[str, Measured | float]

_LONG_NAMES = {name: words for name, (_, words) in (PROPORTIONS | MEANS).items()} | COUNTS
# With more replications than this cut short, a share of correct selections says too little.
_MOST_CUT_SHORT = 0.01


def unless_failed(measured: Measured, failed: int) -> Measured:
    """A figure from the replications that did not fail, which speaks for all only if few did."""
    many = failed > _MOST_CUT_SHORT * (failed + (measured.replications or 0))
    return undecided(measured) if many else measured


def undecided(measured: Measured) -> Measured:
    """The figure with an unbounded error, so that any verdict on it is inconclusive."""
    return Measured(measured.estimate, np.inf, measured.replications)


@dataclass(frozen=True)
class Outcome:
    """One study. Failed and unfinished replications are treated as in `performance`."""

    results: xr.Dataset

    def sound(self, name: str) -> np.ndarray:
        """A variable, in the replications that did not fail."""
        return self.results[name].values[~self.results["failed"].values]

    @property
    def cut_short(self) -> float:
        """The share of replications that failed or did not finish."""
        return float((~self.results["finished"].values).mean())

    def share(self, name: str) -> Measured:
        values = self.sound(name) if name == "best_eliminated" else self.results[name].values
        return Measured.proportion(int(values.sum()), len(values))

    def judged(self, measured: Measured) -> Measured:
        """A share that counts cut replications as misses, fit for a verdict if they are few."""
        return undecided(measured) if self.cut_short > _MOST_CUT_SHORT else measured

    @property
    def correct(self) -> Measured:
        return self.judged(self.share("correct"))

    @property
    def stages(self) -> Measured:
        """The mean stopping stage, which is unknown if any replication was cut short."""
        mean = Measured.mean(self.sound("stages"))
        return undecided(mean) if self.cut_short else mean

    @property
    def counts(self) -> tuple[int, int, int]:
        """The replications in all, those that failed, and those unfinished."""
        failed, finished = self.results["failed"].values, self.results["finished"].values
        return len(failed), int(failed.sum()), int((~failed & ~finished).sum())

    def row(self) -> dict[str, Measured | float]:
        return {
            **{name: self.share(source) for name, (source, _) in PROPORTIONS.items()},
            **{name: Measured.mean(self.sound(source)) for name, (source, _) in MEANS.items()},
            **dict(zip(COUNTS, self.counts, strict=True)),
        }


def is_tied(problem: Problem) -> bool:
    """Whether several designs are best, so that only a tolerance can end a selection."""
    return bool((problem.true_shortfalls == 0).sum() > 1)


def method_name(procedure: Procedure) -> str:
    """Such as "SEIU-MCB(IZ)". A procedure made from a band is called after the band."""
    kind = type(procedure) if type(procedure) is not Procedure else type(procedure.band)
    name = printed_name(kind.__name__)
    if kind not in BUILT_IN.values():
        name += f" on {type(procedure.estimator).__name__}"
    return name + ("(IZ)" if procedure.tolerance and not name.startswith("KN") else "")


def procedure_label(procedure: Procedure, *, tolerance: bool = True) -> str:
    """The method, with its drop rate unless that is the default, and its tolerance."""
    parts = [method_name(procedure)]
    rate = getattr(procedure.estimator, "drop_rate", None)
    if isinstance(procedure, SEIU | SEIUMCB) and rate != 0.5:
        parts.append("optimal η" if rate == "optimal" else f"η = {rate:g}")
    if tolerance and procedure.tolerance:
        parts.append(f"ε = {procedure.tolerance:g}")
    return ", ".join(parts)


def tabulated(
    rows: Mapping[tuple[Any, ...], Row],
    coords: Mapping[str, Sequence[Any]],
    long_names: Mapping[str, str],
    table: str,
) -> xr.Dataset:
    """The figures named in `long_names` as one table, NaN where a combination has none.

    A measured figure gets its `_se`, and a proportion its 95% Clopper-Pearson limits too.
    """
    shape = tuple(len(labels) for labels in coords.values())
    attributes = {name: {"long_name": words, "table": table} for name, words in long_names.items()}
    arrays = {name: np.full(shape, np.nan) for name in long_names}
    for key, row in rows.items():
        at = tuple(list(labels).index(k) for labels, k in zip(coords.values(), key, strict=True))
        for name in long_names:
            figure = row.get(name, np.nan)
            if not isinstance(figure, Measured):
                arrays[name][at] = figure
                continue
            arrays[name][at], parts = figure.estimate, {"se": figure.se}
            if figure.hits is not None:
                parts["lower"], parts["upper"] = figure.interval()
            for part, value in parts.items():
                words = "standard error" if part == "se" else f"{part} 95% limit"
                attributes[f"{name}_{part}"] = {"long_name": f"{long_names[name]}, {words}"}
                arrays.setdefault(f"{name}_{part}", np.full(shape, np.nan))[at] = value
    variables = {name: (tuple(coords), arrays[name], attributes[name]) for name in arrays}
    return xr.Dataset(variables, {name: list(labels) for name, labels in coords.items()})


def performance_tables(
    rows: Mapping[tuple[Any, ...], Row], coords: Mapping[str, Sequence[Any]]
) -> xr.Dataset:
    """The rows of `Outcome`, as the two tables that a study file's result has."""
    dataset = tabulated(rows, coords, _LONG_NAMES, "Selection")
    for table, names in (("Selection", SELECTION), ("Effort", EFFORT)):
        for name in set(names) & set(dataset):  # with no rows there are no limits
            dataset[name].attrs["table"] = table
    return dataset[[name for name in dict.fromkeys((*SELECTION, *dataset)) if name in dataset]]


def axes_of(keys: Sequence[tuple[Any, ...]], names: Sequence[str]) -> dict[str, list[Any]]:
    """The labels on each dimension, in the order in which the keys first have them."""
    return {name: list(dict.fromkeys(key[k] for key in keys)) for k, name in enumerate(names)}


def spanned(values: Any, form: str = ".3g") -> str:
    """Such as "1.2 to 3.4", for a sentence."""
    least, most = format(np.min(values), form), format(np.max(values), form)
    return least if least == most else f"{least} to {most}"


def cut_short_sentence(outcomes: Sequence[Outcome]) -> str:
    total, failed, unfinished = np.sum([each.counts for each in outcomes], axis=0)
    ending = " The mean stages of their studies are lower bounds." if unfinished else ""
    return (
        f"Of {total:,} replications, {failed:,} failed and {unfinished:,} were unfinished at the "
        f"stage limit.{ending}"
    )
