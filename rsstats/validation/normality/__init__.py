"""The Lindeberg-Feller theorem behind Theorem 3: the estimated differences become normal."""
