"""The exact coverage of trace-driven selection, and the stages that it takes."""
