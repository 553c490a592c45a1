"""Estimators of the designs' means, and the running state that they read."""
