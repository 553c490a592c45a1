"""The plot of one selection. It lives beside `Result`, whose `plot` method draws it."""

from rsstats.selection._plot import plot_trace

__all__ = ["plot_trace"]
