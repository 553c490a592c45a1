"""Trace-driven selection: elimination on trials, which are runs on the recorded observations."""
