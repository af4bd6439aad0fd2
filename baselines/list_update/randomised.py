"""The randomised rules. Both flip all their coins before the first request."""

import itertools
from typing import NamedTuple

import numpy as np

from ...envs.core.game import Info
from ...envs.list_update.system import Order
from ...envs.tabled.game import TableGame
from ...policies.lottery import Lottery
from ...policies.policy import Theorem
from .deterministic import Counts, ListRule, Timestamp

Bits = tuple[int, ...]  # One for each item.


class Bit(ListRule):
    """Give each item a random bit. Flip it at each request, and move to the front if it is 1."""

    name = "bit"
    randomised = True

    def first_memory(self) -> Lottery:
        return Lottery(list(itertools.product((0, 1), repeat=self.game.alphabet)))

    def position(self, memory: Bits, order: Order, item: int) -> int:
        return order.index(item) if memory[item] else 0

    def remember(self, memory: Bits, action: int, obs: np.ndarray | None, info: Info) -> Bits:
        return tuple(bit ^ (item == info["request"]) for item, bit in enumerate(memory))

    def theorem(self) -> Theorem:
        return Theorem(1.75, None, "oblivious", "Reingold, Westbrook, Sleator (1994)")


class Drawn(NamedTuple):
    """The memory of the rule that COMB has drawn. The other field is None."""

    bits: Bits | None
    counts: Counts | None


class Comb(ListRule):
    """Follow BIT with probability 4/5, and otherwise TIMESTAMP."""

    name = "comb"
    randomised = True

    def __init__(self, game: TableGame) -> None:
        super().__init__(game)
        self._bit, self._timestamp = Bit(game), Timestamp(game)

    def first_memory(self) -> Lottery:
        by_bits = [Drawn(bits, None) for bits in self._bit.first_memory().outcomes]
        by_counts = Drawn(None, self._timestamp.first_memory())
        return Lottery([*by_bits, by_counts], [4] * len(by_bits) + [len(by_bits)])

    def position(self, memory: Drawn, order: Order, item: int) -> int:
        if memory.bits is not None:
            return self._bit.position(memory.bits, order, item)
        assert memory.counts is not None
        return self._timestamp.position(memory.counts, order, item)

    def remember(self, memory: Drawn, action: int, obs: np.ndarray | None, info: Info) -> Drawn:
        return Drawn(
            memory.bits and self._bit.remember(memory.bits, action, obs, info),
            memory.counts and self._timestamp.remember(memory.counts, action, obs, info),
        )

    def theorem(self) -> Theorem:
        return Theorem(1.6, None, "oblivious", "Albers, von Stengel, Werchner (1995)")
