"""How far from normal the errors may be. The verdicts and the plots share this."""

# The Kolmogorov distance: the largest error in any probability.
MARGIN = 0.05
