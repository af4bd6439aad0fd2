"""The deterministic rules. No such rule beats 2 - 2/(n + 1) on n items in full cost."""

from typing import Any

import numpy as np

from ...envs.core.game import Info
from ...envs.list_update.system import Order
from ...envs.tabled.game import TableGame
from ...policies.policy import Rule, Theorem

# For each item x, how often each other item has been requested since x last was, up to 2. An item
# that has not been requested yet has None.
Counts = tuple[tuple[int, ...] | None, ...]


class ListRule(Rule[TableGame]):
    """A rule that names the position to which the requested item moves."""

    def position(self, memory: Any, order: Order, item: int) -> int:
        """The item's new position, from 0."""
        raise NotImplementedError

    def choose(self, memory: Any, obs: np.ndarray | None, info: Info) -> int:
        order, item = self.game.configuration(info), info["request"]
        others = [each for each in order if each != item]
        others.insert(self.position(memory, order, item), item)
        return self.game.action_to(tuple(others))


class MoveToFront(ListRule):
    """Move the requested item to the front."""

    name = "move-to-front"

    def position(self, memory: None, order: Order, item: int) -> int:
        return 0

    def theorem(self) -> Theorem:
        return Theorem(2, 0, "adaptive", "Sleator, Tarjan (1985)")


class Transpose(ListRule):
    """Swap the requested item with the one ahead of it."""

    name = "transpose"

    def position(self, memory: None, order: Order, item: int) -> int:
        return max(0, order.index(item) - 1)


class Timestamp(ListRule):
    """Move the requested item in front of the first one that has been requested at most once since.

    An item stays where it is at its first request.
    """

    name = "timestamp"

    def first_memory(self) -> Counts:
        return (None,) * self.game.alphabet

    def position(self, memory: Counts, order: Order, item: int) -> int:
        now, since = order.index(item), memory[item]
        if since is None:
            return now
        return next((place for place in range(now) if since[order[place]] <= 1), now)

    def remember(self, memory: Counts, action: int, obs: np.ndarray | None, info: Info) -> Counts:
        item = info["request"]
        counts = [
            since and (*since[:item], min(2, since[item] + 1), *since[item + 1 :])
            for since in memory
        ]
        counts[item] = (0,) * len(memory)
        return tuple(counts)

    def theorem(self) -> Theorem:
        return Theorem(2, None, "adaptive", "Albers (1998)")
