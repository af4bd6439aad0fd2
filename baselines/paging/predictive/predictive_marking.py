"""Marking that evicts the unmarked page predicted furthest ahead.

Like any marking algorithm, it has ratio k. With true predictions it never evicts a page that the
phase still needs, so it misses only the clean pages: those not cached as the phase began. The
optimum has at least half as many misses.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....compiler import compiled
from ....envs.core.game import Info
from ....envs.core.rules import FREE
from ....envs.paging.rules import EMPTY
from ....policies.lottery import Lottery
from ....policies.policy import Theorem
from ..bounds import by_phases
from ..eviction import Slots, moved_last
from .predictive_rule import PredictiveRule, furthest
from .replays import furthest_slot, new_cache, random_slot, serve_from


class Phase(NamedTuple):
    order: Slots
    unmarked: frozenset[int]  # Slots.
    evicted: tuple[tuple[int, int], ...]  # Each page evicted in it, with its chain's length then.


class PredictiveMarking(PredictiveRule):
    """Evict the furthest unmarked page.

    A clean miss opens a *chain* of length 1, and a miss on a page that was evicted in this phase
    adds 1 to the chain that evicted it. Subclasses stop trusting the predictions in long chains.
    """

    name = "predictive-marking"

    def bound(self) -> Theorem:
        marking = by_phases(self.game, self.k, "Torng (1998): it is a marking algorithm")
        return replace(marking, consistency=2)

    def longest_trusted_chain(self) -> float:
        return math.inf

    def first_memory(self) -> Phase:
        return Phase(self.first_order(), frozenset(), ())

    def choose(self, memory: Phase, obs: np.ndarray | None, info: Info) -> int | Lottery:
        order, unmarked, evicted = self._at_eviction(memory)
        if _chain_length(evicted, info) <= self.longest_trusted_chain():
            return furthest(unmarked, order, info)
        return Lottery(sorted(unmarked))

    def remember(self, memory: Phase, action: int, obs: np.ndarray | None, info: Info) -> Phase:
        order, unmarked, evicted = memory
        if info["forced"] == FREE:
            order, unmarked, evicted = self._at_eviction(memory)
            evicted = (*evicted, (info["cache"][action], _chain_length(evicted, info)))
        return Phase(moved_last(order, action), unmarked - {action}, evicted)

    def renamed(self, memory: Phase, names: Sequence[int]) -> Phase:
        return memory._replace(evicted=tuple((names[page], n) for page, n in memory.evicted))

    def replay_with(
        self, requests: np.ndarray, predictions: np.ndarray, pages: int, seed: int
    ) -> np.ndarray:
        trusted = float(self.longest_trusted_chain())
        return _replay(requests, predictions, pages, self.k, trusted, seed)

    def _at_eviction(self, phase: Phase) -> Phase:
        """If every page is marked, a new phase begins."""
        return phase if phase.unmarked else Phase(phase.order, frozenset(range(self.k)), ())


def _chain_length(evicted: tuple[tuple[int, int], ...], info: Info) -> int:
    return dict(evicted).get(info["request"], 0) + 1


@compiled
def _replay(
    requests: np.ndarray, predictions: np.ndarray, pages: int, k: int, trusted: float, seed: int
) -> np.ndarray:
    np.random.seed(seed)
    missed, cache = np.empty(len(requests), np.bool_), new_cache(pages, k)
    unmarked, phase = np.zeros(k, np.bool_), 0
    evicted_in, chain_of = np.zeros(pages, np.int32), np.zeros(pages, np.int32)
    for t, page in enumerate(requests):
        slot = cache.slot_of[page]
        missed[t] = slot == EMPTY
        if missed[t]:
            if not unmarked.any():
                unmarked[:], phase = True, phase + 1
            length = chain_of[page] + 1 if evicted_in[page] == phase else 1
            slot = furthest_slot(cache, unmarked) if length <= trusted else random_slot(unmarked)
            if cache.page_in[slot] != EMPTY:
                evicted_in[cache.page_in[slot]], chain_of[cache.page_in[slot]] = phase, length
        unmarked[slot] = False
        serve_from(cache, slot, page, predictions[t], t)
    return missed
