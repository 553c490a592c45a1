"""What a failed test of an input's data tells the user: what was seen, and what to do."""

import numpy as np

from rsstats._core.arrays import Array
from rsstats.inputs._family import Family
from rsstats.inputs._goodness import better_family
from rsstats.inputs._order import autocorrelations
from rsstats.inputs._series import Series

SORTED_MESSAGE = (
    "the data are sorted by value, so the first batches are not a fair sample and the guarantee "
    "does not apply; give them in their order of arrival (--by), or all at once, to rs.compare or "
    "the command rsstats compare. If they did arrive in this order, they drift"
)
# How each message ends, after what was seen.
CONSEQUENCES = {
    "dependence": (
        "and the guarantee assumes none; model any weekly or seasonal pattern as separate inputs, "
        "or use long_run=True (--long-run)"
    ),
    "drift": (
        "so no one distribution describes them and the guarantee does not apply; use a period that "
        "is stable"
    ),
}
_IN_DATE_ORDER = 0.95  # of the values on each side of a change, for its date to mean anything


def dependence_message(series: Series, row: int) -> str:
    """For the dependence that was found in this row of the series' scores."""
    correlations = autocorrelations(series.scores[row])
    sizes = np.abs(correlations)
    lag = int((sizes >= 0.9 * sizes.max()).argmax())  # a period, rather than a multiple of it
    of = f" for {category}" if (category := series.category(row)) else ""
    return (
        f"the data show serial dependence (rank autocorrelation {correlations[lag]:.2f} at lag "
        f"{lag + 1}{of}), {CONSEQUENCES['dependence']}"
    )


def drift_message(series: Series, row: int, dates: Array | None) -> str:
    """For the drift that was found in this row of the series' scores."""
    cut = int(np.abs(series.scores[row].cumsum()).argmax()) + 1
    parts = np.split(series.values, [cut])
    if series.labels is not None:
        early, late = (np.bincount(p, minlength=len(series.labels)) / len(p) for p in parts)
        k = np.abs(late - early).argmax()
        before, after = f"{series.labels[k]!r} is {early[k]:.1%} of them", f"{late[k]:.1%}"
    else:
        first, second = (part.mean() for part in parts)
        digits = next((n for n in range(4, 17) if f"{first:.{n - 1}g}" != f"{second:.{n - 1}g}"), 4)
        digits = max(digits, min(len(f"{max(abs(first), abs(second)):.0f}"), 12))  # no exponent
        before, after = f"mean {first:.{digits}g}", f"{second:.{digits}g}"
    return (
        f"the data drift ({before} up to {_place(cut, dates)}, then {after}), "
        f"{CONSEQUENCES['drift']}"
    )


def _place(cut: int, dates: Array | None) -> str:
    """The day of the last value before a change, if the values are in order of date."""
    if dates is not None:
        early, late = np.split(dates.astype("datetime64[D]"), [cut])
        day = early[-1]
        misplaced = max((early > day).mean(), (late < day).mean())
        if not np.isnat(day) and misplaced <= 1 - _IN_DATE_ORDER and (late > day).any():
            return str(day)
    return f"observation {cut}"


def poor_fit_message(values: Array, family: Family) -> str:
    seen, fitted = values.var(), float(family.distribution(family.fit(values)).var())
    how = f"the data's variance is {seen:.4g}, the fitted one {fitted:.4g}"
    better = better_family(values, family)
    other = f"{better} fits better" if better else "no other built-in family fits much better"
    return (
        f"{family!r} is a poor fit ({'in shape' if abs(fitted / seen - 1) < 0.05 else how}), so "
        f"the simulated input is not the real one; use Empirical(), which needs no family ({other})"
    )
