"""Basics that every package may use: arrays, state, arguments, errors, labels and workers."""
