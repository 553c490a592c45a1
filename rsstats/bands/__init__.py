"""Confidence bands for the differences between designs."""
