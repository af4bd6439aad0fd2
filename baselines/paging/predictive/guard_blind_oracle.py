"""Guard around BlindOracle (Chen, Zhao, Zhang, Tang, Wang, Deng, 2025).

An eviction that finds no old page begins a phase: all cached pages become old, and all guards are
lifted. A page stops being old when it is requested or evicted. A miss on a page that was evicted
in this phase shows a wrong prediction: evict a random old page, and guard the requested one.
On any other miss, evict the furthest unguarded page. True predictions never lead to a guard.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiler import compiled
from ....envs.core.game import Info
from ....envs.core.rules import FREE
from ....envs.paging.rules import EMPTY
from ....policies.lottery import Lottery
from ....policies.policy import Theorem
from ..bounds import harmonic
from ..eviction import Slots, moved_last
from .predictive_rule import PredictiveRule, furthest
from .replays import furthest_slot, new_cache, random_slot, serve_from


class Phase(NamedTuple):
    order: Slots
    old: frozenset[int]  # Slots.
    unguarded: frozenset[int]  # Slots.
    evicted: frozenset[int]  # Pages.


class GuardBlindOracle(PredictiveRule):
    """Evict the furthest unguarded page, or a random old one after a wrong prediction."""

    name = "guard-blind-oracle"
    randomised = True

    def bound(self) -> Theorem:
        source = "Chen, Zhao, Zhang, Tang, Wang, Deng (2025)"
        return Theorem(2 * harmonic(self.k - 1) + 2, None, "oblivious", source, consistency=1)

    def first_memory(self) -> Phase:
        return Phase(self.first_order(), frozenset(), frozenset(), frozenset())

    def choose(self, memory: Phase, obs: np.ndarray | None, info: Info) -> int | Lottery:
        order, old, unguarded, evicted = self._at_eviction(memory)
        if info["request"] in evicted:
            return Lottery(sorted(old))
        return furthest(unguarded, order, info)

    def remember(self, memory: Phase, action: int, obs: np.ndarray | None, info: Info) -> Phase:
        order, old, unguarded, evicted = memory
        if info["forced"] == FREE:
            order, old, unguarded, evicted = self._at_eviction(memory)
            if info["request"] in evicted:
                unguarded -= {action}
            evicted |= {info["cache"][action]}
        return Phase(moved_last(order, action), old - {action}, unguarded, evicted)

    def renamed(self, memory: Phase, names: Sequence[int]) -> Phase:
        return memory._replace(evicted=frozenset(names[page] for page in memory.evicted))

    def _at_eviction(self, phase: Phase) -> Phase:
        if phase.old:
            return phase
        slots = frozenset(range(self.k))
        return Phase(phase.order, slots, slots, frozenset())

    def replay_with(
        self, requests: np.ndarray, predictions: np.ndarray, pages: int, seed: int
    ) -> np.ndarray:
        return _replay(requests, predictions, pages, self.k, seed)


@compiled
def _replay(
    requests: np.ndarray, predictions: np.ndarray, pages: int, k: int, seed: int
) -> np.ndarray:
    np.random.seed(seed)
    missed, cache = np.empty(len(requests), np.bool_), new_cache(pages, k)
    old, unguarded = np.zeros(k, np.bool_), np.zeros(k, np.bool_)
    evicted_in, phase = np.zeros(pages, np.int32), 0
    for t, page in enumerate(requests):
        slot = cache.slot_of[page]
        missed[t] = slot == EMPTY
        if missed[t]:
            if not old.any():
                old[:], unguarded[:], phase = True, True, phase + 1
            if evicted_in[page] == phase:
                slot = random_slot(old)
                unguarded[slot] = False
            else:
                slot = furthest_slot(cache, unguarded)
            if cache.page_in[slot] != EMPTY:
                evicted_in[cache.page_in[slot]] = phase
        old[slot] = False
        serve_from(cache, slot, page, predictions[t], t)
    return missed
