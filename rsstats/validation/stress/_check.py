"""How often each procedure loses the best design where asymptotics are at their weakest."""

import json
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import xarray as xr

from rsstats._core.arguments import probability, whole
from rsstats._core.arrays import Array
from rsstats._core.errors import SettingError
from rsstats.bands._anytime import AnytimeBand
from rsstats.bands._mcb import MCBBand
from rsstats.estimators._evidence import Estimate
from rsstats.problems import linear
from rsstats.problems._problem import Problem
from rsstats.procedures._built_in import SEIU, SEIUMCB, Anytime, KNPlusPlus
from rsstats.procedures._elimination import Procedure
from rsstats.studies._study import Study, run_studies
from rsstats.validation.harness._empirical import left_out_sentences, refusal
from rsstats.validation.harness._layout import cell_seed
from rsstats.validation.harness._problems import chosen_problems
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._verdicts import Cell, Measured, Role, with_verdicts
from rsstats.validation.stress._measures import best_lost, best_selected, findings, twin_findings
from rsstats.validation.stress._scenarios import SCHEDULES, Scenario, stress_scenarios
from rsstats.validation.stress._ties import rare_event_outputs

_MARGIN = 0.02
_CONTROL_REPLICATIONS = 1000
_TWIN_REPLICATIONS = 200
_PLAIN = "Anytime, no curvature step"
_LONG_NAMES = {
    "lost": "best design lost",
    "replications": "replications",
    "unfinished": "still undecided",
    "failed": "failed",
}
_TWIN_NAMES = {"twin_selected": "best design selected", "twin_stages": "stages"}


class _Entry(NamedTuple):
    """One procedure, by its `name`, on one scenario."""

    scenario: Scenario
    name: str
    procedure: Procedure

    def study(self, replications: int, looks: int, seed: int) -> Study:
        scenario = self.scenario
        return Study(
            scenario.problem,
            self.procedure,
            scenario.data,
            scenario.runs,
            replications=replications,
            max_stages=scenario.horizon(looks),
            seed=seed,
            on_failure="record",
        )


class _Control(NamedTuple):
    entry: _Entry
    replications: int
    looks: int
    twin: bool = False


class _Timid(AnytimeBand):
    def widths(self, estimate: Estimate) -> Array:
        return 4 * super().widths(estimate)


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
        skewed and rare-event outputs, stock levels, many inputs, 2 to 50 designs, the curved queue,
        empirical inputs and each gradient method. Each of those has a twin with a clear gap, which
        must be decided within twice the `stages`, so that never deciding is no pass.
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
        `lost` and its standard error over `scenario` and `procedure`, with `verdicts`. The twins
        give `twin_selected` and `twin_stages`.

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
    entries, refused = _entries(scenarios, procedures, alpha)
    twins = [] if problems is not None else _twins(entries, procedures is None, 2 * stages, alpha)
    controls = _controls(replications, twins=bool(twins))
    studies = [
        *(
            entry.study(entry.scenario.replications(replications), stages, cell_seed(seed, k))
            for k, entry in enumerate(entries)
        ),
        *(
            entry.study(min(replications, _TWIN_REPLICATIONS), 2 * stages, cell_seed(seed, k))
            for k, entry in enumerate(twins, len(entries))
        ),
        *(
            control.entry.study(control.replications, control.looks, cell_seed(seed, k))
            for k, control in enumerate(controls, len(entries) + len(twins))
        ),
    ]
    results = iter(
        run_studies(
            studies, workers=workers, scheduler=scheduler, progress=progress, title="stress"
        )
    )

    labels = [scenario.label for scenario in scenarios]
    names = list(dict.fromkeys(entry.name for entry in entries))
    sheet, judged = Sheet(scenario=labels, procedure=names), []
    sheet.declare("scenario procedure", _LONG_NAMES, "Loss of the best design")
    if twins:
        sheet.declare("scenario procedure", _TWIN_NAMES, "Twins with a clear gap")
    for entry, is_twin in [*zip(entries, repeat(False)), *zip(twins, repeat(True))]:
        (scenario, name, procedure), result = entry, next(results)
        place = labels.index(scenario.label), names.index(name)
        role: Role = "claim" if name in scenario.promised and procedures is None else "finding"
        if is_twin:
            measured = best_selected(result)
            sheet.put(place, twin_selected=measured, twin_stages=Measured.mean(result["stages"]))
            judged.append(_decides(name, scenario.label, measured, procedure.alpha, role))
            continue
        measured, failed = best_lost(result), result["failed"]
        sheet.put(place, lost=measured, replications=measured.replications, failed=failed.sum())
        sheet.put(place, unfinished=(~result["finished"] & ~failed).sum())
        judged.append(_keeps(name, scenario.label, measured, procedure.alpha, role))
    for control, result in zip(controls, results, strict=True):
        (scenario, name, procedure), judge = control.entry, _decides if control.twin else _keeps
        measured = best_selected(result) if control.twin else best_lost(result)
        setting = f"{scenario.label}, {control.looks} looks"
        judged.append(judge(name, setting, measured, procedure.alpha, "control"))

    described = {entry.name: repr(entry.procedure) for entry in entries}
    settings = {"alpha": alpha, "stages": stages, "replications": replications}
    dataset = with_verdicts(
        sheet.dataset(refused), "stress", judged, seed, {**settings, "procedures": described}
    )
    sentences = findings(dataset, [entry.name for entry in entries]) + twin_findings(dataset)
    return dataset.assign_attrs(findings=json.dumps(sentences + json.loads(dataset.findings)))


def _keeps(name: str, setting: str, lost: Measured, alpha: float, role: Role) -> Cell:
    statement = f"{name} loses the best design at most α of the time"
    return Cell(statement, setting, lost, "at most", alpha, _MARGIN, role)


def _decides(name: str, setting: str, selected: Measured, alpha: float, role: Role) -> Cell:
    statement = f"{name} selects the best design in the twin with a clear gap"
    return Cell(statement, setting, selected, "at least", 1 - alpha, _MARGIN, role)


def _entries(
    scenarios: Sequence[Scenario], given: Mapping[str, Procedure] | None, alpha: float
) -> tuple[list[_Entry], list[str]]:
    """What is run, and a sentence on each procedure that refuses a problem."""
    chosen = dict(given or _procedures(alpha))
    bands = {name: each.band for name, each in chosen.items() if isinstance(each, Procedure)}
    refused = [
        sentence
        for problem in dict.fromkeys(scenario.problem for scenario in scenarios)
        for sentence in left_out_sentences(bands.items(), problem)
    ]
    entries = [
        _Entry(scenario, name, each)
        for scenario in scenarios
        for name, each in chosen.items()
        if given or scenario.for_all or name == "Anytime"
        if not (name in bands and refusal(bands[name], scenario.problem))
    ]
    if not entries:
        raise SettingError(f"there is nothing to check. {refused[0]}")
    if given is None:
        plain = Anytime(alpha=alpha, curvature=False)
        entries += [_Entry(scenario, _PLAIN, plain) for scenario in scenarios if scenario.curved]
    return entries, list(dict.fromkeys(refused))


def _twins(entries: Sequence[_Entry], ours: bool, looks: int, alpha: float) -> list[_Entry]:
    """Those of Anytime, if the procedures are `ours`, and otherwise those of all."""
    wanted = [entry for entry in entries if entry.name == "Anytime" or not ours]
    twin_of = {each: each.twin(looks, alpha) for each in {entry.scenario for entry in wanted}}
    return [e._replace(scenario=twin) for e in wanted if (twin := twin_of[e.scenario])]


def _controls(replications: int, *, twins: bool) -> list[_Control]:
    count = min(_CONTROL_REPLICATIONS, 5 * replications)
    tie = Scenario("tie, normal data", linear([0, 0], [1, 0]))
    unspent = Procedure(MCBBand(alpha=0.1, spending=False))
    found = [_Control(_Entry(tie, "SEIU-MCB with no spending across looks", unspent), count, 150)]
    rare = Scenario("tie, rare-event outputs, right", rare_event_outputs("max"))
    unguarded = Anytime(alpha=0.1, guards=False)
    found.append(_Control(_Entry(rare, "Anytime with no guards", unguarded), count, 10))
    if twins and (twin := tie.twin(60, 0.1)):
        timid = _Entry(twin, "Anytime with a band four times as wide", Procedure(_Timid(alpha=0.1)))
        found.append(_Control(timid, count, 60, twin=True))
    return found


def _procedures(alpha: float) -> dict[str, Procedure]:
    return {
        "Anytime": Anytime(alpha=alpha),
        "SEIU-MCB": SEIUMCB(alpha=alpha),
        "SEIU": SEIU(alpha=alpha),
        "KN++": KNPlusPlus(alpha=alpha, tolerance=0.05),
    }
