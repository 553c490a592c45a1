"""How often each procedure loses the best design where asymptotics are at their weakest."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from rsstats._core.arguments import probability, whole
from rsstats.bands._mcb import MCBBand
from rsstats.problems import linear
from rsstats.problems._problem import Problem
from rsstats.selection._procedures import SEIU, SEIUMCB, Anytime, KNPlusPlus, Procedure
from rsstats.studies._study import Study, run_studies
from rsstats.validation.harness._claim import Claim, Job, cell_seed
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Measured, Role, concluded, verdicts
from rsstats.validation.stress._scenarios import SCHEDULES, Scenario, stress_scenarios

_MARGIN = 0.02
_CONTROL_REPLICATIONS = 1000
_CONTROL_STAGES = 150
_PLAIN = "Anytime, no curvature step"


def check_stress(
    problems: Problem | Sequence[Problem] | None = None,
    *,
    procedures: Mapping[str, Procedure] | None = None,
    alpha: float = 0.1,
    stages: int = 100,
    replications: int = 1000,
    seed: int = 0,
    workers: int = 1,
    scheduler: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Measure how often the best design is eliminated, on ties, near ties and awkward data.

    Parameters
    ----------
    problems : Problem or sequence of them, optional
        Each is run on four schedules. By default, a set of exact and near ties with skewed data,
        skewed and rare-event outputs, many inputs, 2 to 50 designs, and the curved queue.
    procedures : mapping of name to Procedure, optional
        By default Anytime, SEIU-MCB, SEIU and KN++, at level `alpha`.
    alpha : float
    stages : int
        The looks allowed. A tie never ends, so the chance of a loss grows with it.
    replications, seed, workers, scheduler, progress
        See `study`. The costly scenarios get a stated share of the replications.

    Returns
    -------
    xarray.Dataset
        `lost` and its standard error over `scenario` and `procedure`, with `verdicts`.

    Examples
    --------
    >>> tie = rs.problems.linear([0, 0], gradients=[1, 0])
    >>> checked = rs.validation.check_stress(tie, stages=10, replications=200)
    >>> bool((checked.lost.sel(procedure="Anytime") < 0.1).all())
    True
    """
    alpha, stages = probability("alpha", alpha), whole("stages", stages)
    replications = whole("replications", replications)
    if problems is None:
        scenarios = list(stress_scenarios())
    else:
        scenarios = [
            Scenario(problem.name, problem, *sizes)
            for problem in chosen_problems(problems, ())
            for sizes in SCHEDULES
        ]
    chosen = dict(procedures or _procedures(alpha))
    cells = [(scenario, name, each) for scenario in scenarios for name, each in chosen.items()]
    if procedures is None:
        plain = Anytime(alpha=alpha, curvature=False)
        cells += [(scenario, _PLAIN, plain) for scenario in scenarios if scenario.curved]
    studies = [
        Study(
            scenario.problem,
            procedure,
            scenario.data,
            scenario.runs,
            replications=max(round(replications * scenario.share), min(replications, 100)),
            max_stages=scenario.horizon(stages),
            seed=cell_seed(seed, k),
            on_failure="record",
        )
        for k, (scenario, _, procedure) in enumerate(cells)
    ]
    control = Study(
        linear([0, 0], [1, 0]),
        Procedure(MCBBand(alpha=0.1, spending=False)),
        10,
        10,
        replications=min(_CONTROL_REPLICATIONS, 5 * replications),
        max_stages=_CONTROL_STAGES,
        seed=cell_seed(seed, len(cells)),
    )
    *results, unspent = run_studies(
        [*studies, control], workers=workers, scheduler=scheduler, progress=progress, title="stress"
    )

    labels = [scenario.label for scenario in scenarios]
    names = list(dict.fromkeys(name for _, name, _ in cells))
    sheet, judged = Sheet(scenario=labels, procedure=names), []
    sheet.declare("scenario procedure", _LONG_NAMES, "Loss of the best design")
    for (scenario, name, procedure), result in zip(cells, results, strict=True):
        lost = _lost(result)
        sheet.put(
            (labels.index(scenario.label), names.index(name)),
            lost=lost,
            replications=lost.replications,
            unfinished=(~result["finished"] & ~result["failed"]).sum(),
            failed=result["failed"].sum(),
        )
        role: Role = "claim" if name in scenario.promised and procedures is None else "finding"
        statement = f"{name} loses the best design at most α of the time"
        judged.append(
            Cell(statement, scenario.label, lost, "at most", procedure.alpha, _MARGIN, role)
        )
    statement = "SEIU-MCB with no spending across looks keeps a tied best design"
    setting = f"tie, normal data, {_CONTROL_STAGES} stages"
    judged.append(Cell(statement, setting, _lost(unspent), "at most", 0.1, _MARGIN, "control"))

    described = {name: repr(each) for _, name, each in cells}
    settings = {"alpha": alpha, "stages": stages, "replications": replications}
    dataset = concluded(
        sheet.dataset(()), "stress", judged, seed, {**settings, "procedures": described}
    )
    sentences = _findings(dataset, [name for _, name, _ in cells])
    return dataset.assign_attrs(findings=json.dumps(sentences + json.loads(dataset.findings)))


_LONG_NAMES = {
    "lost": "best design lost",
    "replications": "replications",
    "unfinished": "still undecided",
    "failed": "failed",
}


def _procedures(alpha: float) -> dict[str, Procedure]:
    return {
        "Anytime": Anytime(alpha=alpha),
        "SEIU-MCB": SEIUMCB(alpha=alpha),
        "SEIU": SEIU(alpha=alpha),
        "KN++": KNPlusPlus(alpha=alpha, tolerance=0.05),
    }


def _lost(result: xr.Dataset) -> Measured:
    """A failed replication counts as a loss, since leaving it out would flatter the procedure."""
    lost = result["best_eliminated"] | result["failed"]
    return Measured.proportion(int(lost.sum()), lost.size)


def _findings(dataset: xr.Dataset, names: Sequence[str]) -> list[str]:
    table, sentences = verdicts(dataset).iloc[: len(names)], []
    for name, rows in table.groupby(np.array(names), sort=False):
        failing = rows[rows["verdict"] == "fails"].sort_values("estimate", ascending=False)
        shown = failing if len(failing) else rows.nlargest(1, "estimate")
        listed = "; ".join(
            f"{row.setting} ({row.estimate:.1%} ± {row.se:.1%})" for row in shown[:5].itertuples()
        )
        if len(failing):
            which = ", most of all" if len(failing) > 5 else ""
            verdict = (
                f"loses the best design too often in {len(failing)} of {len(rows)} scenarios{which}"
            )
        else:
            verdict = f"fails in none of {len(rows)} scenarios. Its largest loss"
        sentences.append(f"{name} {verdict}: {listed}.")
    return sentences


def _run(job: Job) -> xr.Dataset:
    own = {f"{band!r}": Procedure(band) for band in job.bands or ()}
    replications = job.pick(800, 4000)
    if job.problems and not all(problem.model.vectorized for problem in job.problems):
        replications = job.pick(10, 200)
    return check_stress(
        job.problems,
        procedures={"Anytime": Anytime(alpha=0.1), **own} if own else None,
        stages=job.pick(30, 200),
        replications=replications,
        **job.common,
    )


CLAIM = Claim(
    name="stress",
    title="Stress: ties, skewness, rare events and curvature",
    origin="Ours. Anytime and SEIU-MCB are asymptotic, SEIU here is heuristic, and KN++ promises "
    "nothing on a tie.",
    statement=[
        r"A band at level $\alpha$ should keep the best design $b$ through every stage, however "
        "close its rivals are:",
        r"$P(b \ \mathrm{is\ ever\ eliminated}) \leq \alpha$",
        "An exact tie is the hardest case, since each look is one more chance to err. One of the "
        "tied designs is named the best in advance; where the data or outputs are skewed, each is "
        "named in turn. A label ends in the (observations, runs) of a stage. The margin is 0.02.",
        "The claims are those for ties with normal data, and Anytime's for exponential data and "
        "for the queue. The other cells probe small samples, about which an asymptotic guarantee "
        "says nothing: they are findings, and a failing one is a limit of the method. KN++ has "
        "tolerance 0.05. The control is SEIU-MCB with the whole of $\\alpha$ at every look.",
    ],
    run=_run,
)
