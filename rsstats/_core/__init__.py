"""Basics that every package may use: arrays, state, arguments, errors, labels and workers.

A *replication* is one whole selection, and a *stage* is one batch of data and the runs that follow
it. Shapes count R replications, k designs, and d variables of a covariance.
"""
