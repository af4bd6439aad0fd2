"""W-TinyLFU (Einziger, Friedman, Manes, 2017), with exact counts in place of a sketch.

Every missed page is loaded into a window, an LRU list of k/100 slots, at least one. The page that
it pushes out competes with the oldest page on probation in the main cache: it takes that page's
place only if it has had more requests. A hit on probation protects a page, and the protected LRU
list has four fifths of the main cache. Counts stop at 15, and are halved every 10k requests.

A sketch would hash the pages' ids, and so the misses would depend on how the pages are named.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiler import compiled, inlined
from ....envs.core.game import Info
from ....envs.core.rules import FREE
from ..eviction import Eviction, moved_last, without
from .queues import NOWHERE, Pages, move, new_rings, oldest, renamed_pages

WINDOW, PROBATION, PROTECTED = range(1, 4)
MOST_REQUESTS, PERIOD_PER_SLOT = 15, 10


@inlined
def list_sizes(k: int) -> tuple[int, int]:
    """The most pages in the window, and the most that are protected."""
    window = max(1, k // 100)
    return window, 4 * (k - window) // 5


class Lists(NamedTuple):
    window: Pages
    probation: Pages
    protected: Pages
    counts: frozenset[tuple[int, int]]  # Each page whose count is not 0, with that count.
    since_halving: int


class WTinyLFU(Eviction):
    """Evict the less requested of the window's oldest page and the main cache's."""

    name = "w-tinylfu"

    def first_memory(self) -> Lists:
        memory = Lists((), (), (), frozenset(), 0)
        for page in range(self.k if self.game.warm else 0):
            memory = self._after(memory, page)
        return memory

    def choose(self, memory: Lists, obs: np.ndarray | None, info: Info) -> int:
        counts, evicted = dict(memory.counts), memory.window[0]
        if memory.probation and counts.get(evicted, 0) > counts.get(memory.probation[0], 0):
            evicted = memory.probation[0]
        return info["cache"].index(evicted)

    def remember(self, memory: Lists, action: int, obs: np.ndarray | None, info: Info) -> Lists:
        if info["forced"] == FREE:
            evicted = info["cache"][action]
            memory = memory._replace(
                window=without(memory.window, evicted), probation=without(memory.probation, evicted)
            )
        return self._after(memory, info["request"])

    def renamed(self, memory: Lists, names: Sequence[int]) -> Lists:
        window, probation, protected = (renamed_pages(pages, names) for pages in memory[:3])
        counts = frozenset((names[page], count) for page, count in memory.counts)
        return Lists(window, probation, protected, counts, memory.since_halving)

    def _after(self, memory: Lists, page: int) -> Lists:
        """The lists after a request for a page that is cached or has a free slot."""
        window, probation, protected = memory[:3]
        most_in_window, most_protected = list_sizes(self.k)
        if page in probation or page in protected:
            probation, protected = without(probation, page), moved_last(protected, page)
        else:
            window = moved_last(window, page)
        if len(window) > most_in_window:
            window, probation = window[1:], (*probation, window[0])
        if len(protected) > most_protected:
            protected, probation = protected[1:], (*probation, protected[0])
        counts = dict(memory.counts)
        counts[page] = min(counts.get(page, 0) + 1, MOST_REQUESTS)
        since_halving = (memory.since_halving + 1) % (PERIOD_PER_SLOT * self.k)
        if since_halving == 0:
            counts = {each: count // 2 for each, count in counts.items() if count > 1}
        return Lists(window, probation, protected, frozenset(counts.items()), since_halving)

    @staticmethod
    @compiled
    def compiled_replay(
        requests: np.ndarray, pages: int, k: int, lead: int, seed: int
    ) -> np.ndarray:
        """A count is halved only when it is read, as often as that was due since it was written."""
        missed = np.empty(lead + len(requests), np.bool_)
        rings, (most_in_window, most_protected) = new_rings(pages), list_sizes(k)
        length, counts, periods = rings.length, np.zeros(pages, np.int8), np.zeros(pages, np.int32)
        for t in range(len(missed)):
            page, period = t if t < lead else requests[t - lead], t // (PERIOD_PER_SLOT * k)
            found = rings.queue_of[page]
            missed[t] = found == NOWHERE
            if missed[t] and length[WINDOW] + length[PROBATION] + length[PROTECTED] == k:
                evicted = oldest(rings, WINDOW)
                if length[PROBATION] > 0:
                    rival = oldest(rings, PROBATION)
                    count = halved(counts[evicted], period - periods[evicted])
                    if count > halved(counts[rival], period - periods[rival]):
                        evicted = rival
                move(rings, evicted, NOWHERE)
            move(rings, page, PROTECTED if found in (PROBATION, PROTECTED) else WINDOW)
            if length[WINDOW] > most_in_window:
                move(rings, oldest(rings, WINDOW), PROBATION)
            if length[PROTECTED] > most_protected:
                move(rings, oldest(rings, PROTECTED), PROBATION)
            counts[page] = min(halved(counts[page], period - periods[page]) + 1, MOST_REQUESTS)
            periods[page] = period
        return missed


@inlined
def halved(count: int, times: int) -> int:
    return count >> min(times, 63)  # A longer shift is undefined in compiled code.
