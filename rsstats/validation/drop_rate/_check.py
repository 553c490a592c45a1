"""Proposition 2: the drop rate of least variance, and what it does to the stopping stage."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize

from rsstats import theory
from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.errors import SettingError
from rsstats.problems._catalogue import linear
from rsstats.problems._problem import Problem, problem_settings
from rsstats.selection._procedures import SEIUMCB, Anytime, Procedure
from rsstats.simulation._schedules import RandomSizes, Sizes
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._study import Study, run_studies
from rsstats.validation.drop_rate._measures import RATES, Curve, Setup, measure_curves
from rsstats.validation.drop_rate._results import STOPPING_RATES, curve_row, findings, summary
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._problems import chosen_problems, reference_problems
from rsstats.validation.harness._studies import Outcome, is_tied, unless_failed
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded

# From mostly simulation uncertainty to mostly input uncertainty.
_SCHEDULES: dict[str, tuple[Sizes, Sizes]] = {
    "data 16, runs 2": (16, 2),
    "data 1–7, runs 1–7": (RandomSizes(1, 7), RandomSizes(1, 7)),
    "data 2, runs 40": (2, 40),
}
_ALPHA, _CONTROL_REPLICATIONS, _TRUSTED_STAGE = 0.1, 2000, 100
_MARGIN, _REGRET = 0.1, 0.05
_VARIANCE = "The variance at η*, over ψ(η*), is 1"
_MINIMISES = "The variance at η*, over that at the empirical minimiser, is at most 1"
_GAIN = "The variance at η* over that at 0, as a multiple of ψ(η*)/ψ(0), is 1"
_HALF = "The variance at η* is at least half of that at 0"
_CONVEX = "The variance is convex: its second difference over η = 0, 0.45, 0.9 is positive"

_LINEAR = linear([0.5, 0.0], gradients=[1.0, -1.0], noise=0.5)


def check_drop_rate(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    stage: int = 100,
    replications: int = 8000,
    stopping_replications: int = 400,
    max_stages: int = 5000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold Proposition 2 against brute force and Monte Carlo, and measure its effect on stopping.

    The variance of the two best designs' difference is measured at 20 drop rates on the same
    replications, on three schedules. SEIU-MCB then runs to its end at fixed and optimal drop rates,
    beside Anytime, with α = 0.1, 10 observations and 10 runs a stage.

    Parameters
    ----------
    problems : Problem or sequence of Problem, optional
        By default a linear and the quadratic problem. The limit is a claim only on the project's
        own problems, from stage 100. A problem with a tie has no stopping stages.
    stage : int
        The stage at which variances are measured, at least 20.
    replications, stopping_replications : int
        For each curve of variances, and for each study of stopping stages.
    max_stages, seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `schedule` and `drop_rate`: `variance_factor` and `theory_factor` (ψ). Over
        the first two: `input_share`, `optimal_rate`, `empirical_rate`, `gain` and `theory_gain`.
        Over `problem` and `procedure`: the measures of `performance`.

    Examples
    --------
    >>> problem = rs.problems.linear([2.0, 0.0], gradients=[1.0, -1.0], noise=0)
    >>> checked = rs.validation.check_drop_rate(problem, stage=20, replications=100,
    ...                                         stopping_replications=20)
    >>> checked.input_share.values.round(2)
    array([[0.11, 0.5 , 0.95]])
    """
    chosen = chosen_problems(problems, (_LINEAR, reference_problems()[0]))
    seed, stage = chosen_seed(seed), whole("stage", stage, least=len(RATES), most=MAX_STAGES)
    replications = whole("replications", replications)
    for problem in chosen:
        if not _varies(problem):
            raise SettingError(f"the two best designs of {problem.name!r} differ by a constant")
    places = [(problem, name) for problem in chosen for name in _SCHEDULES]
    setups = {
        (problem.name, name): Setup.of(
            problem, *_SCHEDULES[name], stage, replications, cell_seed(seed, 0, k)
        )
        for k, (problem, name) in enumerate(places)
    }
    control = Setup.of(_LINEAR, 1, 20, 40, _CONTROL_REPLICATIONS, cell_seed(seed, 1))
    studies = _studies(
        chosen, whole("stopping_replications", stopping_replications), max_stages, seed
    )
    common: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    *measured, control_curve = measure_curves([*setups.values(), control], **common)
    curves = dict(zip(setups, measured, strict=True))
    results = run_studies(list(studies.values()), title="stopping stages", **common)
    outcomes = {key: Outcome(each) for key, each in zip(studies, results, strict=True)}

    cells, ours = list(_formula_cells()), (_LINEAR, *reference_problems())
    for key, setup in setups.items():
        promised = setup.experiment.problem in ours and stage >= _TRUSTED_STAGE
        role: Role = "claim" if promised else "finding"
        cells += [
            replace(cell, measured=unless_failed(cell.measured, curves[key].failed))
            for cell in _curve_cells("; ".join(key), setup, curves[key], role)
        ]
    cells += [*_stopping_cells(outcomes), *_controls(control_curve)]
    rows = {key: curve_row(setups[key], curves[key], seed) for key in setups}
    settings = {
        "problems": [problem_settings(problem) for problem in chosen],
        "stage": stage,
        "replications": replications,
        "stopping_replications": stopping_replications,
        "max_stages": max_stages,
    }
    dataset = concluded(summary(rows, curves, outcomes), "drop_rate", cells, seed, settings)
    sentences = findings(dataset, stage, outcomes)
    return dataset.assign_attrs(stage=stage, findings=json.dumps(sentences, ensure_ascii=False))


def _varies(problem: Problem) -> bool:
    setup = Setup.of(problem, 1, 1, 1, 1, 0)
    return setup.iu + setup.su > 0


def _studies(
    problems: Sequence[Problem], replications: int, max_stages: int, seed: int
) -> dict[tuple[str, str], Study]:
    procedures: dict[str, Procedure] = {
        label: SEIUMCB(alpha=_ALPHA, drop_rate=rate) for label, rate in STOPPING_RATES.items()
    }
    procedures["Anytime"] = Anytime(alpha=_ALPHA)
    return {
        (problem.name, label): Study(
            problem, procedure, 10, 10, replications=replications, max_stages=max_stages,
            seed=cell_seed(seed, 2, k, j), on_failure="record",
        )
        for k, problem in enumerate(problems)
        for j, (label, procedure) in enumerate(procedures.items())
        if not is_tied(problem)
    }  # fmt: skip


def _formula_cells() -> Iterator[Cell]:
    """The proposition's statements about ψ itself, by brute force."""
    shares, rates = np.linspace(0.01, 0.99, 99), np.linspace(0, 0.999, 1000)
    every, exact = "99 input shares from 0.01 to 0.99", Measured.exact
    bends = np.diff(theory.variance_factor(rates[:, None], shares), 2, axis=0) / rates[1] ** 2
    statement = "ψ is strictly convex: its least second derivative over 1,000 rates is positive"
    yield Cell(statement, every, exact(bends.min()), "at least", 1e-6, 0)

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


def _curve_cells(setting: str, setup: Setup, curve: Curve, role: Role) -> Iterator[Cell]:
    best, none = theory.variance_factor([setup.optimal, 0], setup.share)
    optimum, squares = curve.at_optimum, curve.squares
    yield Cell(_VARIANCE, setting, Measured.mean(optimum / best), "equal", 1, _MARGIN, role)
    regret = curve.ratio(optimum, curve.at_minimiser())
    yield Cell(_MINIMISES, setting, regret, "at most", 1, _REGRET, role)
    relative = curve.ratio(optimum / best, squares[:, 0] / none)
    yield Cell(_GAIN, setting, relative, "equal", 1, _MARGIN, role)
    yield Cell(_HALF, setting, curve.ratio(optimum, squares[:, 0]), "at least", 0.5, 0, role)
    bend = Measured.mean(squares[:, 0] - 2 * squares[:, 9] + squares[:, 18])
    yield Cell(_CONVEX, setting, bend, "at least", 0, 0, role)


def _stopping_cells(outcomes: Mapping[tuple[str, str], Outcome]) -> Iterator[Cell]:
    statement = (
        "SEIU-MCB's mean stages at the optimal drop rate, over those at a fixed one, are at most 1"
    )
    for (problem, label), outcome in outcomes.items():
        if STOPPING_RATES.get(label) in (0, 0.5):
            ratio = outcomes[problem, "optimal η"].stages.over(outcome.stages)
            yield Cell(statement, f"{problem}; against {label}", ratio, "at most", 1, 0, "finding")


def _controls(curve: Curve) -> Iterator[Cell]:
    """With ω_IU = 1, as for one static batch, ψ would be least at η = 0, and be 1 there."""
    setting, none = "static weights on streaming data; data 1, runs 20", curve.squares[:, 0]
    yield Cell(_VARIANCE, setting, Measured.mean(none), "equal", 1, _MARGIN, "control")
    regret = curve.ratio(none, curve.at_minimiser())
    yield Cell(_MINIMISES, setting, regret, "at most", 1, _REGRET, "control")


def _run(job: Job) -> xr.Dataset | None:
    problems = (_LINEAR, *reference_problems()[: job.pick(1, 3)])
    sizes = job.pick((100, 8000, 400, 5000), (400, 16_000, 4000, 5000))
    if job.problems:
        if not (problems := tuple(filter(_varies, job.problems))):
            return None
        sizes = job.pick((100, 2000, 200, 1000), (200, 10_000, 1000, 5000))
        if not all(problem.model.vectorized for problem in problems):
            sizes = job.pick((20, 100, 10, 100), (100, 1000, 100, 500))
    names = ("stage", "replications", "stopping_replications", "max_stages")
    given: dict[str, Any] = dict(zip(names, sizes, strict=True))
    return check_drop_rate(problems, **given, **job.common)


CLAIM = Claim(
    name="drop_rate",
    title="The best drop rate",
    origin="The paper's Proposition 2, re-derived: exact for the limiting variance, and so "
    "asymptotic for the estimator. Nothing is proved about the stopping stage.",
    statement=(
        r"Let $\lambda$ be the input share of the two unweighted terms of Theorem 3, for the two "
        r"best designs. The limiting variance of their estimated difference is proportional to",
        r"$\psi(\eta)=\lambda\,\omega_{IU}(\eta)+(1-\lambda)\,\omega_{SU}(\eta)$",
        r"It is strictly convex. Its minimiser $\eta^*$ goes from 0 to 1 as $\lambda$ does, and "
        r"gains less than a factor of two: $\psi(\eta^*)/\psi(0)>1/2$.",
        "Measured variances are given a margin of 10%, which is 5% on a standard error. The "
        "variance at the optimal rate may exceed that at the empirical minimiser by 5%; each half "
        "of the replications chooses the minimiser for the other. Stopping stages are findings: "
        "the rate of least variance need not stop soonest, since a short window also forgets an "
        "unlucky start sooner.",
    ),
    run=_run,
)
