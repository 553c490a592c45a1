"""Input families, their running fits, and diagnostics of the data."""
