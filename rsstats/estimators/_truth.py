"""Evidence that is a problem's true values, for theoretical calculations."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from rsstats._core.arguments import MAX_STAGES, whole
from rsstats._core.arrays import Array, zeros
from rsstats._core.errors import SettingError
from rsstats.estimators._counts import Counts, Looks
from rsstats.estimators._evidence import Estimate, Evidence
from rsstats.estimators._input_error import InputError, Pairs
from rsstats.estimators._pair_shapes import PairShape
from rsstats.inputs._empirical import Empirical
from rsstats.inputs._kurtosis import Tails
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import DataSizes, Schedule, Sizes

_RANDOM_SCHEDULES = 200


@dataclass(frozen=True)
class Truth:
    """The moments of the designs in `columns`, signed for maximisation, with no leading axis.

    `pair_shape` takes two arrays of positions in `model.designs`. `unlisted` counts any designs
    that survive and are not in `columns`.
    """

    model: Model
    columns: Array
    means: Array
    gradient: Array
    output_cov: Array
    residual_cov: Array
    input_cov: tuple[Array, ...]
    input_cumulants: tuple[Array, ...]
    unspanned_cov: tuple[Array | None, ...]
    input_tails: tuple[Tails, ...]
    pair_shape: Callable[[Array, Array], PairShape]
    missed: Mapping[int, Array] = field(default_factory=dict)  # see `InputError`
    unlisted: int = 0

    @classmethod
    def estimated(cls, estimate: Estimate, *, powers: int) -> Self:
        """One replication's estimates, taken as true."""
        evidence = estimate.evidence
        return cls(
            evidence.model,
            evidence.columns,
            estimate.mean[0],
            evidence.gradient[0],
            evidence.output_cov[0],
            evidence.residual_cov[0],
            tuple(cov[0] for cov in evidence.input_cov),
            tuple(cumulant[0] for cumulant in (evidence.input_cumulants if powers > 2 else ())),
            tuple(None if cov is None else cov[0] for cov in evidence.unspanned_cov),
            tuple(evidence.input_tails),
            partial(_estimated_shape, evidence),
        )

    @property
    def input_error(self) -> InputError:
        covs = [cov[None] for cov in self.input_cov]
        unspanned = [None if cov is None else cov[None] for cov in self.unspanned_cov]
        return InputError(self.model, self.gradient[None], covs, unspanned, self.missed)

    def of_designs(self, kept: Array) -> Self:
        """Of only these of its `columns`."""
        square = np.ix_(kept, kept)
        return replace(
            self,
            columns=self.columns[kept],
            means=self.means[kept],
            gradient=self.gradient[kept],
            output_cov=self.output_cov[square],
            residual_cov=self.residual_cov[square],
            unspanned_cov=tuple(None if cov is None else cov[square] for cov in self.unspanned_cov),
            missed={s: cov[square] for s, cov in self.missed.items()},
        )


def _estimated_shape(evidence: Evidence, first: Array, second: Array) -> PairShape:
    i, j = np.searchsorted(evidence.columns, [first, second])
    return evidence.pair_shape(Pairs(np.zeros_like(i), i, j))


class HasTruth(Protocol):
    """A `Problem`, for the packages that may not import that class."""

    @property
    def true_values(self) -> Truth: ...

    def true_values_after(self, observations: tuple[int, ...]) -> Truth: ...


def truth_of(problem: HasTruth) -> Truth:
    if not hasattr(type(problem), "true_values"):
        raise SettingError(
            f"this needs true input distributions: give rs.Problem(model, truth), not {problem!r}"
        )
    return problem.true_values


def scheduled_truth(
    problem: HasTruth, data: DataSizes | None, runs: Sizes, warm_up: int
) -> tuple[Truth, Schedule]:
    """The schedule, and the truth for empirical inputs whose knots its warm-up sets."""
    schedule = Schedule.parse(truth_of(problem).model.inputs, data, runs)
    return truth_under(problem, schedule, warm_up), schedule


def truth_under(problem: HasTruth, schedule: Schedule, warm_up: int) -> Truth:
    if not (truth := truth_of(problem)).model.has_empirical:
        return truth
    counts = []
    for rule in schedule.data.values():
        size = max(rule.mean, 1)
        counts.append(round(size * math.ceil(whole("warm_up", warm_up) / size)))
    return problem.true_values_after(tuple(counts))


def size_table(schedule: Schedule, stage: int) -> tuple[Array, Array]:
    """The sizes up to `stage`. A random schedule is stood in for by a fixed sample of them."""
    stages = whole("stage", stage, most=MAX_STAGES)
    rows = max(min(_RANDOM_SCHEDULES, 2_000_000 // stages), 2) if schedule.random else 1
    return schedule.table(stages, rows)


def runs_made(model: Model, data: Array, offered: Array, warm_up: int) -> Array:
    """Of the runs `offered` (stages, R), those at which every input's `data` allow a draw."""
    least = [warm_up if isinstance(each, Empirical) else 1 for each in model.inputs.values()]
    return offered * (data.cumsum(axis=0) >= least).all(axis=2)


class TrueEvidence(Evidence):
    """The evidence that a schedule would give if every estimate were the true value."""

    def __init__(self, truth: Truth, counts: Counts, looks: Looks | None = None) -> None:
        looks = looks or Looks(np.ones(1, dtype=int), counts.observations, counts.runs, None)
        rows = max(len(counts.runs), len(looks.count))

        def each(array: Array) -> Array:
            return np.broadcast_to(array, (rows, *array.shape))

        alive = each(np.ones(len(truth.columns), dtype=bool))
        super().__init__(truth.model, counts, looks, truth.columns, alive)
        self.output_mean, self.gradient = each(truth.means), each(truth.gradient)
        self.output_cov = each(truth.output_cov)
        self.residual_cov = each(truth.residual_cov if truth.model.regressors else truth.output_cov)
        self.input_cov = [each(cov) for cov in truth.input_cov]
        self.input_cumulants = [each(cumulant) for cumulant in truth.input_cumulants]
        self.unspanned_cov = [None if cov is None else each(cov) for cov in truth.unspanned_cov]
        self.input_dof = np.min(counts.observations - 1.0, axis=1, initial=np.inf)
        self.input_tails, self._truth = truth.input_tails, truth
        self.drift, self.leverage = zeros(1, truth.model.theta_size), zeros(1)

    @property
    def input_error(self) -> InputError:
        return replace(super().input_error, missed=self._truth.missed)

    @property
    def contenders(self) -> Array:
        return super().contenders + self._truth.unlisted

    def pair_shape(self, pairs: Pairs) -> PairShape:
        return self._truth.pair_shape(self.columns[pairs.first], self.columns[pairs.second])

    def _window_mean(self, dropped: Array, runs: Array) -> Array:
        return self.output_mean
