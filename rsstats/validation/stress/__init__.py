"""The best design survives ties, skewness, rare events and curvature."""
