"""Inputs that go together, which only the trace-driven check can keep together."""

import functools
from collections.abc import Sequence

import numpy as np

from rsstats._core.arrays import Array
from rsstats.selection.cross_check._records import OrderedRecord


def on_shared_rows(
    records: Sequence[OrderedRecord], groups: Sequence[Sequence[int]]
) -> list[OrderedRecord]:
    """The records, each group of inputs with only the rows that all of them have.

    Filling the others at random would weaken the very dependence that is in question.
    """
    kept = list(records)
    for group in groups:
        rows = [each for s in group if (each := records[s].rows) is not None]
        if len(rows) < len(group):
            continue
        keys = np.unique(np.concatenate(rows), axis=0, return_inverse=True)[1].ravel()
        own = np.split(keys, np.cumsum([len(each) for each in rows])[:-1])
        if len(shared := functools.reduce(np.intersect1d, own)):
            for s, each in zip(group, own, strict=True):
                kept[s] = records[s].at(np.isin(each, shared))
    return kept


def stay_together(groups: Sequence[Sequence[int]], sizes: Sequence[int], draws: Array) -> bool:
    """Whether a trial reads each group side by side: equally long records, drawn equally often.

    `draws` (3, S) are the least, mean and most of a run.
    """
    return all(
        sizes[s] == sizes[first] and (draws[:, s] == draws[:, first]).all()
        for first, *others in groups
        for s in others
    )
