"""What a band may not conclude while a selection is young.

It is young while its runs, or some input's observations, are too few for a rare event to have
shown itself.
"""

import math

import numpy as np

from rsstats._core.arrays import Array
from rsstats.estimators._evidence import Evidence
from rsstats.theory import pair_variances


def mature_count(alpha: float) -> int:
    """The runs or observations by which an event of 1% has shown itself, but for α."""
    return math.ceil(100 * math.log(1 / alpha))


def is_young(alpha: float, observations: Array, runs: Array) -> Array:
    """By replication (R,)."""
    enough = mature_count(alpha)
    return (runs < enough) | (observations < enough).any(axis=1)


def flat_pairs(alpha: float, evidence: Evidence) -> Array | None:
    """The pairs (R, k, k) that get an infinite width, or None if there are none.

    An empirical input draws nothing beyond its data. So two designs that differ only in a rare
    event have a constant difference until one is observed, and that is no evidence while young.
    """
    if not evidence.model.has_empirical:
        return None
    if not (young := is_young(alpha, evidence.observations, evidence.runs)).any():
        return None
    flat = pair_variances(evidence.output_scatter[0]) == 0
    flat &= young[:, None, None] & ~np.eye(flat.shape[1], dtype=bool)
    return flat if flat.any() else None
