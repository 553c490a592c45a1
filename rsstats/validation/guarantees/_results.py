"""The figures on stopping stages, and the findings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rsstats import theory
from rsstats.validation.guarantees._cases import Case
from rsstats.validation.harness._problems import is_tied
from rsstats.validation.harness._sentences import range_text
from rsstats.validation.harness._studies import StudyOutcome, cut_short_sentence
from rsstats.validation.harness._verdicts import Measured

STOPPING = {
    "earliest_stop": "earliest stop",
    "mean_stop": "mean stop",
    "latest_stop": "latest stop",
    "likely_bound": "max τ_bj",
    "mean_bound": "α + max τ_ij",
    "paper_bound": "the paper's τ*",
    "tolerance_bound": "Corollary 2's bound",
}


def stopping_row(
    outcome: StudyOutcome, bounds: theory.StoppingBounds | None, tolerance: float | None
) -> dict[str, Measured | float]:
    if bounds is None or outcome.cut_short:
        return {}
    stages = outcome.without_failures("stages")
    row = {f"{name}_bound": value for name, value in bounds._asdict().items()}
    if not tolerance:
        del row["tolerance_bound"]
    return row | {
        "earliest_stop": stages.min(),
        "mean_stop": outcome.stages,
        "latest_stop": stages.max(),
    }


def findings(
    dataset: xr.Dataset,
    cases: Mapping[Any, Case],
    outcomes: Mapping[Any, StudyOutcome],
    too_slow: Mapping[str, float],
) -> list[str]:
    sentences = []
    for label in dataset["procedure"].values:
        lost = dataset[["best_elimination", "best_elimination_upper", "alpha"]].sel(procedure=label)
        if lost["best_elimination"].notnull().any():
            worst = lost.isel(lost["best_elimination"].argmax(...))
            rate, upper, alpha = (float(each) for each in worst.data_vars.values())
            sentences.append(
                f"{label} lost the best design in {rate:.1%} of replications at worst, on "
                f"{worst['problem'].item()} (upper 95% limit {upper:.1%}; α = {alpha:g})."
                if rate
                else f"{label} never lost the best design (upper 95% limit {upper:.1%} in each "
                f"setting; α = {alpha:g})."
            )
    bounded = np.isfinite(dataset["paper_bound"].values)
    if bounded.any():
        mean, paper, likely = (
            dataset[name].values[bounded] for name in ("mean_stop", "paper_bound", "likely_bound")
        )
        sentences.append(
            f"SEIU's mean stopping stage was {range_text(mean / paper, '.2f')} times the paper's "
            f"τ*, which equalled the proved max τ_bj in {(paper == likely).sum()} of {len(paper)} "
            "settings. The two agree whenever σ and L obey the triangle inequality, as true "
            "standard deviations and gradients do."
        )
    sentences += [
        f"On {name}, SEIU was left out where it would not finish in time: "
        + (f"it needs about {stages:,.0f} stages or more." if stages < np.inf else "it has no end.")
        for name, stages in too_slow.items()
    ]
    ending = [
        outcomes[key]
        for key, case in cases.items()
        if case.procedure.tolerance or not is_tied(case.problem)
    ]
    if ending:
        aside = " Ties without a tolerance, which never end, are not counted."
        sentences.append(cut_short_sentence(ending) + aside * (len(ending) < len(cases)))
    return sentences
