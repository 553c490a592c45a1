"""Lemma 1, Theorem 2 and the anytime band: each band covers as often as it promises."""
