"""The regression of a run's outputs X on T, the input estimate that its own draws point to.

T may be singular, as when a value that is in the data has never been drawn. The runs then say
nothing of the slope in that direction, and this module keeps it from being taken as known.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsstats._core.arrays import (
    Array,
    block_diagonal,
    diagonal,
    independent,
    inner,
    null_directions,
    solve_semidefinite,
    take_rows,
)
from rsstats.estimators._moments import RunMoments, per_draw
from rsstats.inputs._input_model import Fit, joint_theta

_ROUNDING = 1e-14


class Unexplored(NamedTuple):
    """The directions in which the data vary and the runs have not, in the replications `rows`.

    `coordinates` (rows, d) marks a coordinate of θ for each direction. `projection` (rows, d, d)
    takes them out of a move in θ. `mass` (rows,) is about the share of the data that lie in them.
    """

    rows: Array
    coordinates: Array
    projection: Array
    mass: Array


class LeastSquares(NamedTuple):
    """The `slopes` (R, k, d), the residuals' sum of squares (R, k, k), and the `leverage` (R,)."""

    slopes: Array
    scatter: Array
    leverage: Array


class Regression:
    """Least squares from the running co-moments of (X, Z, θ̂), with T = θ̂ + Z/k̄."""

    def __init__(self, moments: RunMoments, fits: Sequence[Fit], runs: Array) -> None:
        self._moments, self._fits, self._runs = moments, fits, runs
        k, d = moments.offset.shape[1], sum(fit.theta.shape[1] for fit in fits)
        self._x, self._z, self._theta = slice(k), slice(k, k + d), slice(k + d, None)

    @cached_property
    def _per_draw(self) -> Array:
        return per_draw(self._fits, self._moments.draws, self._runs)

    def _moments_with_t(self, moments: Array) -> Array:
        """Along the last axis, moments of (X, Z, θ̂) become those of T."""
        inverse = self._per_draw[:, None, :]
        of_theta = moments[:, :, self._theta]
        if not inverse.all():  # θ̂ alone would be a regressor with next to no spread
            of_theta = of_theta * (inverse > 0)
        return of_theta + moments[:, :, self._z] * inverse

    @cached_property
    def drift(self) -> Array:
        """θ̂ − T̄ (R, d): how far the newest input estimate lies from the mean of those simulated."""
        mean = self._moments.mean
        return joint_theta(self._fits) - mean[:, self._theta] - mean[:, self._z] * self._per_draw

    @cached_property
    def _gram(self) -> Array:
        """S_TT (R, d, d), the centred sum of squares and products of T."""
        comoment, inverse = self._moments.comoment, self._per_draw[:, :, None]
        of_theta, of_z = (
            self._moments_with_t(comoment[:, part]) for part in (self._theta, self._z)
        )
        return (of_theta if inverse.all() else of_theta * (inverse > 0)) + of_z * inverse

    @cached_property
    def _floor(self) -> Array:
        """The spread of each coordinate of T that is not evidence of a slope.

        A constant T is a difference of terms that are not constant, so rounding leaves some. And
        where the draws themselves have not varied, T still varies with the number of draws.
        """
        moments = self._moments
        floor = 1e3 * _ROUNDING * diagonal(moments.comoment[:, self._theta, self._theta])
        floor += self._runs[:, None] * (_ROUNDING * moments.mean[:, self._theta]) ** 2
        if moments.draw_sums is not None:
            floor += 2 * np.abs(diagonal(self._gram)) * ~moments.varied_draws(self._fits)
        return floor

    @cached_property
    def unexplored(self) -> Unexplored:
        """The directions that the runs have not explored, among inputs that were drawn at all."""
        kept = independent(self._gram, self._floor)
        rows, size = np.empty(0, dtype=int), kept.shape[1]
        if not kept.all():
            cov = block_diagonal([fit.sample_cov for fit in self._fits])
            cov *= self._per_draw[:, :, None] > 0
            rows = np.flatnonzero((~kept & (diagonal(cov) > 0)).any(axis=1))
        if not len(rows):
            return Unexplored(rows, kept[rows], np.empty((0, size, size)), np.empty(0))
        gram, cov, drift = self._gram[rows], cov[rows], self.drift[rows, :, None]
        null = null_directions(gram, kept[rows], self._floor[rows])
        transposed = null.transpose(0, 2, 1)
        spread = transposed @ cov @ null
        noise = 1e-9 * diagonal(cov) + (_ROUNDING * joint_theta(self._fits)[rows]) ** 2
        floor = (transposed**2 @ noise[:, :, None])[:, :, 0]
        onto = null @ solve_semidefinite(spread, transposed, floor)
        coordinates = independent(spread, floor)
        mass = (drift * (onto @ drift)).sum(axis=(1, 2))
        found = Unexplored(rows, coordinates, np.eye(size) - cov @ onto, mass)
        return Unexplored(*(each[coordinates.any(axis=1)] for each in found))

    @cached_property
    def fitted(self) -> LeastSquares:
        """The least-squares fit of X on T.

        An unexplored direction is left out, so a value never drawn counts as an average one. The
        fit may then be exact on the values drawn and still wrong. So the variance that the
        regression explained is put back, in full once a run was due to fall in such a direction.
        """
        comoment = self._moments.comoment
        cross = self._moments_with_t(comoment[:, self._x])
        # One solve gives both the slopes and, in the last column, S_TT⁻¹ (θ̂ − T̄).
        right = np.concatenate([cross.T, self.drift.T[:, None]], axis=1).T.transpose(0, 2, 1)
        solved = solve_semidefinite(self._gram, right, self._floor)
        slopes = solved[:, :, :-1].transpose(0, 2, 1)
        explained, leverage = inner(slopes, cross), (self.drift * solved[:, :, -1]).sum(axis=1)
        # A regressor that was left out gets exactly 0, so without a 0 nothing is unexplored.
        if not solved[:, :, -1].all():
            rows, _, projection, mass = self.unexplored
            drift = projection @ self.drift[rows, :, None]
            leverage[rows] = (
                drift * solve_semidefinite(self._gram[rows], drift, self._floor[rows])
            ).sum(axis=(1, 2))
            slopes[rows] = slopes[rows] @ projection
            doubt = np.clip(take_rows(self._runs, rows) * mass, 0, 1)
            explained[rows] *= 1 - doubt[:, None, None]
        scatter = np.subtract(comoment[:, self._x, self._x], explained, out=explained)
        own = np.einsum("rii->ri", scatter)
        np.maximum(own, 0, out=own)  # an exact fit can round below 0
        return LeastSquares(slopes, scatter, np.maximum(leverage, 0))

    def curvature(self, rows: Array, gradient: Array) -> Array | None:
        """How the means bend in θ, in these replications, if third moments are kept.

        It is the upper triangle (rows, k, q) of Σ H Σ; see `_curvature`.
        """
        third = self._moments.third
        if third is None:
            return None
        mean, products = take_rows(self._moments.mean, rows), take_rows(third.products, rows)
        centred = take_rows(third.weighted, rows) - mean[:, :, None] * products[:, None, :]
        inverse = take_rows(self._per_draw, rows)[:, :, None]
        of_t = centred[:, self._theta] + centred[:, self._z] * inverse
        explained = inner(take_rows(gradient, rows), of_t.transpose(0, 2, 1))
        runs = np.maximum(take_rows(self._runs, rows), 1)
        return (centred[:, self._x] - explained) / runs[:, None, None]
