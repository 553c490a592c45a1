"""Estimators of the designs' means, and the running state that they read.

An `Estimator` turns the `Evidence` of one *stage* (a batch of data and the runs that follow it)
into an `Estimate`. A *look* is a stage at which a band compares the estimates. Their covariance has
two parts: input uncertainty (IU), from estimating θ, and simulation uncertainty (SU).

- Shapes count R replications, k designs that are still simulated, S inputs, d coordinates of θ,
  and q = d(d + 1)/2 pairs of those coordinates.
- N_s is the observations of input s so far, and M the runs of each surviving design.
- X is one run's outputs, and θ̂ the input estimate that the run was made under.
- Z is the sum of that run's scores: D(ξ) − θ̂ for each draw ξ, in an exponential family.
- T = θ̂ + Z/k̄, with k̄ the mean number of draws a run, is the θ that the run's own draws point to.
  T̄ is its mean over the runs, and S_TT its centred sum of squares and products.
"""
