"""Test problems whose true means, gradients and covariances are known."""

from rsstats.problems._catalogue import linear, production_inventory, quadratic, queue

__all__ = ["linear", "production_inventory", "quadratic", "queue"]
