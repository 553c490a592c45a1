"""How far from theory a measured covariance may be. The verdicts and the plots share these."""

# For a variance, as a share of its theoretical value.
MARGIN = 0.15
# For the worst entry of a matrix, as a share of the product of the two standard deviations.
MATRIX_MARGIN = 0.2
