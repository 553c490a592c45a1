"""Gradients that do not come from the draws: central differences, and the user's own."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import Array, diagonal, matrix_root, ratio, zeros
from rsstats._core.errors import SimulatorError
from rsstats._core.folders import in_users_folder
from rsstats.inputs._input_model import Fit
from rsstats.simulation._model import Model

_STEP = 0.1


class Nudge(NamedTuple):
    """Two values of one input's θ, on either side of θ̂."""

    input: int
    above: Array
    below: Array


def steps_around(
    project: Callable[[Array], Array], theta: Array, cov: Array, size: float
) -> Iterator[tuple[Array, Array]]:
    """Pairs of θ, `size` standard deviations of D above and below `theta`, along a root of `cov`.

    Steps along the axes would leave the family when coordinates such as ξ and ξ² move together.
    """
    scale = np.sqrt(np.maximum(diagonal(cov), 0))
    root = matrix_root(ratio(cov, scale[:, :, None] * scale[:, None, :]))
    for column in np.moveaxis(root, 2, 0):
        step = size * scale * column
        if step.any():
            yield project(theta + step), project(theta - step)


def nudges(fits: Sequence[Fit]) -> list[Nudge]:
    """The moves in θ that central differences need: one for each direction in which D varies."""
    return [
        Nudge(s, *pair)
        for s, fit in enumerate(fits)
        for pair in steps_around(fit.project, fit.theta, fit.sample_cov, _STEP)
    ]


def analytic_gradient(model: Model, fits: Sequence[Fit], columns: Array, stage: int) -> Array:
    """The user's gradient at θ̂, for maximisation, of shape (R, k, d)."""
    assert callable(model.gradient)
    rows = len(fits[0].theta)
    gradient = zeros(rows, len(columns), model.theta_size)
    for k, design in enumerate(model.designs[column] for column in columns):
        place = f"for design {design!r} at stage {stage}"
        thetas = (fit.reported_theta().T.copy() for fit in fits)
        theta = {
            name: values[0] if len(values) == 1 else tuple(values)
            for name, values in zip(model.inputs, thetas, strict=True)
        }
        try:
            with in_users_folder():
                returned = model.gradient(design, theta)
        except Exception as error:
            raise SimulatorError(
                f"the gradient function raised {type(error).__name__} {place}: {error}"
            ) from error
        if not isinstance(returned, Mapping) or returned.keys() != theta.keys():
            raise SimulatorError(
                f"the gradient function must return a mapping with the keys {list(theta)} {place}"
            )
        for name, fit, part in zip(model.inputs, fits, model.theta_slices, strict=True):
            size = part.stop - part.start
            try:
                slopes = [returned[name]] if size == 1 else returned[name]
                slopes = [np.nan if np.ma.is_masked(slope) else slope for slope in slopes]
                block = np.array([np.broadcast_to(slope, rows) for slope in slopes], dtype=float).T
            except (TypeError, ValueError):
                block = np.empty(0)
            if block.shape != (rows, size) or not np.isfinite(block).all():
                raise SimulatorError(
                    f"the gradient function must give {size} finite value(s) for {name!r} {place}"
                )
            gradient[:, k, part] = fit.kept_gradient(block)
    return model.goal_sign * gradient
