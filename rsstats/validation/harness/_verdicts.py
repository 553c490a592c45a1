"""Verdicts: a Monte Carlo interval held against a claim's target and a stated margin.

A check returns its verdicts as the variables `cell_*` of its dataset, along the dimension `cell`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from scipy import stats

from rsstats._storage.datasets import provenance

# The chance that any interval of one check misses its true value.
ERROR_RATE = 0.001
FEWEST_REPLICATIONS = 100

Role = Literal["claim", "finding", "control"]
Sense = Literal["equal", "at least", "at most"]


@dataclass(frozen=True)
class Measured:
    """A figure with its Monte Carlo error: a proportion, a near-normal estimate, or exact."""

    estimate: float
    se: float
    replications: int | None
    hits: int | None = None

    @classmethod
    def proportion(cls, hits: int, replications: int) -> "Measured":
        """Its interval is Clopper and Pearson's, so no hits gives an upper limit and not 0."""
        share = hits / replications if replications else np.nan
        se = np.sqrt(share * (1 - share) / max(replications, 1))
        return cls(float(share), float(se), int(replications), int(hits))

    @classmethod
    def mean(cls, values: Any) -> "Measured":
        """The mean of independent replications."""
        sample = np.asarray(values, dtype=float)
        if sample.size < 2:
            return cls(float(sample.mean()) if sample.size else np.nan, np.inf, sample.size)
        return cls(float(sample.mean()), float(stats.sem(sample)), sample.size)

    @classmethod
    def exact(cls, value: float) -> "Measured":
        """A computed figure, with no Monte Carlo error."""
        return cls(float(value), 0.0, None)

    def divided_by(self, other: "Measured") -> "Measured":
        """The ratio to an independent figure, by the delta method."""
        ratio = self.estimate / other.estimate
        se = float(np.hypot(self.se, ratio * other.se) / abs(other.estimate))
        counts = [each.replications for each in (self, other) if each.replications is not None]
        return Measured(ratio, se, min(counts, default=None))

    def interval(self, error_rate: float = 0.05) -> tuple[float, float]:
        """The two-sided interval that misses the true value with probability `error_rate`."""
        if self.replications is None:
            return self.estimate, self.estimate
        if self.hits is not None and self.replications:
            from statsmodels.stats.proportion import proportion_confint

            lower, upper = proportion_confint(self.hits, self.replications, error_rate, "beta")
            return float(lower), float(upper)
        reach = stats.t.isf(error_rate / 2, max(self.replications - 1, 1)) * self.se
        return self.estimate - reach, self.estimate + reach


@dataclass(frozen=True)
class Cell:
    """One figure and what is said of it: that it is `sense` `target`, give or take `margin`.

    A "claim" is promised by a theorem whose conditions are met, so its failure fails the suite.
    A "finding" is measured where nothing is promised. A "control" is wrong on purpose, and must
    fail. `statement` groups cells in the report, and `setting` tells them apart.
    """

    statement: str
    setting: str
    measured: Measured
    sense: Sense
    target: float
    margin: float
    role: Role = "claim"

    def verdict(self, lower: float, upper: float) -> str:
        """Holds if the interval lies inside the accepted range, and fails if wholly outside."""
        replications = self.measured.replications
        if replications is not None and replications < FEWEST_REPLICATIONS:
            return "inconclusive"
        least = -np.inf if self.sense == "at most" else self.target - self.margin
        most = np.inf if self.sense == "at least" else self.target + self.margin
        if least <= lower and upper <= most:
            return "holds"
        return "fails" if upper < least or lower > most else "inconclusive"


def with_verdicts(
    dataset: xr.Dataset, check: str, cells: Sequence[Cell], seed: int, settings: Mapping[str, Any]
) -> xr.Dataset:
    """The dataset with its verdicts and provenance. The intervals are Bonferroni's."""
    sampled = sum(cell.measured.replications is not None for cell in cells)
    intervals = [cell.measured.interval(ERROR_RATE / max(sampled, 1)) for cell in cells]
    texts = {
        name: [getattr(cell, name) for cell in cells]
        for name in ("statement", "setting", "role", "sense")
    }
    texts["verdict"] = [c.verdict(*limits) for c, limits in zip(cells, intervals, strict=True)]
    numbers = {
        "estimate": [cell.measured.estimate for cell in cells],
        "se": [cell.measured.se for cell in cells],
        "lower": [lower for lower, _ in intervals],
        "upper": [upper for _, upper in intervals],
        "target": [cell.target for cell in cells],
        "margin": [cell.margin for cell in cells],
        "replications": [cell.measured.replications or 0 for cell in cells],
    }
    variables = {f"cell_{k}": ("cell", np.array(v, dtype=str)) for k, v in texts.items()}
    variables |= {f"cell_{k}": ("cell", np.array(v, dtype=float)) for k, v in numbers.items()}
    attributes = provenance("check", seed, settings) | {"check": check, "error_rate": ERROR_RATE}
    return dataset.assign(variables).assign_attrs(attributes)


def verdicts(dataset: xr.Dataset) -> Any:
    """A check's verdicts as a pandas table, one row a cell.

    The columns are `statement`, `setting`, `role` ("claim", "finding" or "control"), `sense`,
    `target`, `margin`, `estimate`, `se`, `lower`, `upper`, `replications` (0 for an exact figure)
    and `verdict` ("holds", "fails" or "inconclusive"). A control is caught when it fails.

    Examples
    --------
    >>> checked = rs.validation.check_forecast(replications=20)
    >>> set(rs.validation.verdicts(checked)["verdict"])  # too few replications to say
    {'inconclusive'}
    """
    names = [str(name) for name in dataset.data_vars if str(name).startswith("cell_")]
    table = dataset[names].to_dataframe()[names].reset_index(drop=True)
    return table.rename(columns=lambda name: name.removeprefix("cell_")).astype(
        {"replications": int}
    )
