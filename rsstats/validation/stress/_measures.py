"""How often a study lost the best design, and the sentences that tell the worst cases."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsstats.validation.harness._verdicts import Measured, verdicts


def best_lost(result: xr.Dataset) -> Measured:
    """A failed replication counts as a loss, since leaving it out would flatter the procedure."""
    lost = result["best_eliminated"] | result["failed"]
    return Measured.proportion(int(lost.sum()), lost.size)


def best_selected(result: xr.Dataset) -> Measured:
    """A replication that is undecided at the last stage has not."""
    selected = result["finished"] & result["correct"] & ~result["failed"]
    return Measured.proportion(int(selected.sum()), selected.size)


def findings(dataset: xr.Dataset, names: Sequence[str]) -> list[str]:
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


def twin_findings(dataset: xr.Dataset) -> list[str]:
    if "twin_selected" not in dataset:
        return []
    sentences = []
    for name in dataset["procedure"].values:
        twins = dataset.sel(procedure=name).dropna("scenario", subset=["twin_selected"])
        if count := twins.sizes["scenario"]:
            worst = twins.isel(scenario=int(twins["twin_selected"].values.argmin()))
            sentences.append(
                f"In {count} twins with a clear gap, {name} selects the best design least often in "
                f"{worst['scenario'].item()} ({worst['twin_selected']:.1%} ± "
                f"{worst['twin_selected_se']:.1%})."
            )
    return sentences
