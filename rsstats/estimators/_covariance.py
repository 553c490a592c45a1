"""The covariance of estimated means by its source, and as a labelled dataset."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rsstats._core.arrays import Array, semidefinite
from rsstats._core.errors import SettingError
from rsstats.estimators._evidence import Estimate
from rsstats.estimators._input_error import InputError, InputWeights
from rsstats.simulation._model import Model
from rsstats.theory import difference_cov

if TYPE_CHECKING:
    import xarray as xr

PAIR = ("design", "other")


def pair_coords(model: Model, columns: Array) -> dict[str, Array]:
    return dict.fromkeys(PAIR, model.design_labels.coordinate[columns])


@dataclass(frozen=True, eq=False)
class Covariance:
    """An estimate's covariance, apart from the evidence behind it. `su` is the simulation part."""

    model: Model
    columns: Array
    input_error: InputError
    input_weights: InputWeights
    su: Array

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        evidence = estimate.evidence
        return cls(
            evidence.model,
            evidence.columns,
            evidence.input_error,
            estimate.both_weights,
            estimate.su,
        )

    def by_input(self) -> Iterator[Array]:
        return self.input_error.cov_by_input(self.input_weights)

    def total(self) -> Array:
        return self.input_error.cov(self.input_weights) + self.su if self.model.inputs else self.su


def covariance_dataset(
    covariance: Covariance, reference: Any = None, *, measured: bool = False
) -> "xr.Dataset":
    """The covariance and its parts, averaged over the leading axis if there are several rows.

    A `measured` part may be nothing but rounding error, as after an exact fit, and is mended.
    """
    import xarray as xr

    model, columns = covariance.model, covariance.columns
    by_input = np.zeros((len(model.inputs), len(columns), len(columns)))
    for s, part in enumerate(covariance.by_input()):
        by_input[s] = part.mean(axis=0)
    su, totals, weights = covariance.su.mean(axis=0), covariance.total(), covariance.input_weights
    parts = covariance.input_error.unspanned_by_input(weights).values()
    unspanned = sum((part.mean(axis=0) for part in parts), np.zeros_like(su))
    if reference is not None:
        k = _column_of(model, columns, reference)
        by_input, su, totals, unspanned = (
            np.delete(np.delete(difference_cov(matrix, k), k, axis=-1), k, axis=-2)
            for matrix in (by_input, su, totals, unspanned)
        )
        columns = np.delete(columns, k)
    spanned = by_input.sum(axis=0) - unspanned
    if measured:
        su = semidefinite(su)
        for part in by_input:
            part[:] = semidefinite(part)
    iu = by_input.sum(axis=0)
    dataset = xr.Dataset(
        {
            "iu": (PAIR, iu, {"long_name": "input part"}),
            "su": (PAIR, su, {"long_name": "simulation part"}),
            "total": (PAIR, iu + su, {"long_name": "covariance"}),
            "iu_by_input": (("input", *PAIR), by_input, {"long_name": "input part, by input"}),
        },
        coords=pair_coords(model, columns) | {"input": np.array(list(model.inputs), dtype=str)},
    )
    if model.has_empirical:
        empirical = [cov is not None for cov in covariance.input_error.unspanned]
        dataset["iu_spanned"] = PAIR, spanned, {"long_name": "input part that the features span"}
        dataset["iu_unspanned"] = PAIR, iu - spanned, {"long_name": "the rest of the input part"}
        dataset["spanned_weight"] = "input", weights.spanned.mean(axis=0)
        dataset["unspanned_weight"] = "input", weights.unspanned.mean(axis=0) * empirical
    if len(totals) > 1:
        dataset["total_se"] = PAIR, totals.std(axis=0, ddof=1) / np.sqrt(len(totals))
    return dataset


def _column_of(model: Model, columns: Array, reference: Any) -> int:
    position = model.design_labels.position(reference, "reference design")
    if position not in columns:
        raise SettingError(f"the reference design {reference!r} fell before the last stage")
    return int(np.flatnonzero(columns == position)[0])
