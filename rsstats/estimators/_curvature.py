"""Third moments of the runs, which show how the means bend in θ without any extra run.

With Z a run's summed score and e its residual from the regression, E[e Z Zᵀ] = Σ H Σ, where H is
the Hessian of the mean in θ and Σ the inverse information.
"""

import functools
from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array, inner, take_columns, zeros
from rsstats._core.state import state_field
from rsstats.simulation._model import Model


@functools.cache
def upper_triangle(size: int) -> tuple[Array, Array, Array]:
    """The pairs a ≤ b, and how many times each occurs in a symmetric matrix."""
    a, b = np.triu_indices(size)
    return a, b, 2.0 - (a == b)


@dataclass(frozen=True)
class ThirdMoments:
    """Sums over the runs of Z_a Z_b, for the q pairs a ≤ b of the model's `curved_coordinates`.

    `products` (R, q) sums them alone. `weighted` (R, k + 2d, q) sums them times each of X − offset,
    Z and θ̂, the variables of `RunMoments`.
    """

    products: Array = state_field("replication", "pair", key="products")
    weighted: Array = state_field("replication", "design+", "pair", key="weighted")

    @classmethod
    def start(cls, model: Model, rows: int) -> "ThirdMoments":
        pairs = len(upper_triangle(len(model.curved_coordinates))[0])
        return cls(
            zeros(rows, pairs), zeros(rows, len(model.designs) + 2 * model.theta_size, pairs)
        )

    def add(self, table: Array, theta: Array, curved: Array) -> "ThirdMoments":
        """Add the runs of `table` (R, k + d, runs), which is 0 where a run does not count."""
        (rows, width, runs), dimension = table.shape, len(curved)
        scores, start = table[:, width - theta.shape[1] :], 0
        if dimension < theta.shape[1]:
            scores = take_columns(scores, curved, 1)
        products = np.empty((rows, self.products.shape[1], runs), order="F")
        for a in range(dimension):
            end = start + dimension - a
            np.multiply(scores[:, a, None], scores[:, a:], out=products[:, start:end])
            start = end
        total, weighted = products.sum(axis=2), np.empty(self.weighted.shape, order="F")
        inner(table, products, out=weighted[:, :width])
        np.multiply(theta[:, :, None], total[:, None, :], out=weighted[:, width:])
        weighted += self.weighted
        return ThirdMoments(self.products + total, weighted)
