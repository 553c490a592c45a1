"""Theorem 3's two weights, each measured with the other source of error switched off.

ω_IU weighs input uncertainty, the error of the fitted inputs. ω_SU weighs simulation uncertainty,
the noise of the runs.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from rsstats import problems, theory
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.estimators._counts import Counts
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.inputs._continuous import Normal
from rsstats.inputs._input_model import Parameters
from rsstats.problems._problem import Problem
from rsstats.simulation._draws import Draw
from rsstats.simulation._model import Model
from rsstats.validation.covariance._margins import MARGIN
from rsstats.validation.covariance._measures import variance_ratio
from rsstats.validation.harness._errors import Errors
from rsstats.validation.harness._layout import DROP_RATES, cell_seed, schedule_of
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured
from rsstats.validation.harness._walks import WalkPlan

RATES = tuple(k / 10 for k in range(10))
LONG_STAGES = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500, 1000, 2000)
SOURCES = ("input", "simulation")
STATIC_WEIGHTS = "Static weights (1 and 1) describe streaming data"
_SYMBOLS = ("ω_IU", "ω_SU")
_BATCH, _LEAST_STAGE, _SCHEDULES = 2, 100, 200


class _Noiseless(Normal):
    """A normal family whose every draw is its mean, so that runs have no simulation error."""

    def sample(self, rng: np.random.Generator, parameters: Parameters, shape: Any) -> Array:
        return np.zeros(shape) + parameters["mean"]


def _scaled(design: int, draw: Draw) -> Array:
    return design * draw("xi")


def _one_source_problems() -> tuple[Problem, Problem]:
    """Two problems whose one difference has unit input variance, or unit simulation variance."""
    model = Model(_scaled, (0, 1), {"xi": _Noiseless(sd=1)}, vectorized=True)
    none = np.zeros((2, 2))
    truth = {"xi": stats.norm(1, 1)}
    return (
        Problem(
            model, truth, means=[0, 1], gradients=[[0], [1]], output_cov=none, residual_cov=none
        ),
        problems.linear([0, 1], noise=[0, 1]),
    )


def weight_walks(
    estimators: Sequence[Estimator], schedules: Sequence[str], stage: int, count: int, seed: int
) -> list[WalkPlan]:
    """A walk for each source and schedule, which watches `RATES` and then `estimators`."""
    observer = Errors([*map(MovingAverage, RATES), *estimators], [1, 0])
    stages = [max(stage, _LEAST_STAGE)]
    settings = itertools.product(_one_source_problems(), schedules)
    return [
        WalkPlan(problem, schedule, stages, count, cell_seed(seed, 2, k), observer)
        for k, (problem, kind) in enumerate(settings)
        for schedule in [schedule_of(problem, kind, _BATCH, _BATCH)]
    ]


def _stated_weights(estimator: Estimator) -> tuple[float, float]:
    try:
        return estimator.omega_iu, estimator.omega_su
    except SettingError:  # they depend on the problem
        return np.nan, np.nan


def record_weights(
    sheet: Sheet, estimators: Sequence[Estimator], stage: int, samples: Sequence[Sample]
) -> list[Cell]:
    """Fill in the measured weights from the samples of `weight_walks`."""
    names = {"weight": "measured weight", "stated_weight": "weight in theory"}
    sheet.declare("source schedule estimator", names, "The two weights")
    sheet.declare("source schedule drop_rate", {"curve_weight": "measured weight"})
    cells, schedules = [], sheet.coords["schedule"]
    for (s, h), sample in zip(np.ndindex(2, len(schedules)), samples, strict=True):
        errors = sample.without_failures("error")[:, 0, :, 0].T
        weights = [variance_ratio(each, 1 / (stage * _BATCH)) for each in errors]
        where = f"{SOURCES[s]} error alone, {schedules[h]} batches, stage {stage}"
        for r in range(len(RATES)):
            sheet.put((s, h, r), curve_weight=weights[r])
        for e, (estimator, weight) in enumerate(
            zip(estimators, weights[len(RATES) :], strict=True)
        ):
            stated = _stated_weights(estimator)[s]
            sheet.put((s, h, e), weight=weight, stated_weight=stated)
            if stated > 0:
                setting = f"{sheet.coords['estimator'][e]}, {where}"
                statement = f"Measured over stated {_SYMBOLS[s]}"
                ratio = weight.divided_by(Measured.exact(stated))
                cells.append(Cell(statement, setting, ratio, "equal", 1, MARGIN))
        rate = (0.0, 0.5)[s]  # where the weight is 2
        setting, weight = f"MovingAverage({rate:g}), {where}", weights[RATES.index(rate)]
        cells.append(Cell(STATIC_WEIGHTS, setting, weight, "equal", 1, MARGIN, "control"))
    return cells


def record_convergence(sheet: Sheet, seed: int) -> list[Cell]:
    """Fill in t n̄ a_s(t), which is computed for equal batches and averaged over random ones."""
    sheet.declare("schedule drop_rate long_stage", {"scaled_weight": "t × mean batch × a(t)"})
    cells, rng = [], np.random.default_rng(cell_seed(seed, 3))
    for h, kind in enumerate(sheet.coords["schedule"]):
        shape = (2, LONG_STAGES[-1], _SCHEDULES if kind == "random" else 1)
        data, runs = rng.integers(5, 16, shape) if kind == "random" else np.full(shape, 10)
        for t, stage in enumerate(LONG_STAGES):
            counts = Counts.of(data[:stage, :, None], runs[:stage])
            for r, rate in enumerate(RATES):
                dropped = np.atleast_1d(theory.dropped_stages(rate, stage))
                values = 10 * stage * counts.weights(dropped).input_weights[:, 0]
                scaled = Measured.mean(values) if kind == "random" else Measured.exact(values[0])
                sheet.put((h, r, t), scaled_weight=scaled)
                if stage == LONG_STAGES[-1] and rate in DROP_RATES:
                    ratio = scaled.divided_by(Measured.exact(float(theory.omega_iu(rate))))
                    setting = f"η = {rate:g}, {kind} batches, stage {stage}"
                    cells.append(Cell("t·a(t) over its limit", setting, ratio, "equal", 1, 0.01))
    return cells
