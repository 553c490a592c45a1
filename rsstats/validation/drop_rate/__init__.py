"""Proposition 2: the drop rate of least variance."""
