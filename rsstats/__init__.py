"""Ranking and selection under input uncertainty."""
