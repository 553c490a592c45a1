"""What the checks run over: stages, schedules, estimators, designs, replications and seeds."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from rsstats import theory
from rsstats._core.arguments import MAX_REPLICATIONS, MAX_STAGES, one_of, whole
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.estimators._counts import Counts
from rsstats.estimators._estimator import Estimator
from rsstats.estimators._moving_average import MovingAverage
from rsstats.estimators._recentered import Recentered
from rsstats.estimators._truth import TrueEvidence, runs_made, size_table, truth_under
from rsstats.problems._problem import Problem
from rsstats.simulation._schedules import RandomSizes, Schedule
from rsstats.validation.harness._job import Job
from rsstats.validation.harness._verdicts import FEWEST_REPLICATIONS

SCHEDULES = ("equal", "random")
DROP_RATES = (0.0, 0.5, 0.9)
MOST_RIVALS = 12
# The stages, and the runs and observations, from which a limit theorem is held as a claim.
_LARGE_STAGE, _LARGE_SAMPLE = 50, 500
# A problem that makes one run at a time gets one replication in so many.
_SLOW_SHARE = 20


def as_list(name: str, given: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise SettingError(f"{name} is empty: give at least one")
    return values


def chosen_stages(stages: Any) -> list[int]:
    """A check's `stages` argument, sorted."""
    return sorted({whole("a stage", each, most=MAX_STAGES) for each in as_list("stages", stages)})


def chosen_schedules(schedules: Any) -> list[str]:
    """A check's `schedules` argument, without repeats."""
    names = (one_of("schedule", name, SCHEDULES) for name in as_list("schedules", schedules))
    return list(dict.fromkeys(names))


def chosen_estimators(given: Any) -> list[Estimator]:
    """A check's `estimators` argument as a list."""
    if given is None:
        return [*map(MovingAverage, DROP_RATES), Recentered()]
    estimators = as_list("estimators", given)
    if not all(isinstance(each, Estimator) for each in estimators):
        raise SettingError(f"estimators must be an rs.Estimator or a list of them, not {given!r}")
    return estimators


def schedule_of(problem: Problem, kind: str, data: int, runs: int) -> Schedule:
    """Batches of these sizes, or random ones within half of them."""
    sizes: list[Any] = [whole("data", data), whole("runs", runs)]
    if kind == "random":
        sizes = [RandomSizes(n - n // 2, n + n // 2) for n in sizes]
    return Schedule.parse(problem.model.inputs, *sizes)


def is_large_sample(schedule: Schedule, stage: int) -> bool:
    """Whether there are enough stages, data and runs for a limit theorem to be held as a claim."""
    fewest = min(rule.mean for rule in (schedule.runs, *schedule.data.values()))
    return stage >= _LARGE_STAGE and stage * fewest >= _LARGE_SAMPLE


def replications_within_budget(problem: Problem, replications: int) -> int:
    """The replications of one problem: a twentieth if it makes one run at a time."""
    count = whole("replications", replications, least=10, most=MAX_REPLICATIONS)
    slow = min(count, max(count // _SLOW_SHARE, FEWEST_REPLICATIONS))
    return count if problem.model.vectorized else slow


def _best_then_random_rivals(problem: Problem) -> list[int]:
    truth = problem.true_values
    best, *others = np.argsort(problem.true_shortfalls, kind="stable").tolist()
    varies = theory.pair_variances(truth.output_cov)[best] > 0
    return [best, *(k for k in others if varies[k])]


def best_and_rivals(problem: Problem) -> list[int]:
    """The best design, and then its nearest rivals whose difference from it is random."""
    designs = _best_then_random_rivals(problem)[: 1 + MOST_RIVALS]
    if len(designs) < 2:
        raise SettingError(
            f"no difference between the designs of {problem.name!r} is random, "
            "so there is nothing to check"
        )
    return designs


def has_checkable_problem(job: Job) -> bool:
    """Whether the job has a problem with a random difference between designs."""
    return job.problems is None or bool(checkable_problems(job))


def checkable_problems(job: Job) -> list[Problem] | None:
    """The user's problems that have a random difference from the best design; None for ours."""
    return (
        None
        if job.problems is None
        else [p for p in job.problems if len(_best_then_random_rivals(p)) > 1]
    )


def true_stage(problem: Problem, schedule: Schedule, stage: int, warm_up: int) -> TrueEvidence:
    """The true values, with the sample sizes of this stage."""
    data, offered = size_table(schedule, stage)
    counts = Counts.of(data, runs_made(problem.model, data, offered, warm_up))
    return TrueEvidence(truth_under(problem, schedule, warm_up), counts)


def true_difference_cov(
    problem: Problem,
    estimator: Estimator,
    schedule: Schedule,
    stage: int,
    designs: Sequence[int],
    warm_up: int,
) -> tuple[Array, Array]:
    """The covariance of the differences from `designs[0]`: at this stage, and the limit over t.

    They are those of `Estimator.stage_cov` and `Estimator.asymptotic_cov`, without the labels.
    """
    truth = truth_under(problem, schedule, warm_up)
    means = np.array([[[rule.mean for rule in schedule.data.values()]]])
    average = TrueEvidence(truth, Counts.of(means, np.array([[schedule.runs.mean]])))
    finite = estimator.estimate(true_stage(problem, schedule, stage, warm_up))
    limit = estimator.in_the_limit(estimator.estimate(average))

    def of_differences(cov: Array) -> Array:
        return theory.difference_cov(cov.mean(axis=0)[np.ix_(designs, designs)], 0)[1:, 1:]

    return of_differences(finite.cov), of_differences(limit.cov) / stage


def cell_seed(seed: int, *key: int) -> int:
    """An independent seed for the setting that `key` numbers within a check."""
    return int(np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)[0] >> 1)
