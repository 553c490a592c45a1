"""How many more stages a decision needs, and what would shorten it."""

from dataclasses import dataclass, replace

import numpy as np

from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.bands._anytime import AnytimeBand
from rsstats.bands._band import true_estimate
from rsstats.estimators._input_error import InputWeights, Pairs
from rsstats.estimators._truth import HasTruth, Truth, scheduled_truth, truth_of, truth_under
from rsstats.procedures._band_rule import BandDecision
from rsstats.procedures._built_in import Anytime
from rsstats.procedures._decision import Status
from rsstats.procedures._elimination import Procedure, checked_elimination
from rsstats.selection._outcome import Outcome
from rsstats.simulation._schedules import DataSizes, Schedule, SizeRule, Sizes

_HORIZON = 2**18
_RIVALS, _SHARING_RIVALS = 2, 40


@dataclass(frozen=True)
class Plan:
    """A forecast of the stages to a decision. It is a heuristic.

    It is the stage at which the procedure would stop if every estimate sat at its present (or
    true) value while the bands narrowed as theory says. Single selections scatter widely around
    it. A forecast beyond a quarter of a million stages is infinite.

    Attributes
    ----------
    stages : float
        About how many more stages are needed.
    low, high : float
        The same if the leader's lead is one standard error larger, or smaller. For a problem, whose
        means are known, both equal `stages`.
    with_double_runs : float
        `stages` if each stage made twice the runs.
    with_double_data : dict of str to float
        `stages` if each stage brought twice the data of that input alone.
    """

    stages: float
    low: float
    high: float
    with_double_runs: float
    with_double_data: dict[str, float]

    @property
    def advice(self) -> str:
        """Which doubling shortens the selection most, in a sentence."""
        options = {"the runs": self.with_double_runs}
        options |= {f"the data on {name!r}": n for name, n in self.with_double_data.items()}
        best = min(options, key=lambda option: options[option])
        if not self.stages:
            return "No more stages are needed."
        if np.isinf(options[best]):
            return "The leading designs are too close to separate: set or raise the tolerance."
        if options[best] >= self.stages:
            return "No one doubling of the runs or of an input's data would shorten it."
        return f"Doubling {best} would shorten it most, to about {options[best]:,.0f}."

    def __str__(self) -> str:
        if not self.stages or np.isinf(self.stages):
            return self.advice
        high = "no end" if np.isinf(self.high) else f"{self.high:,.0f}"
        spread = f" (plausibly {self.low:,.0f} to {high})" if self.low != self.high else ""
        return f"About {self.stages:,.0f} more stage(s){spread}. {self.advice}"


def plan(
    problem: HasTruth,
    procedure: Procedure | None = None,
    data: DataSizes | None = None,
    runs: Sizes = 1,
) -> Plan:
    """`rs.plan` for a procedure with a band."""
    model = truth_of(problem).model
    procedure = checked_elimination(procedure or Anytime(), "a forecast")
    procedure.band.check_model(model)
    truth, schedule = scheduled_truth(problem, data, runs, procedure.kernel_hooks().warm_up)
    return forecast(truth, procedure, *_from_the_start(schedule), None)


def stages_forecast(problem: HasTruth, procedure: Procedure, schedule: Schedule) -> float:
    """`plan(...).stages` alone."""
    truth = truth_under(problem, schedule, procedure.kernel_hooks().warm_up)
    return _stages_needed(truth, procedure, *_from_the_start(schedule))


def _from_the_start(schedule: Schedule) -> tuple[Array, Array]:
    """No past, and the mean sizes of a stage to come."""
    future = np.array([rule.mean for rule in (*schedule.data.values(), schedule.runs)])
    return np.empty((0, len(future))), future


def plan_after(outcome: Outcome, data: DataSizes | None = None, runs: Sizes | None = None) -> Plan:
    """See `Result.plan`."""
    names = outcome.model.inputs
    if outcome.status != Status.UNDECIDED:
        return Plan(0.0, 0.0, 0.0, 0.0, dict.fromkeys(names, 0.0))
    procedure = checked_elimination(outcome.method, "a forecast")
    if outcome.uncertainty is None or outcome.uncertainty.outlook is None:
        raise SettingError("a forecast needs the first look; until then, use rs.plan")
    past = np.array([[*record.sizes, record.runs] for record in outcome.records], dtype=float)
    future = past.mean(axis=0)
    future[-1] = (outcome.runs if runs is None else SizeRule.parse("runs", runs)).mean
    if data is not None:
        future[:-1] = [rule.mean for rule in Schedule.parse(names, data, 1).data.values()]
    truth, sd = outcome.uncertainty.outlook
    return forecast(truth, procedure, past, future, sd)


def forecast(
    truth: Truth, procedure: Procedure, past: Array, future: Array, sd: Array | None
) -> Plan:
    """Plan from the sizes so far, (stages, S + 1) with runs last, and those of a stage to come.

    `sd` (k, k) holds the standard errors of the differences of `truth.means`, if they have any.
    """
    stages = _stages_needed(truth, procedure, past, future)
    low = high = stages
    if sd is not None:
        leader = truth.means.argmax()
        low, high = (
            _stages_needed(replace(truth, means=means), procedure, past, future)
            for means in (
                truth.means - sd[leader],
                np.minimum(truth.means + sd[leader], truth.means[leader]),
            )
        )
    doubled = [
        _stages_needed(truth, procedure, past, future * (1 + one)) for one in np.eye(len(future))
    ]
    return Plan(
        stages, low, high, doubled[-1], dict(zip(truth.model.inputs, doubled, strict=False))
    )


def _stages_needed(truth: Truth, procedure: Procedure, past: Array, future: Array) -> float:
    if len(truth.columns) == 1:
        return 0.0
    band, revises = procedure.band, procedure.kernel_hooks().revises
    # Where α is shared among the survivors, each design that falls narrows the others' band.
    narrows = isinstance(band, AnytimeBand) and band.rivals == "survivors" and not revises
    rivals = _SHARING_RIVALS if narrows else _RIVALS
    closest = _closest(truth, procedure.tolerance or 0.0, future, rivals)
    if revises:
        closest = replace(closest, unlisted=len(truth.model.designs) - len(closest.columns))

    def stops(more: int, contest: Truth = closest) -> bool:
        sizes = np.concatenate([past, np.tile(future, (more, 1))])[:, None, :]
        estimate, ready = true_estimate(band, contest, sizes[..., :-1], sizes[..., -1])
        decision = BandDecision(band, procedure.tolerance, estimate, ready)
        if decision.status[0] != Status.UNDECIDED:
            return True
        kept = np.flatnonzero(decision.survivors[0])
        return (
            narrows and len(kept) < len(contest.columns) and stops(more, contest.of_designs(kept))
        )

    too_few, enough = 0, 1
    while not stops(enough):
        if enough >= _HORIZON:
            return np.inf
        too_few, enough = enough, 4 * enough
    while enough - too_few > max(enough // 500, 1):
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if stops(middle) else (middle, enough)
    return float(enough)


def _closest(truth: Truth, tolerance: float, future: Array, rivals: int) -> Truth:
    """The leader and the `rivals` that take longest to rule out."""
    leader = truth.means.argmax()
    designs, cov = np.arange(len(truth.columns)), truth.output_cov
    pairs = Pairs(np.zeros_like(designs), designs, np.full_like(designs, leader))
    weights = 1 / np.maximum(future[None, :-1], 1e-9)
    error = truth.input_error.of_pairs(
        pairs, InputWeights(weights, weights), unit=np.ones(len(designs))
    )
    variance = (np.diag(cov) + cov[leader, leader] - 2 * cov[leader]) / future[-1]
    variance = sum(map(error.variance, range(weights.shape[1])), variance)
    lead = truth.means[leader] - truth.means + tolerance
    ease = lead / np.sqrt(np.maximum(variance, 1e-300))
    ease[leader] = -1
    return truth.of_designs(np.sort(np.argsort(ease)[: 1 + rivals]))
