"""Numbers and tables as text, to as many digits as their Monte Carlo error supports."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_DIGITS = 4


class Printed(NamedTuple):
    """A table as text. `numeric` marks the columns of numbers."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def number(value: float, error: float = math.nan) -> str:
    """Down to the second significant digit of `error` if there is one, or else to four digits."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 0 < error < math.inf:
        decimals = 1 - _exponent(error)
        if decimals <= 6 and abs(value) < 1e9:
            text = f"{value:z,.{max(decimals, 0)}f}"
        else:
            digits = min(max(_exponent(value) + decimals, 1), 9)
            text = f"{value:.{digits}e}" if abs(value) < 1e-3 else f"{value:.{digits + 1}g}"
    elif 1000 <= abs(value) < 1e9:
        text = f"{value:,.0f}"
    elif 0.9999 < value < 1 - 1e-9:
        text = f"{value:.{1 - _exponent(1 - value)}f}"
    else:
        text = f"{value:z.{_DIGITS}g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def with_error(value: float, error: float) -> str:
    """A proportion of 0 or 1 has an estimated error of 0, but is not certain, so gets no ± 0."""
    if math.isnan(value) or not error > 0:
        return number(value)
    return f"{number(value, error)} ± {number(error, error)}"


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}".replace("-", "−")
    if isinstance(value, numbers.Real):
        return number(float(value))
    return "" if value is None or value is pd.NA else str(value)


def printed(table: pd.DataFrame) -> Printed:
    """Each column X is joined with any X_se, and headed by its entry in `attrs["labels"]`."""
    labels, names = table.attrs.get("labels", {}), [str(name) for name in table.columns]
    columns = [table.iloc[:, k] for k in range(len(names))]
    counted = {n: c for n, c in zip(names, columns, strict=True) if c.dtype.kind in "iuf"}
    errors = {name: counted[f"{name}_se"] for name in counted if f"{name}_se" in counted}
    header, texts, numeric = [], [], []
    for name, column in zip(names, columns, strict=True):
        if name.endswith("_se") and name.removesuffix("_se") in errors:
            continue
        header.append(labels.get(name, name))
        numeric.append(name in counted)
        if name in errors:
            pair = (each.to_numpy(float, na_value=np.nan) for each in (column, errors[name]))
            texts.append(list(map(with_error, *pair)))
        else:
            texts.append([_text(value) for value in column])
    return Printed(header, [list(row) for row in zip(*texts, strict=True)], numeric)
