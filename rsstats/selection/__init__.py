"""Procedures, the stage step that runs them, and live selections with their results."""
