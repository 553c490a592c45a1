"""Estimates with 95% intervals, one row a case and one marker a series."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from rsstats._core.plot_style import COLOURS, MARKERS, literal
from rsstats.validation.harness.drawing._slices import legend_above


def dot_rows(ax: Axes, values: xr.DataArray, errors: xr.DataArray) -> None:
    """`values` and their standard `errors` have dimensions (row, series)."""
    rows, series = (values[dim].values for dim in values.dims)
    offsets = np.linspace(-0.27, 0.27, len(series)) if len(series) > 1 else [0.0]
    for k, (label, offset) in enumerate(zip(series, offsets, strict=True)):
        if np.isfinite(values[:, k]).any():
            ax.errorbar(
                values[:, k],
                np.arange(len(rows)) + offset,
                xerr=1.96 * errors[:, k],
                fmt=MARKERS[k % len(MARKERS)],
                color=COLOURS[k % len(COLOURS)],
                ms=3.5,
                lw=1,
                label=literal(label)[:40],
            )
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    ax.set_yticks(range(len(rows)), [literal(row) for row in rows], fontsize="small")
    ax.set_ylim(len(rows) - 0.5, -0.5)
    legend_above(ax, 3)
