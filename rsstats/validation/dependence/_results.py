"""From what the replications showed to the check's figures, verdict cells and findings."""

from collections.abc import Mapping, Sequence

import xarray as xr

from rsstats.selection._diagnoses import FALSE_ALARM_RATE
from rsstats.validation.dependence._cases import DataCase
from rsstats.validation.dependence._measures import DIAGNOSED_SIZE, coverage
from rsstats.validation.harness._sheet import Sheet
from rsstats.validation.harness._stages import Sample
from rsstats.validation.harness._verdicts import Cell, Measured

COVARIANCES = ("independent", "long-run")
_MARGIN = 0.03


def tabulate_and_judge(
    cases: Sequence[DataCase],
    covered: Mapping[tuple[int, ...], Sample],
    flagged: Sequence[Measured],
    alpha: float,
    stages: int,
) -> tuple[xr.Dataset, list[Cell]]:
    """`covered` is by the positions of a case and of a covariance, and `flagged` by case."""
    sheet = Sheet(data=[case.label for case in cases], covariance=COVARIANCES)
    coverages = {
        "all_stages": "the band's coverage over all stages",
        "one_stage": f"coverage of a two-sided interval at stage {stages}",
    }
    sheet.declare("data covariance", coverages | {"failed": "failed replications"}, "Coverage")
    sheet.declare("data", {"flagged": f"flagged at {DIAGNOSED_SIZE} observations"}, "Diagnostics")
    cells, sentences, alarms, data_sets = [], [], 0, 0
    for c, case in enumerate(cases):
        figures = []
        for m, covariance in enumerate(COVARIANCES):
            found = {name: coverage(covered[c, m], name) for name in coverages}
            sheet.put((c, m), failed=covered[c, m].failed.sum(), **found)
            figures.append(f"{found['all_stages'].estimate:.1%} ± {found['all_stages'].se:.1%}")
            for name, text in coverages.items():
                # A wrong family's bias can fall on the side that a one-sided band does not test.
                one_sided = (
                    name == "all_stages" and case.roles[m] == "control" and "ρ" not in case.label
                )
                role = "finding" if one_sided else case.roles[m]
                statement = f"With the {covariance} covariance, {text} is at least 1 − α"
                cells.append(
                    Cell(statement, case.label, found[name], "at least", 1 - alpha, _MARGIN, role)
                )
        sheet.put(c, flagged=flagged[c])
        if case.assumptions_hold:
            alarms += flagged[c].hits or 0
            data_sets += flagged[c].replications or 0
        if not case.assumptions_hold and "ρ = 0.3" not in case.label:
            sentences.append(
                f"{case.label}: coverage over all stages is {figures[0]}, and {figures[1]} with "
                f"the long-run covariance; the target is {1 - alpha:.0%}."
            )
    false_alarms, rate = Measured.proportion(alarms, data_sets), FALSE_ALARM_RATE
    statement = "The diagnostics raise few false alarms"
    setting = "all cases with ρ = 0 and the right family"
    cells.append(Cell(statement, setting, false_alarms, "at most", rate, rate, cases[0].roles[0]))
    sentences.append(
        f"False alarms: {false_alarms.hits} in {false_alarms.replications:,} data sets."
    )
    return sheet.dataset(sentences), cells
