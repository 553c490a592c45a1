"""The paper's conclusions from its experiments, each as cells and as a sentence."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from rsstats.validation.experiments._level import ALPHA
from rsstats.validation.harness._sentences import range_text
from rsstats.validation.harness._studies import StudyOutcome
from rsstats.validation.harness._verdicts import Cell, Measured, Sense, verdicts

# By experiment, problem, procedure and schedule.
Outcomes = Mapping[tuple[str, str, str, str], StudyOutcome]


class Conclusion(NamedTuple):
    """What the paper says, and the figure and bound by which we read its words."""

    experiment: str
    words: str
    figure: str
    sense: Sense
    target: float
    margin: float = 0.0

    @property
    def statement(self) -> str:
        return f"The paper: {self.words}"


_CORRECT_SELECTION = "correct selection"
_DIFFERENCE = "difference in correct selection"
_RATIO = "ratio of stages"
_TARGET, _HALFWAY = 1 - ALPHA, 1 - ALPHA / 2
_INPUT_UNCERTAINTY, _INVENTORY, _DROP_RATE = "input_uncertainty", "inventory", "optimal_drop_rate"
_FACTOR = "factor on the stages"

CONCLUSIONS = {
    "kn misses": Conclusion(
        _INPUT_UNCERTAINTY,
        "KN++ misses its target in every setting",
        _CORRECT_SELECTION,
        "at most",
        _TARGET,
    ),
    "mcb meets": Conclusion(
        _INPUT_UNCERTAINTY, "SEIU-MCB(IZ) meets the target", _CORRECT_SELECTION, "at least", _TARGET
    ),
    "mcb surer": Conclusion(
        _INPUT_UNCERTAINTY,
        "SEIU-MCB(IZ) is correct more often than KN++",
        _DIFFERENCE,
        "at least",
        0,
    ),
    "mcb sooner": Conclusion(
        _INPUT_UNCERTAINTY, "SEIU-MCB(IZ) mostly stops before KN++", _RATIO, "at most", 1
    ),
    "iz slower": Conclusion(
        _INPUT_UNCERTAINTY,
        "SEIU(IZ) needs far more stages than SEIU-MCB(IZ)",
        _RATIO,
        "at least",
        2,
    ),
    "iz overshoots": Conclusion(
        _INPUT_UNCERTAINTY,
        "SEIU(IZ) overshoots the target",
        _CORRECT_SELECTION,
        "at least",
        _HALFWAY,
    ),
    "overshoots": Conclusion(
        _INVENTORY,
        "on the inventory problems SEIU overshoots the target",
        _CORRECT_SELECTION,
        "at least",
        _HALFWAY,
    ),
    "slower": Conclusion(
        _INVENTORY,
        "on the inventory problems SEIU needs far more stages than SEIU-MCB",
        _RATIO,
        "at least",
        2,
    ),
    "closer": Conclusion(
        _INVENTORY,
        "SEIU-MCB is much closer to the target than SEIU is",
        _CORRECT_SELECTION,
        "at most",
        _HALFWAY,
    ),
    "later": Conclusion(
        _INVENTORY,
        "all four procedures stop later with four inputs than with two",
        _FACTOR,
        "at least",
        1,
    ),
    "threefold": Conclusion(
        _INVENTORY, "four inputs roughly triple SEIU's stages", _FACTOR, "equal", 3, 1
    ),
    "under double": Conclusion(
        _INVENTORY, "four inputs less than double SEIU-MCB's stages", _FACTOR, "at most", 2
    ),
    "robust": Conclusion(
        _INVENTORY,
        "more inputs slow SEIU-MCB less than SEIU",
        "ratio of their factors",
        "at most",
        1,
    ),
    "rises": Conclusion(
        _INVENTORY,
        "SEIU-MCB is correct more often with four inputs than with two",
        _DIFFERENCE,
        "at least",
        0,
    ),
    "beats none": Conclusion(
        _DROP_RATE,
        "the optimal drop rate stops sooner than a fixed one (here 0)",
        _RATIO,
        "at most",
        1,
    ),
    "beats half": Conclusion(
        _DROP_RATE,
        "the optimal drop rate stops sooner than a fixed one (here 0.5)",
        _RATIO,
        "at most",
        1,
    ),
    "still meets": Conclusion(
        _DROP_RATE,
        "the optimal drop rate still meets the target",
        _CORRECT_SELECTION,
        "at least",
        _TARGET,
    ),
    "less sure": Conclusion(
        _DROP_RATE,
        "the optimal drop rate is correct less often (Appendix C; section 7 says more)",
        _DIFFERENCE,
        "at most",
        0,
    ),
}

# A key of CONCLUSIONS, a setting, and the figure measured there.
Reading = tuple[str, str, Measured]


def conclusion_cells(outcomes: Outcomes) -> list[Cell]:
    readings = [*_input_uncertainty(outcomes), *_inventory(outcomes), *_drop_rates(outcomes)]
    return [
        Cell(each.statement, setting, measured, each.sense, each.target, each.margin, "finding")
        for name, each in CONCLUSIONS.items()
        for about, setting, measured in readings
        if about == name
    ]


def _by_setting(
    outcomes: Outcomes, experiment: str
) -> dict[tuple[str, str], dict[str, StudyOutcome]]:
    """The outcomes of each problem and schedule, by procedure."""
    found: dict[tuple[str, str], dict[str, StudyOutcome]] = {}
    for (name, problem, procedure, schedule), outcome in outcomes.items():
        if name == experiment:
            found.setdefault((problem, schedule), {})[procedure] = outcome
    return found


def _endings(labels: Iterable[str], start: str) -> list[str]:
    """What follows `start` in the procedures' labels that have it, such as "ε = 0.1"."""
    return list(
        dict.fromkeys(each.removeprefix(start) for each in labels if each.startswith(start))
    )


def _more_often(first: StudyOutcome, second: StudyOutcome) -> Measured:
    """The difference in correct selection, with Agresti and Caffo's error, which is never 0."""
    one, other = first.correct, second.correct
    variance, counts = 0.0, [each.replications or 0 for each in (one, other)]
    for each, count in zip((one, other), counts, strict=True):
        share = np.nan if each.hits is None else (each.hits + 1) / (count + 2)
        variance += share * (1 - share) / (count + 2)
    se = np.inf if np.isnan(variance) else float(np.sqrt(variance))
    return Measured(one.estimate - other.estimate, se, min(counts))


def _pooled(outcomes: Outcomes, experiment: str, name: str) -> Iterator[Reading]:
    """SEIU's correct selection over all settings, since each has few replications."""
    studies = [
        outcome.results[["correct", "finished"]]
        for (where, _, procedure, _), outcome in outcomes.items()
        if where == experiment and procedure.startswith("SEIU") and "MCB" not in procedure
    ]
    if studies:
        together = StudyOutcome(xr.concat(studies, "replication"))
        yield name, f"{len(studies)} settings together", together.correct


def _input_uncertainty(outcomes: Outcomes) -> Iterator[Reading]:
    for (_, schedule), ran in _by_setting(outcomes, _INPUT_UNCERTAINTY).items():
        for tolerance in _endings(ran, "KN++, "):
            setting = f"{tolerance}; {schedule}"
            kn, mcb = (ran[f"{name}, {tolerance}"] for name in ("KN++", "SEIU-MCB(IZ)"))
            yield "kn misses", setting, kn.correct
            yield "mcb meets", setting, mcb.correct
            yield "mcb surer", setting, _more_often(mcb, kn)
            yield "mcb sooner", setting, mcb.stages.divided_by(kn.stages)
            if seiu := ran.get(f"SEIU(IZ), {tolerance}"):
                yield "iz slower", setting, seiu.stages.divided_by(mcb.stages)
    yield from _pooled(outcomes, _INPUT_UNCERTAINTY, "iz overshoots")


def _inventory(outcomes: Outcomes) -> Iterator[Reading]:
    settings = _by_setting(outcomes, _INVENTORY)
    labels = (label for ran in settings.values() for label in ran)
    for ending in _endings(labels, "SEIU-MCB"):  # without a tolerance, and with one
        seiu, mcb = f"SEIU{ending}", f"SEIU-MCB{ending}"
        for (problem, schedule), ran in settings.items():
            yield "closer", f"{problem}; {mcb}; {schedule}", ran[mcb].correct
            if seiu in ran:
                ratio = ran[seiu].stages.divided_by(ran[mcb].stages)
                yield "slower", f"{problem}; {seiu}; {schedule}", ratio
        for schedule in dict.fromkeys(schedule for _, schedule in settings):
            two, four = (ran for (_, where), ran in settings.items() if where == schedule)
            factors = {
                k: four[k].stages.divided_by(two[k].stages) for k in (seiu, mcb) if k in four
            }
            for procedure, factor in factors.items():
                setting = f"{procedure}; {schedule}"
                yield "later", setting, factor
                yield "threefold" if procedure == seiu else "under double", setting, factor
            yield "rises", f"{mcb}; {schedule}", _more_often(four[mcb], two[mcb])
            if seiu in factors:
                yield "robust", f"{mcb}; {schedule}", factors[mcb].divided_by(factors[seiu])
    yield from _pooled(outcomes, _INVENTORY, "overshoots")


def _drop_rates(outcomes: Outcomes) -> Iterator[Reading]:
    for place, ran in _by_setting(outcomes, _DROP_RATE).items():
        setting, optimal = "; ".join(place), ran["SEIU-MCB, optimal η"]
        yield "beats none", setting, optimal.stages.divided_by(ran["SEIU-MCB, η = 0"].stages)
        yield "beats half", setting, optimal.stages.divided_by(ran["SEIU-MCB"].stages)
        yield "still meets", setting, optimal.correct
        yield "less sure", f"{setting}; against η = 0.5", _more_often(optimal, ran["SEIU-MCB"])


def conclusion_sentences(dataset: xr.Dataset) -> Iterator[str]:
    """Whether we see each conclusion, from the verdicts on its cells."""
    table = verdicts(dataset)
    for each in CONCLUSIONS.values():
        if each.experiment not in dataset["experiment"].values:
            continue
        cells = table[table["statement"] == each.statement]
        if cells.empty:
            yield f"{each.statement}. Not tested here: SEIU needs more stages than were allowed."
            continue
        seen, against, open_ = (
            int((cells["verdict"] == verdict).sum())
            for verdict in ("holds", "fails", "inconclusive")
        )
        if seen and against:
            answer = "We see it only in some settings, and the opposite in others"
        elif seen:
            answer = "We see it" + " where we can tell" * bool(open_)
        else:
            answer = "We do not see it" if against else "We cannot tell"
        counts = {"for": seen, "against": against, "inconclusive": open_}
        tally = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
        figures = range_text(
            cells["estimate"], ".3f" if each.figure in (_CORRECT_SELECTION, _DIFFERENCE) else ".2f"
        )
        yield f"{each.statement}. {answer}: the {each.figure} is {figures} (cells: {tally})."
