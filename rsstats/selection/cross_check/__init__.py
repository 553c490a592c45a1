"""The cross-check: whether a selection's choice holds on the data themselves, with no family."""

from rsstats.selection.cross_check._cross_check import can_cross_check, cross_check
from rsstats.selection.cross_check._findings import Check, CrossCheck

__all__ = ["Check", "CrossCheck", "can_cross_check", "cross_check"]
