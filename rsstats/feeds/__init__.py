"""Feeding a saved selection: one writer at a time, no data lost, and none counted twice.

`Feed` is the way in, for Python and for the commands alike. This file imports nothing, since the
commands need `_errors` before they load anything slow.

A *source* is one file, table or list of batches, and a *delivery* is all the sources of one call. A
value's *key* is its date or label. A *part* is a stretch of consecutive values that one source
added. `_repeats` decides what was fed before: `_matching` and `_parts` find equal values,
`_suspects` judges them, and `_entries` is what gets saved. Gaps and totals depend on the rows
of earlier files, so `_logs` keeps and matches those rows instead.
"""
