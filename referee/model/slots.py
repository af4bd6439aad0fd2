"""Counts states that differ only in which slot holds which page as one. There are up to k! of each.

The first that is found stands for the others. That is sound if the policy treats slots alike.
A baseline or the built-in network may promise so. A user's function of the observation is asked
about every order of the slots in every state that is explored, which proves it by induction: the
states that are left out choose alike, and so lead only to reorderings of explored ones.
"""

import functools
import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...envs.core.costs import Exact
from ...envs.core.protocols import HasInterchangeableSlots
from ...errors import CannotProve
from ...policies.adapters.functions import FunctionRule
from ...policies.policy import MemorylessPolicy, Rule
from ...policies.validation import is_built_in
from ...policies.wrappers.greedy import Greedy
from .state_graph import StateGraph, packed

MAX_ORDERS = math.factorial(7)


class SlotsMatter(CannotProve):
    """The policy chooses otherwise when the same pages are in other slots."""


def slots_may_be_alike(rule: Rule) -> bool:
    game = rule.game
    if not (is_built_in(type(game)) and isinstance(game, HasInterchangeableSlots)):
        return False
    if "candidates" in game.visible:  # Then an action is no slot.
        return False
    slots, _ = game.action_features or (0, 0)
    return rule.ignores_slot_order or (
        _reads_only_the_observation(rule) and math.factorial(min(slots, 20)) <= MAX_ORDERS
    )


def _reads_only_the_observation(rule: Rule) -> bool:
    if isinstance(rule, Greedy):
        return _reads_only_the_observation(rule.inner)
    return isinstance(rule, MemorylessPolicy) or (isinstance(rule, FunctionRule) and rule.symmetric)


class SlotOrders:
    """Tells which positions and states are reorderings of each other.

    Attributes:
        caches: For each position, the page in each slot.
        orders: Those in which the policy must choose alike. Slot j gets slot `order[j]`'s page.
    """

    def __init__(self, rule: Rule, graph: StateGraph) -> None:
        self._rule, self._graph = rule, graph
        self.caches: list[list[int]] = []
        self._sorted: list[bytes] = []  # Each position, with its pages in order of their names.
        self._moved_to: list[list[int]] = []  # Where that puts each slot.
        self._seen: set[Hashable] = set()
        slots = range(graph.actions)
        if not rule.ignores_slot_order:
            self.orders = list(itertools.permutations(slots))[1:]
        else:  # A network's rounding favours the first of equal scores, which this shows.
            self.orders = [tuple(reversed(slots))] if rule.observes else []
        self._order_array = np.array(self.orders)
        self._in_each_order = functools.lru_cache(graph.actions)(self._moved)

    def sorted_position(self, position: int) -> bytes:
        if position >= len(self._sorted):
            game: Any = self._graph.game
            state = self._graph.restored(range(len(self._sorted), len(self._graph))).state
            self.caches += game.configurations(state).tolist()
            self._moved_to += game.sort_slots(state).tolist()
            self._sorted += [row.tobytes() for row in packed(state)]
        return self._sorted[position]

    def key(self, position: int, memory: Any) -> Hashable:
        """A key that all reorderings of a state share."""
        key = self.sorted_position(position)
        return key, self._rule.reordered(memory, self._moved_to[position])

    def to_try(self, memory: Any, observation: np.ndarray) -> np.ndarray | None:
        """The observation in each of `orders`, unless one of its reorderings has been tried."""
        assert self._graph.game.action_features
        slots, features = self._graph.game.action_features
        rows, shared = observation[: slots * features], observation[slots * features :]
        rows = rows.reshape(slots, features)
        key = memory, shared.tobytes(), *sorted(row.tobytes() for row in rows)
        if key in self._seen:
            return None
        self._seen.add(key)
        reordered = np.tile(observation, (len(self.orders), 1))
        reordered[:, : rows.size] = rows[self._order_array].reshape(len(self.orders), -1)
        return reordered

    def in_each_order(self, choice: dict[int, Exact]) -> list[dict[int, Exact]]:
        """The same choice among the pages, for each of `orders`."""
        return self._in_each_order(*choice.items())

    def _moved(self, *choice: tuple[int, Exact]) -> list[dict[int, Exact]]:
        return [{order.index(slot): prob for slot, prob in choice} for order in self.orders]
