"""What the verdicts of one check, or of several, come to."""

from collections import Counter
from dataclasses import dataclass

import xarray as xr

# What a cell's verdict is called in each role.
WORDS = {
    "claim": {"holds": "holds", "fails": "fails", "inconclusive": "inconclusive"},
    "control": {"fails": "caught", "holds": "missed", "inconclusive": "inconclusive"},
    "finding": {"holds": "met", "fails": "not met", "inconclusive": "inconclusive"},
}


@dataclass(frozen=True)
class CheckOutcome:
    """What some checks come to. `counts` holds their cells by (role, verdict)."""

    counts: Counter[tuple[str, str]]

    @property
    def failed(self) -> bool:
        """Whether a claim failed or a control was missed. Findings never fail the suite."""
        return bool(self.counts["claim", "fails"] or self.counts["control", "holds"])

    @property
    def verdict(self) -> str:
        """One of "fails", "inconclusive", "holds", "findings only" and "skipped"."""
        if self.failed:
            return "fails"
        if self.counts["claim", "inconclusive"] or self.counts["control", "inconclusive"]:
            return "inconclusive"
        if self.counts["claim", "holds"]:
            return "holds"
        return "findings only" if self.counts.total() else "skipped"

    def tally(self, role: str) -> dict[str, int]:
        """The number of a role's cells under each word that occurs."""
        counts = {word: self.counts[role, verdict] for verdict, word in WORDS[role].items()}
        return {word: count for word, count in counts.items() if count}

    def __str__(self) -> str:
        parts = [
            f"{role}s: " + ", ".join(count_with_word(count, word) for word, count in tally.items())
            for role in WORDS
            if (tally := self.tally(role))
        ]
        return "; ".join(parts) or "nothing was checked"


def count_with_word(count: int, word: str) -> str:
    """As in "1 holds", "3 hold" and "3 caught"."""
    return f"{count:,} {word if count == 1 else word.removesuffix('s')}"


def outcome(*datasets: xr.Dataset) -> CheckOutcome:
    """The outcome of one check, or of several together."""
    counts: Counter[tuple[str, str]] = Counter()
    for dataset in datasets:
        roles, verdicts = (dataset[f"cell_{name}"].values.tolist() for name in ("role", "verdict"))
        counts.update(zip(roles, verdicts, strict=True))
    return CheckOutcome(counts)
