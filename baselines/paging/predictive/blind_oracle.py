"""BlindOracle (Lykouris and Vassilvitskii, 2018; Wei, 2020): Belady's rule on the predictions.

It is optimal if they are true. But a page that is wrongly expected soon keeps its slot for ever,
while two others take turns in another, so its ratio has no bound.
"""

import math

import numpy as np

from ....compiler import compiled
from ....envs.core.game import Info
from ....envs.paging.rules import EMPTY
from ....policies.policy import Theorem
from ..eviction import Slots, moved_last
from .predictive_rule import PredictiveRule, furthest
from .replays import furthest_slot, new_cache, serve_from


class BlindOracle(PredictiveRule):
    """Evict the page predicted furthest ahead. Memory: the slots in order of use."""

    name = "blind-oracle"

    def bound(self) -> Theorem:
        return Theorem(math.inf, None, "oblivious", "Wei (2020)", consistency=1)

    def first_memory(self) -> Slots:
        return self.first_order()

    def choose(self, memory: Slots, obs: np.ndarray | None, info: Info) -> int:
        return furthest(range(self.k), memory, info)

    def remember(self, memory: Slots, action: int, obs: np.ndarray | None, info: Info) -> Slots:
        return moved_last(memory, action)

    def replay_with(
        self, requests: np.ndarray, predictions: np.ndarray, pages: int, seed: int
    ) -> np.ndarray:
        return _replay(requests, predictions, pages, self.k)


@compiled
def _replay(requests: np.ndarray, predictions: np.ndarray, pages: int, k: int) -> np.ndarray:
    missed = np.empty(len(requests), np.bool_)
    cache, every_slot = new_cache(pages, k), np.ones(k, np.bool_)
    for t, page in enumerate(requests):
        missed[t] = cache.slot_of[page] == EMPTY
        slot = furthest_slot(cache, every_slot) if missed[t] else cache.slot_of[page]
        serve_from(cache, slot, page, predictions[t], t)
    return missed
