"""What a band may not conclude while a selection is young.

It is young while its runs, or some input's observations, are too few for a rare event to have
shown itself.
"""

import math

import numpy as np

from rsstats._core.arrays import Array
from rsstats.bands._band import Band
from rsstats.estimators._evidence import Evidence
from rsstats.estimators._input_error import Pairs
from rsstats.theory import pair_variances


def mature_count(alpha: float) -> int:
    """The runs or observations by which an event of 1% has shown itself, but for α."""
    return math.ceil(100 * math.log(1 / alpha))


def is_young(alpha: float, observations: Array, runs: Array) -> Array:
    """By replication (R,)."""
    enough = mature_count(alpha)
    return (runs < enough) | (observations < enough).any(axis=1)


def flat_pairs(band: Band, evidence: Evidence, pairs: Pairs | None = None) -> Array | None:
    """Which of the `pairs`, or of all (R, k, k), get an infinite width. None if none does.

    Two designs that differ only in a rare event have a constant difference until a run meets one,
    and that is no evidence while young. A band without guards minds it only with an empirical
    input, which draws nothing beyond its data.
    """
    if not (band.requirements().guards or evidence.model.has_empirical):
        return None
    if not (young := is_young(band.alpha, evidence.observations, evidence.runs)).any():
        return None
    scatter = evidence.output_scatter[0]
    if pairs is None:
        flat = pair_variances(scatter) == 0
        flat &= young[:, None, None] & ~np.eye(flat.shape[1], dtype=bool)
    else:
        flat = (pairs.variances(scatter) == 0) & pairs.pick(young) & (pairs.first != pairs.second)
    return flat if flat.any() else None
