"""The Monte Carlo engine, and measures of what it returns."""
