"""The grids of the experiments. The study files in the repository's validation/ hold the same."""

from typing import Any

ALPHA = 0.1
TOLERANCES = [0.3, 0.2, 0.1]
INVENTORY_TOLERANCE = 0.04
# The least factor by which Anytime claims to shorten SEIU-MCB.
SPEED_UPS = {"quadratic": 3.5, "inventory (1, 2)": 2.2, "inventory (1, 2, 2, 2)": 3.5}

_QUADRATIC = {"use": "quadratic"}
_TWO, _FOUR = ({"use": "production_inventory", "means": means} for means in ([1, 2], [1, 2, 2, 2]))
_RANDOM = [
    {key: {"low": n // 2, "high": 3 * n // 2} for key in ("data", "runs")} for n in (10, 20, 30)
]


def _procedures(*names: str, **settings: Any) -> list[dict[str, Any]]:
    return [{"use": name, "alpha": ALPHA, **settings} for name in names]


def _with_and_without(name: str) -> list[dict[str, Any]]:
    return _procedures(name) + _procedures(name, tolerance=INVENTORY_TOLERANCE)


GRIDS: dict[str, dict[str, Any]] = {
    "comparison": {
        "problem": [_QUADRATIC, _TWO, _FOUR],
        "procedure": _procedures("SEIU-MCB", drop_rate=0.5) + _procedures("Anytime"),
        "schedule": [{"data": 10, "runs": 10}],
    },
    "input_uncertainty": {
        "problem": [_QUADRATIC],
        "procedure": _procedures("SEIU", "SEIU-MCB", "KN++", "Anytime", tolerance=TOLERANCES),
        "schedule": [{"data": [5, 10, 15], "runs": 10}],
    },
    "inventory": {
        "problem": [_TWO, _FOUR],
        "procedure": _with_and_without("SEIU")
        + _with_and_without("SEIU-MCB")
        + _with_and_without("Anytime"),
        "schedule": _RANDOM,
    },
    "optimal_drop_rate": {
        "problem": [_QUADRATIC, _TWO],
        "procedure": _procedures("SEIU-MCB", drop_rate=[0, 0.5, "optimal"])
        + _procedures("Anytime"),
        "schedule": _RANDOM,
    },
}
