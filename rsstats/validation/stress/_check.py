"""How often each procedure loses the best design where asymptotics are at their weakest."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from rsstats._core.arguments import probability, whole
from rsstats._core.errors import SettingError
from rsstats.bands._mcb import MCBBand
from rsstats.problems import linear
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import SEIU, SEIUMCB, Anytime, KNPlusPlus
from rsstats.procedures._elimination import Procedure
from rsstats.studies._study import Study, run_studies
from rsstats.validation.harness._empirical import left_out_sentences, refusal
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Role, with_verdicts
from rsstats.validation.stress._measures import best_lost, findings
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
        By default Anytime, SEIU-MCB, SEIU and KN++, at level `alpha`. One whose band refuses an
        empirical input, as SEIU's does, is left out on the problems that have one.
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
    bands = {name: each.band for name, each in chosen.items() if isinstance(each, Procedure)}
    refused = [
        sentence
        for problem in dict.fromkeys(scenario.problem for scenario in scenarios)
        for sentence in left_out_sentences(bands.items(), problem)
    ]
    cells = [
        (scenario, name, each)
        for scenario in scenarios
        for name, each in chosen.items()
        if not (name in bands and refusal(bands[name], scenario.problem))
    ]
    if not cells:
        raise SettingError(f"there is nothing to check. {refused[0]}")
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
        lost = best_lost(result)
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
    judged.append(Cell(statement, setting, best_lost(unspent), "at most", 0.1, _MARGIN, "control"))

    described = {name: repr(each) for _, name, each in cells}
    settings = {"alpha": alpha, "stages": stages, "replications": replications}
    dataset = with_verdicts(
        sheet.dataset(refused), "stress", judged, seed, {**settings, "procedures": described}
    )
    sentences = findings(dataset, [name for _, name, _ in cells])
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
