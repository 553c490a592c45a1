"""Third moments of the runs, which show how the means bend in θ without any extra run.

With Z a run's summed score and e its residual from the regression, E[e Z Zᵀ] = Σ H Σ, where H is
the Hessian of the mean in θ and Σ the inverse information.
"""

from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array, inner, pair_products, take_columns, upper_triangle, zeros
from rsstats._core.state import state_field
from rsstats.simulation._model import Model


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
        width = table.shape[1]
        scores = table[:, width - theta.shape[1] :]
        if len(curved) < theta.shape[1]:
            scores = take_columns(scores, curved, 1)
        products = pair_products(scores)
        total, weighted = products.sum(axis=2), np.empty(self.weighted.shape, order="F")
        inner(table, products, out=weighted[:, :width])
        np.multiply(theta[:, :, None], total[:, None, :], out=weighted[:, width:])
        weighted += self.weighted
        return ThirdMoments(self.products + total, weighted)
