"""What the checks of all claims share. Nothing here imports a claim's folder.

A *stage* is one batch of data and the simulation runs that follow it. A *look* is a stage at which
designs may be eliminated. A *band* gives each pair of designs a width, and at a look a design is
eliminated if it trails another by more than their width. A *replication* is one whole selection on
fresh data, and a *block* is a set of replications that run together as one array.

Where a loop fills in a `Sheet`, one letter is a position on one of its dimensions: `p` the problem,
`h` the schedule, `e` the estimator, `b` the band or bound, `r` the drop rate and `t` the stage.
"""
