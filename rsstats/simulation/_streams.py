"""Random streams, each keyed by what it is for. There is no global state."""

import enum
import secrets
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsstats._core.arguments import whole


class Purpose(enum.IntEnum):
    """The first part of a stream's key. Saved selections depend on these numbers."""

    DATA = 0
    DRAWS = 1
    NOISE = 2
    DATA_SIZES = 3
    RUN_SIZES = 4
    RUN_SEEDS = 5
    FOREIGN = 6
    REPLAY_NOISE = 7
    METHOD = 8


@dataclass(frozen=True)
class Streams:
    """The streams of one block of replications. A live selection is block 0."""

    seed: int
    block: int = 0

    def rng(self, purpose: Purpose, stage: int, *key: int) -> np.random.Generator:
        return np.random.Generator(self.bits(purpose, stage, *key))

    def bits(self, purpose: Purpose, stage: int, *key: int) -> np.random.BitGenerator:
        # The words of SeedSequence(seed, spawn_key=...), which is twice as slow to make itself.
        words = np.array((*self._seed_words, purpose, self.block, stage, *key), dtype=np.uint32)
        return np.random.SFC64(np.random.SeedSequence(words))

    @cached_property
    def _seed_words(self) -> list[int]:
        count = max(-(-self.seed.bit_length() // 32), 4)
        return [self.seed >> 32 * k & 0xFFFFFFFF for k in range(count)]


def chosen_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one that the result will record."""
    return secrets.randbits(63) if seed is None else whole("seed", seed, least=0)
