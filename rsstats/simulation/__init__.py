"""Models, their random streams and draws, gradients, and schedules of batch sizes.

A *stage* is one batch of data and the runs that follow it. A *run* gives one output of one design,
and a *draw* is one value of an input that the run asks for. A *replication* is one whole selection;
a study makes many at once. A *habit* is something that a simulator does besides returning its
output, such as using a global generator or changing its design.

Shapes count R replications, k designs that are still simulated, S inputs, and d coordinates of θ,
the inputs' parameters. In loops, `s` numbers an input and `row` a replication.
"""
