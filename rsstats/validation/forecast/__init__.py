"""`plan` forecasts the stages that a selection takes."""
