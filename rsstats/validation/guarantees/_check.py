"""Theorem 1 and Corollaries 1 and 2: what the procedures select, and when they stop."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.errors import SettingError
from rsstats.problems._problem import Problem, problem_settings
from rsstats.procedures._built_in import SEIU
from rsstats.procedures._elimination import Procedure, checked_elimination
from rsstats.procedures._settings import method_settings
from rsstats.selection._plan import plan
from rsstats.simulation._streams import chosen_seed
from rsstats.studies._study import Study
from rsstats.validation.guarantees._cases import (
    SCHEDULES,
    TIE_STAGES,
    Case,
    control_cases,
    default_problems,
    default_procedures,
)
from rsstats.validation.guarantees._cells import case_cells, control_cells
from rsstats.validation.guarantees._measures import run_cases
from rsstats.validation.guarantees._results import STOPPING, findings, stopping_row
from rsstats.validation.harness._empirical import left_out_sentences, refusal
from rsstats.validation.harness._labels import procedure_label
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems, is_tied, reference_problems
from rsstats.validation.harness._studies import unless_failed
from rsstats.validation.harness._tables import coords_of, performance_tables, tabulated
from rsstats.validation.harness._verdicts import Cell, with_verdicts

Key = tuple[str, str, str]

_CONTROL_REPLICATIONS = 400


def check_guarantees(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    procedures: Procedure | Sequence[Procedure] | None = None,
    max_stages: int = 1000,
    replications: int = 400,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Hold selection, survival of the best and the stopping stage against their guarantees.

    Each procedure runs with 10 observations and 10 runs a stage, and with 5 to 15 of each at
    random. An exact guarantee is a claim on a `sub_gaussian` problem, an asymptotic one is a claim
    on the project's own problems, and all else is a finding.

    Parameters
    ----------
    problems : Problem or sequence of Problem, optional
        By default three linear ones, one with a tie, and the quadratic one.
    procedures : Procedure or sequence of Procedure, optional
        By default SEIU with the problem's true constants, SEIU-MCB and Anytime, at α = 0.1, each
        without a tolerance and with one of 0.9 times the gap. SEIU is left out where it is
        forecast to need more than half of `max_stages`, and any procedure where its band refuses an
        empirical input.
    max_stages : int
        If more than 1% of replications reach it, the verdict on selection is inconclusive.
    replications, seed, workers, scheduler, progress
        See `study`. The controls always have 400 replications.

    Returns
    -------
    xarray.Dataset
        Over `problem`, `procedure` and `schedule`: the measures of `performance`, `alpha`,
        `tolerance`, and for SEIU the range of the stopping stage and its bounds.

    Examples
    --------
    >>> problem = rs.problems.linear([2.0, 0.0], gradients=[0.5, -0.5])
    >>> seiu = rs.SEIU(alpha=0.1, constants=problem.constants())
    >>> checked = rs.validation.check_guarantees(problem, procedures=seiu, replications=200)
    >>> set(rs.validation.verdicts(checked).query("role == 'claim'")["verdict"])
    {'holds'}
    """
    chosen, seed = chosen_problems(problems, default_problems()), chosen_seed(seed)
    max_stages = whole("max_stages", max_stages, most=MAX_STAGES)
    given = None if procedures is None else _labelled(procedures)
    cases, too_slow, refused = _cases(chosen, given, max_stages)
    if not cases:
        raise SettingError(f"there is nothing to check. {refused[0]}")
    controls = control_cases()
    sized = [(case, replications) for case in cases.values()]
    sized += [(case, _CONTROL_REPLICATIONS) for case in controls.values()]
    studies = [
        Study(
            case.problem, case.procedure, case.data, case.runs, replications=count,
            max_stages=case.max_stages, seed=cell_seed(seed, k), on_failure="record",
        )
        for k, (case, count) in enumerate(sized)
    ]  # fmt: skip
    found = run_cases(studies, workers=workers, scheduler=scheduler, progress=progress)
    outcomes = dict(zip(cases, found, strict=False))

    ours = (*default_problems(), *reference_problems())
    cells: list[Cell] = []
    rows = {}
    for key, case in cases.items():
        outcome, bounds, procedure = outcomes[key], case.bounds(), case.procedure
        cells += [
            replace(cell, measured=unless_failed(cell.measured, outcome.counts[1]))
            for cell in case_cells("; ".join(key), case, outcome, bounds, case.problem in ours)
        ]
        rows[key] = outcome.row() | stopping_row(outcome, bounds, procedure.tolerance)
        rows[key] |= {"alpha": procedure.alpha, "tolerance": procedure.tolerance or np.nan}
    cells += control_cells(controls, dict(zip(controls, found[len(cases) :], strict=True)))

    axes = coords_of(list(rows), ("problem", "procedure", "schedule"))
    dataset = tabulated(rows, axes, {"alpha": "α", "tolerance": "tolerance"}, "Selection")
    dataset.update(performance_tables(rows, axes))
    dataset.update(tabulated(rows, axes, STOPPING, "Stopping stages of SEIU, and their bounds"))
    settings = {
        "problems": [problem_settings(problem) for problem in chosen],
        "procedures": {label: method_settings(each) for label, each in (given or {}).items()},
        "replications": replications,
        "max_stages": max_stages,
    }
    dataset = with_verdicts(dataset, "guarantees", cells, seed, settings)
    sentences = findings(dataset, cases, outcomes, too_slow) + refused
    return dataset.assign_attrs(findings=json.dumps(sentences, ensure_ascii=False))


def _labelled(
    procedures: Procedure | Sequence[Procedure], *, tolerance: bool = True
) -> dict[str, Procedure]:
    listed = procedures if isinstance(procedures, Sequence) else [procedures]
    if not listed:
        raise SettingError("procedures is empty")
    labels = [
        procedure_label(checked_elimination(each, "this check"), tolerance=tolerance)
        for each in listed
    ]
    return {
        f"{label} #{k + 1}" if labels.count(label) > 1 else label: each
        for k, (label, each) in enumerate(zip(labels, listed, strict=True))
    }


def _cases(
    problems: Sequence[Problem], given: Mapping[str, Procedure] | None, max_stages: int
) -> tuple[dict[Key, Case], dict[str, float], list[str]]:
    """What to run, and what is left out.

    That is the least forecast of the SEIU variants that are too slow on each problem, and sentences
    on the procedures that refuse one.
    """
    cases: dict[Key, Case] = {}
    too_slow: dict[str, float] = {}
    refused: list[str] = []
    for problem in problems:
        procedures = given or _labelled(default_procedures(problem), tolerance=False)
        refused += left_out_sentences([(k, each.band) for k, each in procedures.items()], problem)
        for label, procedure in procedures.items():
            if refusal(procedure.band, problem):
                continue
            endless = is_tied(problem) and not procedure.tolerance
            if given is None and isinstance(procedure, SEIU) and not endless:
                forecast = plan(problem, procedure, 10, 10).stages
                if forecast > max_stages / 2:
                    too_slow[problem.name] = min(forecast, too_slow.get(problem.name, np.inf))
                    continue
            limit = min(max_stages, TIE_STAGES) if endless else max_stages
            for schedule, sizes in SCHEDULES.items():
                cases[problem.name, label, schedule] = Case(problem, procedure, sizes, sizes, limit)
    return cases, too_slow, refused
