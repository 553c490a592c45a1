"""Coverage when the data are dependent or the family is wrong, and whether `diagnose` notices."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from rsstats._core.arguments import probability, whole, worker_count
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats._core.parallel import run_tasks
from rsstats._core.progress import progress_bar
from rsstats.inputs._continuous import Exponential, LogNormal
from rsstats.inputs._diagnostics import diagnose_coded
from rsstats.inputs._discrete import NegativeBinomial, Poisson
from rsstats.inputs._family import Family
from rsstats.inputs._truth import Autocorrelated
from rsstats.problems import linear
from rsstats.problems._problem import Problem
from rsstats.selection._cautions import FALSE_ALARM_RATE
from rsstats.selection._decision import trailing
from rsstats.selection._procedures import Anytime
from rsstats.simulation._draws import Draw
from rsstats.simulation._model import Model
from rsstats.simulation._schedules import Schedule
from rsstats.studies._engine import Block, Experiment, Walk
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._layout import afforded, contest, random_problems
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded

_RHOS = (0.0, 0.3, 0.6, 0.8)
_METHODS = ("independent", "long-run")
_BATCH = 10
_MARGIN = 0.03
_DIAGNOSED = 200


class _Case(NamedTuple):
    """A kind of data, and the role of its cells without and with the long-run covariance."""

    label: str
    problem: Problem
    roles: tuple[Role, Role]
    sound: bool = False


def _sales(order: float, draw: Draw) -> Array:
    return np.minimum(order, draw("demand")) - 0.4 * order


def _newsvendor(family: Family, truth: Any, orders: Sequence[float]) -> Problem:
    model = Model(_sales, orders, {"demand": family}, vectorized=True)
    return Problem(model, {"demand": truth}, points=2**16)


def _cases(problems: Problem | Sequence[Problem] | None) -> list[_Case]:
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
                _Case(label, _dependent(problem, rho), (ignored if rho else held, held), not rho)
            )
    if problems is not None:
        return [*cases, _Case("control: ρ = 0.8", _dependent(normal, 0.8), ("control", "finding"))]
    counts, sizes = stats.nbinom(5, 0.2), stats.lognorm(0.5, scale=20)
    for label, family, truth, sound in (
        ("negative binomial", NegativeBinomial(), counts, True),
        ("negative binomial as Poisson", Poisson(), counts, False),
        ("lognormal", LogNormal(), sizes, True),
        ("lognormal as exponential", Exponential(), sizes, False),
    ):
        roles: tuple[Role, Role] = ("claim", "claim") if sound else ("control", "finding")
        cases.append(_Case(label, _newsvendor(family, truth, (14, 19)), roles, sound))
    return cases


def _dependent(problem: Problem, rho: float) -> Problem:
    marginals = {name: getattr(each, "marginal", each) for name, each in problem.truth.items()}
    truth = {name: Autocorrelated(marginal, rho) for name, marginal in marginals.items()}
    return Problem(problem.model, truth, means=problem.means)


def _coverage(
    experiment: Experiment, stages: int, designs: Sequence[int], block: Block
) -> dict[str, Array]:
    """Whether the band held for the best design at every look, and a plain interval at the last."""
    problem, procedure, (best, rival) = experiment.problem, experiment.procedure, designs[:2]
    walk, held = Walk(experiment, block), np.ones(block.size, dtype=bool)
    for _ in range(stages):
        walk.advance()
        estimate = procedure.estimator.estimate(walk.state.evidence(problem.model))
        errors = estimate.mean + problem.true_shortfalls
        asked = (held & walk.state.ready)[:, None] & (np.arange(errors.shape[1]) == best)
        held &= ~trailing(procedure.band, estimate, errors, errors, asked)[:, best]
    reach = stats.t.isf(procedure.alpha / 2, estimate.evidence.dof) * estimate.sd[:, best, rival]
    inside = np.abs(errors[:, best] - errors[:, rival]) <= reach
    sound = ~walk.failed
    return {"all_stages": held & sound, "one_stage": inside & sound, "failed": walk.failed}


def _flagged(problem: Problem, seed: int, count: int) -> dict[str, Array]:
    """Whether `diagnose` finds anything in each of several samples of the first input."""
    first, rng = problem.true_inputs[0], np.random.default_rng(seed)
    samples = first.sample(rng, np.array([_DIAGNOSED]), np.full(count, np.nan))[0]
    found = [diagnose_coded(each, first.family, FALSE_ALARM_RATE, False) for each in samples]
    return {"flagged": np.array([bool(findings) for findings in found])}


def _call(task: Callable[[], dict[str, Array]]) -> dict[str, Array]:
    return task()


def check_dependence(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    alpha: float = 0.1,
    stages: int = 100,
    replications: int = 2000,
    samples: int = 200,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure the anytime band's coverage on autocorrelated data and under a wrong family.

    Each case is run without and with `long_run=True`, at 10 observations and 10 runs a stage.

    Parameters
    ----------
    problems : Problem or sequence of them, optional
        Their inputs are made `Autocorrelated`. By default two linear problems, and then
        newsvendors with the right and with a wrong family.
    alpha : float
    stages : int
    samples : int
        How many data sets of 200 observations `diagnose` sees where the assumptions hold. Where
        they do not, it sees a tenth as many.
    replications, seed, workers, scheduler, progress
        See `study`.

    Returns
    -------
    xarray.Dataset
        `all_stages` and `one_stage` coverage over `data` and `covariance`, the share `flagged` by
        the diagnostics, and `verdicts`.

    Examples
    --------
    >>> problem = rs.problems.linear([0, 0], gradients=[1, 0])
    >>> checked = rs.validation.check_dependence(problem, stages=40, replications=300, samples=2)
    >>> lost, restored = checked.one_stage.sel(data="linear (normal), ρ = 0.8").values
    >>> bool(lost < 0.7 < restored)
    True
    """
    alpha, stages = probability("alpha", alpha), whole("stages", stages, least=4)
    cases, samples = _cases(problems), whole("samples", samples)
    tasks: list[Callable[[], dict[str, Array]]] = []
    keys: list[tuple[int, ...]] = []
    for c, case in enumerate(cases):
        schedule = Schedule.parse(case.problem.model.inputs, _BATCH, _BATCH)
        designs = [0, 1] if len(case.problem.designs) == 2 else contest(case.problem)
        designs.sort(key=lambda k, shortfalls=case.problem.true_shortfalls: shortfalls[k])  # type: ignore[misc]
        for m in range(len(_METHODS)):
            procedure = Anytime(alpha=alpha, long_run=bool(m))
            experiment = Experiment(case.problem, procedure, schedule, cell_seed(seed, c), False)
            for block in experiment.blocks(afforded(case.problem, replications)):
                tasks.append(partial(_coverage, experiment, stages, designs, block))
                keys.append((c, m))
        tasks.append(
            partial(
                _flagged,
                case.problem,
                cell_seed(seed, c, 1),
                samples if case.sound else -(-samples // 10),
            )
        )
        keys.append((c,))
    seen: dict[tuple[Any, ...], Array] = {}
    with progress_bar("dependence", len(tasks), progress) as advance:
        for index, found in run_tasks(
            _call, tasks, workers=worker_count(workers), scheduler=scheduler
        ):
            for name, values in found.items():
                key = (name, *keys[index])
                seen[key] = seen.get(key, 0) + np.array([values.sum(), values.size])
            advance(1)
    settings = {"alpha": alpha, "stages": stages, "replications": replications, "samples": samples}
    dataset, cells = _judged(cases, seen, alpha, stages)
    return concluded(dataset, "dependence", cells, seed, settings)


def _judged(
    cases: Sequence[_Case], seen: dict[tuple[Any, ...], Array], alpha: float, stages: int
) -> tuple[xr.Dataset, list[Cell]]:
    sheet = Sheet(data=[case.label for case in cases], covariance=_METHODS)
    coverages = {
        "all_stages": "the band's coverage over all stages",
        "one_stage": f"coverage of a two-sided interval at stage {stages}",
    }
    sheet.declare("data covariance", coverages | {"failed": "failed replications"}, "Coverage")
    sheet.declare("data", {"flagged": f"flagged at {_DIAGNOSED} observations"}, "Diagnostics")
    cells, sentences, alarms = [], [], np.zeros(2, dtype=int)
    for c, case in enumerate(cases):
        figures = []
        for m, method in enumerate(_METHODS):
            found = {name: Measured.proportion(*seen[name, c, m]) for name in coverages}
            sheet.put((c, m), failed=seen["failed", c, m][0], **found)
            figures.append(f"{found['all_stages'].estimate:.1%} ± {found['all_stages'].se:.1%}")
            for name, text in coverages.items():
                # A wrong family's bias can fall on the side that a one-sided band does not test.
                one_sided = (
                    name == "all_stages" and case.roles[m] == "control" and "ρ" not in case.label
                )
                role = "finding" if one_sided else case.roles[m]
                statement = f"With the {method} covariance, {text} is at least 1 − α"
                cells.append(
                    Cell(statement, case.label, found[name], "at least", 1 - alpha, _MARGIN, role)
                )
        sheet.put(c, flagged=Measured.proportion(*seen["flagged", c]))
        alarms += case.sound * seen["flagged", c]
        if not case.sound and "ρ = 0.3" not in case.label:
            sentences.append(
                f"{case.label}: coverage over all stages is {figures[0]}, and {figures[1]} with "
                f"the long-run covariance; the target is {1 - alpha:.0%}."
            )
    false_alarms, rate = Measured.proportion(*alarms), FALSE_ALARM_RATE
    statement, setting = (
        "The diagnostics raise few false alarms",
        "all cases with ρ = 0 and the right family",
    )
    cells.append(Cell(statement, setting, false_alarms, "at most", rate, rate, cases[0].roles[0]))
    sentences.append(
        f"False alarms: {false_alarms.hits} in {false_alarms.replications:,} data sets."
    )
    return sheet.dataset(sentences), cells


def _run(job: Job) -> xr.Dataset | None:
    problems = random_problems(job)
    if problems is not None and not (problems := [p for p in problems if p.model.inputs]):
        return None
    sizes = job.pick((50, 3000, 100), (200, 6000, 1000))
    return check_dependence(
        problems, stages=sizes[0], replications=sizes[1], samples=sizes[2], **job.common
    )


CLAIM = Claim(
    name="dependence",
    title="Dependent data and wrong families",
    origin="Ours. The long-run covariance is asymptotic, for stationary data.",
    statement=[
        "Every guarantee assumes independent data from the stated family. For stationary dependent "
        r"data, the variance of $\hat\theta$ is governed instead by the long-run covariance",
        r"$\Sigma_{LR} = \sum_{k=-\infty}^{\infty} \mathrm{Cov}(D_0, D_k)$",
        r"which long_run=True estimates by batch means of length about $\sqrt{N}$. The data are "
        r"a Gaussian AR(1) series with coefficient $\rho$, mapped to the input's distribution. "
        r"Coverage is claimed up to $\rho = 0.6$, with a margin of 0.03; stronger dependence needs "
        "longer batches than a short selection has.",
        "The controls ignore the dependence, or fit the wrong family. A wrong family biases the "
        "estimate, which no variance can repair: only the diagnostics help, and their false alarms "
        "are held to 1% with a margin of 1%.",
    ],
    run=_run,
)
