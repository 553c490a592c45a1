"""Proposition 1 and Lemma 1: the exact tail bounds hold, and how loose they are."""
