"""The Monte Carlo engine, and measures of what it returns.

A *study* runs one procedure on one problem many times. Each time is a *replication*, which goes
through *stages* (a batch of data and the runs that follow it) until it stops. A *block* is the
replications that run together, as one task. A *grid* has a study, or *cell*, for every problem,
procedure and schedule of a study file.
"""
