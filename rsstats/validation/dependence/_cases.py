"""The kinds of data tried: autocorrelated, and fitted with the right or with a wrong family."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.inputs._continuous import Exponential, LogNormal
from rsstats.inputs._discrete import NegativeBinomial, Poisson
from rsstats.inputs._family import Family
from rsstats.inputs._truth import Autocorrelated
from rsstats.problems import linear
from rsstats.problems._problem import Problem
from rsstats.simulation._draws import Draw
from rsstats.simulation._model import Model
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._verdicts import Role

_RHOS = (0.0, 0.3, 0.6, 0.8)


class DataCase(NamedTuple):
    """A kind of data, and the role of its cells without and with the long-run covariance."""

    label: str
    problem: Problem
    roles: tuple[Role, Role]
    assumptions_hold: bool = False


def _sales(order: float, draw: Draw) -> Array:
    return np.minimum(order, draw("demand")) - 0.4 * order


def _newsvendor(family: Family, truth: Any, orders: Sequence[float]) -> Problem:
    model = Model(_sales, orders, {"demand": family}, vectorized=True)
    return Problem(model, {"demand": truth}, points=2**16)


def chosen_cases(problems: Problem | Sequence[Problem] | None) -> list[DataCase]:
    """Each problem at each autocorrelation ρ. With no `problems`, also ours with wrong families."""
    normal = linear([0, 0], [1, 0], noise=0.5)
    skewed = linear([0, 0], [1, 0], noise=0.5, family="exponential")
    cases = []
    for problem in chosen_problems(problems, [normal, skewed]):
        if not problem.model.inputs:
            raise SettingError(f"{problem.name!r} has no inputs, so its data cannot be dependent")
        for rho in _RHOS:
            held: Role = "claim" if problems is None and rho <= 0.6 else "finding"
            ignored: Role = "control" if problems is None and rho >= 0.6 else "finding"
            label = f"{problem.name}, ρ = {rho:g}"
            cases.append(
                DataCase(
                    label, _autocorrelated(problem, rho), (ignored if rho else held, held), not rho
                )
            )
    if problems is not None:
        return [
            *cases,
            DataCase("control: ρ = 0.8", _autocorrelated(normal, 0.8), ("control", "finding")),
        ]
    counts, sizes = stats.nbinom(5, 0.2), stats.lognorm(0.5, scale=20)
    for label, family, truth, assumptions_hold in (
        ("negative binomial", NegativeBinomial(), counts, True),
        ("negative binomial as Poisson", Poisson(), counts, False),
        ("lognormal", LogNormal(), sizes, True),
        ("lognormal as exponential", Exponential(), sizes, False),
    ):
        roles: tuple[Role, Role] = (
            ("claim", "claim") if assumptions_hold else ("control", "finding")
        )
        cases.append(DataCase(label, _newsvendor(family, truth, (14, 19)), roles, assumptions_hold))
    return cases


def _autocorrelated(problem: Problem, rho: float) -> Problem:
    truth = {
        name: Autocorrelated(each.marginal if isinstance(each, Autocorrelated) else each, rho)
        for name, each in problem.truth.items()
    }
    return Problem(problem.model, truth, means=problem.means)
