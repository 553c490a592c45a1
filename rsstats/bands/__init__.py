"""Confidence bands for the differences between designs.

A *band* gives a width w_ij around each estimated difference δ̂_ij. At a *look*, a stage after the
warm-up, design i falls if it trails some j by more than w_ij.

- `_exact`: the band of SEIU (sequential elimination under input uncertainty).
- `_mcb`: that of SEIU-MCB (multiple comparisons with the best), which is asymptotic.
- `_anytime`: an asymptotic band that holds at all stages together.
- `_kn`: the region of KN (Kim and Nelson), which ignores input uncertainty.

Shapes count R replications, K designs of which k are still simulated, S inputs, and d coordinates
of θ. `rsstats.theory` defines the other symbols.
"""
