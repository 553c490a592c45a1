"""Input families, their running fits, and diagnostics of the data.

An *input* is a random quantity whose distribution is estimated from data. Its parameter is a mean,
θ = E D(ξ), of a known statistic D of one observation ξ. So θ̂ is the mean of D over the N
observations so far, and Σ is the covariance of D. I is the Fisher information of one observation.

Shapes count R replications, n observations in a batch, and d coordinates of one input's θ.
"""
