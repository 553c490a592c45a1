"""A file goes on with the band that it began with, though a default has changed since.

A program that says `Anytime()` meant another band when it wrote its file. It gets that band back.
"""

from collections.abc import Mapping
from typing import Any

from rsstats._storage.datasets import differences
from rsstats._storage.defaults import (
    changed_defaults,
    has_earlier_defaults,
    held_parts,
    with_earlier_defaults,
)
from rsstats.procedures._method import Method
from rsstats.procedures._settings import method_settings, with_new_arguments


def as_stored(method: Method[Any], stored: Mapping[str, Any]) -> Method[Any]:
    """The method, or a copy with the earlier defaults if that is nearer to the stored settings.

    The caller still compares the settings, and refuses any difference that is left.
    """

    def distance(candidate: Method[Any]) -> int:
        known = with_new_arguments(stored, candidate)
        return len(list(differences(known, method_settings(candidate))))

    earlier = with_earlier_defaults(method)
    return method if earlier is method else min(method, earlier, key=distance)


def earlier_band_note(used: Method[Any], given: Method[Any] | None) -> str:
    """What to tell a user who did not ask for the earlier band and has it, or else nothing."""
    for part in () if used is given else held_parts(used):
        if has_earlier_defaults(part):
            changes = changed_defaults(type(part)).items()
            settings = ", ".join(f"{name}={each.before!r}" for name, each in changes)
            return (
                f"This goes on with the earlier anytime band, which it began with ({settings}). "
                "A fresh start gets the new band by default."
            )
    return ""
