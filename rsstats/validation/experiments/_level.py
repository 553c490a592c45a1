"""The level of the study files, at which the claims, the conclusions and the plots are stated."""

ALPHA = 0.1
