"""Procedures: `Method`, their common form, and one file for each kind."""
