"""Theorem 1 and Corollaries 1 and 2: what the procedures select, and when they stop."""
