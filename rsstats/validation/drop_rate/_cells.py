"""Each statement of Proposition 2 as verdict cells, and the controls."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import optimize

from rsstats import theory
from rsstats.validation.drop_rate._measures import Curve, CurveSetup
from rsstats.validation.drop_rate._results import STOPPING_RATES
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._verdicts import Cell, Measured, Role

_MARGIN, _EXCESS_MARGIN = 0.1, 0.05
_VARIANCE = "The variance at η*, over ψ(η*), is 1"
_MINIMISES = "The variance at η*, over that at the empirical minimiser, is at most 1"
_GAIN = "The variance at η* over that at 0, as a multiple of ψ(η*)/ψ(0), is 1"
_HALF = "The variance at η* is at least half of that at 0"
_CONVEX = "The variance is convex: its second difference over η = 0, 0.45, 0.9 is positive"


def formula_cells() -> Iterator[Cell]:
    """The proposition's statements about ψ itself, by brute force."""
    shares, rates = np.linspace(0.01, 0.99, 99), np.linspace(0, 0.999, 1000)
    every, exact = "99 input shares from 0.01 to 0.99", Measured.exact
    second_derivatives = (
        np.diff(theory.variance_factor(rates[:, None], shares), 2, axis=0) / rates[1] ** 2
    )
    statement = "ψ is strictly convex: its least second derivative over 1,000 rates is positive"
    yield Cell(statement, every, exact(second_derivatives.min()), "at least", 1e-6, 0)

    options = {"method": "bounded", "bounds": (0, 0.999), "options": {"xatol": 1e-9}}
    searched = [
        optimize.minimize_scalar(theory.variance_factor, args=s, **options).x for s in shares
    ]
    error = np.abs(theory.optimal_drop_rate(shares, 1 - shares) - searched).max()
    statement = "η* is the minimiser that a numerical search finds: the largest distance is 0"
    yield Cell(statement, every, exact(error), "equal", 0, 1e-6)

    ends = np.r_[1e-10, shares, 1 - 1e-10]
    optimal = theory.optimal_drop_rate(ends, 1 - ends)
    statement = "η* tends to 0 without input uncertainty, and to 1 without simulation uncertainty"
    yield Cell(statement, "λ = 1e-10", exact(optimal[0]), "equal", 0, 1e-4)
    yield Cell(statement, "λ = 1 − 1e-10", exact(optimal[-1]), "equal", 1, 1e-4)
    gains = theory.variance_factor(optimal, ends) / theory.variance_factor(0, ends)
    statement = "ψ(η*)/ψ(0) stays above 1/2, which is its infimum"
    yield Cell(statement, "the least over all shares", exact(gains.min()), "at least", 0.5, 0)
    yield Cell(statement, "λ = 1 − 1e-10", exact(gains[-1]), "equal", 0.5, 1e-4)


def curve_cells(setting: str, setup: CurveSetup, curve: Curve, role: Role) -> Iterator[Cell]:
    """The proposition's statements, on one measured curve."""
    best, at_zero = theory.variance_factor([setup.optimal, 0], setup.share)
    optimum, squares = curve.at_optimum, curve.squares
    yield Cell(_VARIANCE, setting, Measured.mean(optimum / best), "equal", 1, _MARGIN, role)
    excess = curve.ratio(optimum, curve.at_minimiser())
    yield Cell(_MINIMISES, setting, excess, "at most", 1, _EXCESS_MARGIN, role)
    relative = curve.ratio(optimum / best, squares[:, 0] / at_zero)
    yield Cell(_GAIN, setting, relative, "equal", 1, _MARGIN, role)
    yield Cell(_HALF, setting, curve.ratio(optimum, squares[:, 0]), "at least", 0.5, 0, role)
    second_difference = Measured.mean(squares[:, 0] - 2 * squares[:, 9] + squares[:, 18])
    yield Cell(_CONVEX, setting, second_difference, "at least", 0, 0, role)


def stopping_cells(outcomes: Mapping[tuple[str, str], StudyOutcome]) -> Iterator[Cell]:
    statement = (
        "SEIU-MCB's mean stages at the optimal drop rate, over those at a fixed one, are at most 1"
    )
    for (problem, label), outcome in outcomes.items():
        if STOPPING_RATES.get(label) in (0, 0.5):
            ratio = outcomes[problem, "optimal η"].stages.divided_by(outcome.stages)
            yield Cell(statement, f"{problem}; against {label}", ratio, "at most", 1, 0, "finding")


def control_cells(curve: Curve) -> Iterator[Cell]:
    """With ω_IU = 1, as for one static batch, ψ would be least at η = 0, and be 1 there."""
    setting, at_zero = "static weights on streaming data; data 1, runs 20", curve.squares[:, 0]
    yield Cell(_VARIANCE, setting, Measured.mean(at_zero), "equal", 1, _MARGIN, "control")
    excess = curve.ratio(at_zero, curve.at_minimiser())
    yield Cell(_MINIMISES, setting, excess, "at most", 1, _EXCESS_MARGIN, "control")
