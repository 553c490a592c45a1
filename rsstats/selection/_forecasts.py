"""Forecasts for any built-in procedure. Trials count as the runs of a model with no inputs."""

from collections.abc import Callable

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.estimators._truth import HasTruth, Truth, truth_of
from rsstats.procedures._decision import Status
from rsstats.procedures._elimination import Procedure
from rsstats.procedures.trace_driven._band import band_on_trials
from rsstats.procedures.trace_driven._method import TraceDriven
from rsstats.procedures.trace_driven._moments import trial_moments, trials_allowed
from rsstats.selection import _plan as of_runs
from rsstats.selection._outcome import Outcome
from rsstats.selection._plan import Plan
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import DataSizes, Schedule, SizeRule, Sizes


def plan(
    problem: HasTruth,
    procedure: Procedure | TraceDriven | None = None,
    data: DataSizes | None = None,
    runs: Sizes = 1,
) -> Plan:
    """Forecast a selection on a problem before it starts. For a running one, see `Result.plan`.

    Parameters
    ----------
    problem : Problem
    procedure : Procedure or TraceDriven, optional
        By default `Anytime()`.
    data, runs
        The schedule; see `study`.

    Examples
    --------
    >>> forecast = rs.plan(rs.problems.quadratic(), rs.Anytime(alpha=0.1), data=10, runs=10)
    >>> forecast.with_double_data["xi"] < forecast.with_double_runs
    True
    """
    if not isinstance(procedure, TraceDriven):
        return of_runs.plan(problem, procedure, data, runs)
    model = truth_of(problem).model
    schedule = Schedule.parse(model.inputs, data, runs)
    truth, uses, _ = trial_moments(problem, procedure.repeats)
    sizes = np.array([rule.mean for rule in (*schedule.data.values(), schedule.runs)])
    return _with_doublings(
        model, _forecaster(model, procedure, truth, np.empty(0), None), uses, sizes
    )


def plan_after(outcome: Outcome, data: DataSizes | None = None, runs: Sizes | None = None) -> Plan:
    """See `Result.plan`."""
    model, method, trials = outcome.model, outcome.method, outcome.trials
    if not (isinstance(method, TraceDriven) and trials and outcome.status == Status.UNDECIDED):
        return of_runs.plan_after(outcome, data, runs)
    if outcome.uncertainty is None or outcome.uncertainty.outlook is None:
        raise SettingError("a forecast needs the first look; until then, use rs.plan")
    sizes = np.mean([record.sizes for record in outcome.records], axis=0)
    if data is not None:
        sizes = [rule.mean for rule in Schedule.parse(model.inputs, data, 1).data.values()]
    offered = (outcome.runs if runs is None else SizeRule.parse("runs", runs)).mean
    past = np.array([record.runs / method.repeats for record in outcome.records])
    truth, sd = outcome.uncertainty.outlook
    forecaster = _forecaster(model, method, truth, past, sd)
    return _with_doublings(model, forecaster, trials.used / trials.made, np.append(sizes, offered))


def _forecaster(
    model: Model, method: TraceDriven, truth: Truth, past: Array, sd: Array | None
) -> Callable[[float], Plan]:
    """From the trials of each stage to come, to the plan after stages with these `past` trials."""
    procedure = Procedure(band_on_trials(model, method.alpha), tolerance=method.tolerance)
    return lambda trials: of_runs.forecast(truth, procedure, past[:, None], np.array([trials]), sd)


def _with_doublings(
    model: Model, forecaster: Callable[[float], Plan], uses: Array, sizes: Array
) -> Plan:
    """The plan for stages of these `sizes` (S + 1,), with runs last, if a trial `uses` (S,)."""
    options = [sizes, *(sizes * (1 + np.eye(len(sizes))))]
    trials = [float(trials_allowed(each[:-1], uses, each[-1])) for each in options]
    plans = {each: forecaster(each) for each in set(trials)}
    found, doubled = plans[trials[0]], [plans[each].stages for each in trials[1:]]
    by_input = dict(zip(model.inputs, doubled, strict=False))
    return Plan(found.stages, found.low, found.high, doubled[-1], by_input)
