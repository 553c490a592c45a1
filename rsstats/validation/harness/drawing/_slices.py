"""Choosing the part of a dataset to draw, and naming it."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rsstats._core import plot_style
from rsstats._core.arguments import one_of, suggestion
from rsstats._core.errors import SettingError

if TYPE_CHECKING:
    import xarray as xr


def require_check(dataset: Any, check: str) -> "xr.Dataset":
    """The dataset, unless it is not the result of this check."""
    if getattr(dataset, "attrs", {}).get("check") != check:
        raise SettingError(f"this plot needs the dataset of rs.validation.check_{check}")
    return dataset


def slice_at(dataset: "xr.Dataset", check: str, **chosen: Any) -> "xr.Dataset":
    """The dataset of this check at the chosen labels. None is the first, or the last stage.

    For a problem with an empirical input, those are the first schedule and last stage that it ran.
    """
    require_check(dataset, check)
    positions = {}
    for name, label in chosen.items():
        labels = dataset[name].values.tolist()
        if label is None:
            positions[name] = -1 if name == "stage" else 0
        elif label in labels:
            positions[name] = labels.index(label)
        else:
            raise SettingError(f"unknown {name} {label!r}; {suggestion(label, labels)}")
    if "problem" in positions and "empirical_stage" in dataset:
        own = dataset.isel(problem=positions["problem"])
        if own.empirical_stage.notnull():
            ran = {
                "schedule": own.replications.notnull(),
                "stage": own.stage == own.empirical_stage,
            }
            unchosen = (name for name in ran if name in chosen and chosen[name] is None)
            positions |= {name: int(ran[name].values.argmax()) for name in unchosen}
    return dataset.isel(positions)


def problems_to_show(dataset: "xr.Dataset", problems: Sequence[str]) -> tuple[str, str | None]:
    """The last of these problems that has only families, and the last that has an empirical input.

    If they are all of one kind, it is the last of all, and None.
    """
    stages = dataset.get("empirical_stage")
    empirical = [p for p in problems if stages is not None and stages.sel(problem=p).notnull()]
    plain = [p for p in problems if p not in empirical]
    return (plain[-1], empirical[-1]) if plain and empirical else (problems[-1], None)


def measured_along(data: "xr.Dataset", dim: str, name: str) -> list[tuple[int, str, "xr.Dataset"]]:
    """The position, safe label and data of each entry along `dim` for which `name` was measured."""
    slices = ((k, data.isel({dim: k})) for k in range(data.sizes[dim]))
    return [
        (k, short_label(one[dim].item()), one) for k, one in slices if one[name].notnull().any()
    ]


def short_label(label: Any) -> str:
    """A user's label, shortened and safe to draw."""
    return plot_style.literal(textwrap.shorten(str(label), 60, placeholder="..."))


def setting_text(data: "xr.Dataset") -> str:
    """The problem, the schedule and, if one was chosen, the stage."""
    stage = "" if data["stage"].ndim else f", stage {data['stage'].item()}"
    return f"{short_label(data['problem'].item())}, {data['schedule'].item()} batches{stage}"


def with_labels(dataset: "xr.Dataset", **labels: Any) -> "xr.Dataset":
    """The part with these labels, which keeps their dimensions. None chooses all."""
    for dim, label in labels.items():
        if label is not None:
            known = dataset[dim].values.tolist() if dim in dataset.dims else []
            dataset = dataset.sel({dim: [one_of(dim, label, known)]})
    return dataset
