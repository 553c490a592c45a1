"""Selections that last: one writer at a time, and no data counted twice."""
