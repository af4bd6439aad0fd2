"""Marking, whose ratio is k (Karlin, Manasse, Rudolph, Sleator, 1988).

Mark each page when it is requested, and on a miss evict an unmarked page. If all are marked, a new
phase begins: unmark them all first. No page is missed twice in a phase, so a phase has at most k
misses, and it costs the optimum at least one.
"""

import numpy as np

from ....compiler import compiled
from ....envs.core.game import Info
from ....policies.lottery import Lottery
from ....policies.policy import Theorem
from ..bounds import by_phases
from ..eviction import Eviction

Marks = frozenset[int]


class Marking(Eviction):
    """Evict the first unmarked page. Memory: the marked slots."""

    name = "marking"

    def bound(self) -> Theorem:
        return by_phases(self.game, self.k, "Karlin, Manasse, Rudolph, Sleator (1988)")

    def first_memory(self) -> Marks:
        return frozenset(range(self.k))  # So the first miss begins a phase.

    def choose(self, memory: Marks, obs: np.ndarray | None, info: Info) -> int | Lottery:
        return self.unmarked(memory)[0]

    def remember(self, memory: Marks, action: int, obs: np.ndarray | None, info: Info) -> Marks:
        marked = memory if info["hit"] else self.marked_at_miss(memory)
        return marked | {action}

    def marked_at_miss(self, marked: Marks) -> Marks:
        """A miss that finds every page marked unmarks them all."""
        return frozenset() if len(marked) == self.k else marked

    def unmarked(self, marked: Marks) -> list[int]:
        """The slots that a miss may evict from."""
        marked = self.marked_at_miss(marked)
        return [slot for slot in range(self.k) if slot not in marked]

    @staticmethod
    @compiled
    def compiled_replay(
        requests: np.ndarray, pages: int, k: int, lead: int, seed: int
    ) -> np.ndarray:
        missed = np.empty(lead + len(requests), np.bool_)
        slot_of, page_in = np.zeros(pages, np.int32), np.full(k, -1, np.int32)
        marked, first = np.zeros(k, np.bool_), 0  # All slots before `first` are marked.
        for t in range(len(missed)):
            page = t if t < lead else requests[t - lead]
            missed[t] = page_in[slot_of[page]] != page
            if missed[t]:
                while first < k and marked[first]:
                    first += 1
                if first == k:
                    for slot in range(k):
                        marked[slot] = False
                    first = 0
                slot_of[page], page_in[first] = first, page
            marked[slot_of[page]] = True
        return missed
