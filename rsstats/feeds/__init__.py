"""Feeding a saved selection: one writer at a time, no data lost, and none counted twice.

`Feed` is the way in, for Python and for the commands alike. This file imports nothing, since the
commands need `_errors` before they load anything slow.
"""
