"""Theorem 3: the covariance of the estimated differences."""
