"""The draws that a stage's runs consumed, and the sums that are made of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rsstats._core.arrays import Array, inner, zeros
from rsstats.inputs._input_model import Fit
from rsstats.simulation._draws import Variates

_TERMS_AT_ONCE = 200_000


@dataclass(frozen=True)
class SeenDraws:
    """Which of a stage's variates the runs consumed.

    Run r consumed the first `counts[s, r]` variates of input s, in the design that drew most.
    `counts` (S, runs, R) may have axes of length 1. `present` (runs, R) marks the runs that count.
    """

    variates: Variates
    counts: Array
    present: Array
    fits: Sequence[Fit]

    def totals(self) -> Array:
        """The number of draws of each input, (R, S)."""
        return (self.counts * self.present).sum(axis=1).T

    def scores(self) -> Array:
        """Z (R, d, runs): the sum of `Fit.scores` over each run's draws."""
        return summed_scores(self.variates, self.counts, [fit.scores for fit in self.fits]).T

    def feature_sums(self) -> Array:
        """The sums that show in which directions the draws have varied, (R, d, d + 1).

        Each input's diagonal block sums u uᵀ, for u the `Fit.features` of each draw. The last
        column sums u.
        """
        model, counts = self.variates.model, self.counts * self.present
        total = zeros(self.variates.shape[1], model.theta_size, model.theta_size + 1)
        for s, (fit, part) in enumerate(zip(self.fits, model.theta_slices, strict=True)):
            for values, used in _in_pieces(self.variates, s, counts[s]):
                terms = fit.features(values)
                if used is not None:
                    terms *= used[..., None]
                terms = terms.reshape(-1, *terms.shape[2:]).transpose(1, 2, 0)
                total[:, part, part] += inner(terms, terms)
                total[:, part, -1] += terms.sum(axis=2)
        return total

    def consumed(self, s: int) -> tuple[Array, Array]:
        """Input s's variates (R, runs, draws), and which of them each run consumed."""
        counts = np.broadcast_to(self.counts[s] * self.present, self.variates.shape)
        made = [self.variates.take(s, k).T for k in range(int(counts.max()))]
        variates = np.stack(made, axis=2) if made else np.empty((*counts.T.shape, 0), dtype=int)
        return variates, np.arange(len(made)) < counts.T[:, :, None]


def summed_scores(
    variates: Variates, counts: Array, scorers: Sequence[Callable[[Array], Array]]
) -> Array:
    """Z, of shape (runs, d, R): each run's sum of scores, over its first `counts` draws."""
    total = np.zeros((variates.shape[0], variates.model.theta_size, variates.shape[1]))
    for s, part in enumerate(variates.model.theta_slices):
        for values, used in _in_pieces(variates, s, counts[s]):
            terms = scorers[s](values)
            if used is not None:
                terms = terms * used[..., None]
            summed = terms[0] if len(terms) == 1 else terms.sum(axis=0)
            total[:, part] += summed.transpose(0, 2, 1)
    return total


def _in_pieces(variates: Variates, s: int, counts: Array) -> Iterator[tuple[Array, Array | None]]:
    """Input s's variates (draws, runs, R) in pieces, with a mask if some were not consumed."""
    part = variates.model.theta_slices[s]
    size = variates.shape[0] * variates.shape[1] * max(part.stop - part.start, 1)
    most, step = int(counts.max()), max(_TERMS_AT_ONCE // size, 1)
    for start in range(0, most, step):
        made = [variates.take(s, k) for k in range(start, min(start + step, most))]
        values = made[0][None] if len(made) == 1 else np.stack(made)
        used = start + np.arange(len(made))[:, None, None] < counts if counts.min() < most else None
        yield values, used
