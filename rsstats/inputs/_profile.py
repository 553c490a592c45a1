"""A description of one column of data, for a user who has no model yet."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._diagnostics import is_one_value
from rsstats.inputs._family import Family
from rsstats.inputs._goodness import akaike, built_in_families, fit_p_values, is_for_counts
from rsstats.inputs._observations import checked_column, is_text
from rsstats.inputs._series import FEWEST_TESTED

_QUANTILES = {"min": 0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95, "max": 1}
_MOST_CATEGORIES = 10
_LEVEL = 0.01
_FAR_WORSE = 40  # in Akaike's criterion: a likelihood ratio of 500 million
_TESTS = 4  # among which `diagnose` shares its level: two of fit, and two of order


class FittingFamily(NamedTuple):
    """A family as it is written, such as "Gamma()", and its fitted parameters."""

    family: str
    parameters: dict[str, float]


@dataclass(frozen=True)
class Profile:
    """One column in plain Python values.

    `kind` is "numbers", "whole numbers" or "categories". Categories have no `mean`, `sd` or
    `quantiles`; they have the counts of the ten `commonest`, which numbers lack. `families` pass
    the fit test of `diagnose`, and the best by Akaike's criterion is first. It is None if nothing
    was tested: for categories, constant data, and fewer than 20 values.
    """

    count: int
    distinct: int
    kind: str
    mean: float | None
    sd: float | None
    quantiles: dict[str, float]
    commonest: dict[str, int]
    families: tuple[FittingFamily, ...] | None

    def as_json(self) -> dict[str, Any]:
        families = None if self.families is None else [each._asdict() for each in self.families]
        return vars(self) | {"families": families}


def profile(values: Any, place: str = "the data") -> Profile:
    """Describe numbers or text. `place` names them in an error."""
    column = checked_column(values, place)
    labels, counts = np.unique(column, return_counts=True)
    size, distinct = len(column), len(labels)
    if is_text(column):
        order = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
        commonest = dict(zip(labels[order].tolist(), counts[order].tolist(), strict=True))
        return Profile(size, distinct, "categories", None, None, {}, commonest, None)
    if not size:
        return Profile(0, 0, "numbers", None, None, {}, {}, None)
    numbers = column.astype(float)
    quantiles = np.quantile(numbers, list(_QUANTILES.values())).tolist()
    return Profile(
        size,
        distinct,
        "whole numbers" if (numbers == np.floor(numbers)).all() else "numbers",
        float(numbers.mean()),
        float(numbers.std(ddof=1)) if size > 1 else None,
        dict(zip(_QUANTILES, quantiles, strict=True)),
        {},
        _fitting_families(numbers) if size >= FEWEST_TESTED and distinct > 1 else None,
    )


def _fitting_families(values: Array) -> tuple[FittingFamily, ...]:
    def passes(family: Family) -> bool:
        if is_one_value(values, family):
            return True
        return min(fit_p_values(values, family, _LEVEL), default=1) * _TESTS > _LEVEL

    scores = {family: akaike(values, family) for family in built_in_families(values)}
    counts = {family: is_for_counts(family, values) for family in scores}

    def is_outclassed(family: Family) -> bool:
        """The slow test is spared where another family of its kind is far likelier."""
        best = min(score for other, score in scores.items() if counts[other] == counts[family])
        return scores[family] > best + _FAR_WORSE

    candidates = (f for f in sorted(scores, key=lambda f: scores[f]) if not is_outclassed(f))
    passing = filter(passes, candidates)
    return tuple(FittingFamily(repr(family), family.fit(values)) for family in passing)
