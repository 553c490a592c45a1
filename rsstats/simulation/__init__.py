"""Models, their random streams and draws, gradients, and schedules of batch sizes."""
