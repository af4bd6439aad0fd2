"""What the paging baselines share."""

import functools
from collections.abc import Callable

import numpy as np

from ...compiler import Tiered
from ...compiler.on_lists import on_lists
from ...envs.paging.compaction import PAGES_PER_REQUEST, compacted
from ...envs.paging.game import Paging
from ...envs.paging.variant import PagingVariant
from ...errors import InputError
from ...policies.policy import Rule, Theorem
from .bounds import without_choice

Slots = tuple[int, ...]
# From (requests, pages, k, lead, seed) to a miss flag for each request. Pages 0..lead-1 are
# requested first and get flags too, so that a warm start needs no code of its own.
# Replays that pair `slot_of` with `page_in` leave an evicted page's entry stale: a page is cached
# only if its slot still holds it. Unsigned indices spare Numba its test for negative ones.
Replay = Callable[[np.ndarray, int, int, int, int], np.ndarray]
ALLOWANCE = 50_000  # Requests, for each replay. Most interpret one in about a microsecond.


class Eviction(Rule[Paging]):
    """A rule that names the slot to evict. It reads the info and never the observation.

    `remember` is told the slot that holds the request afterwards, on hits and cold misses too.
    A warm start is as if pages 0..k-1 had been requested in that order.
    """

    symmetric = True
    compiled_replay: Replay | None = None

    def __init__(self, game: Paging) -> None:
        super().__init__(game)
        if game.offered:
            raise InputError(f"{self.name} chooses among all slots, so leave out candidates.")
        self.k = game.k

    def theorem(self) -> Theorem | None:
        if isinstance(self.game, PagingVariant):  # There the classics serve only for comparison.
            return None
        return without_choice(self.game) or self.bound()

    def bound(self) -> Theorem | None:
        """The theorem where choices matter: more than k pages, and an optimum of several slots."""
        return None

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss, if there is a faster way to tell than stepping."""
        replay, pages = type(self).compiled_replay, self.game.pages
        if replay is None:
            return None
        requests = np.ascontiguousarray(requests, np.int32)
        if requests.view(np.uint32).max(initial=0) >= pages:  # Compiled code checks no index.
            raise InputError(f"Every request must be a page from 0 to {pages - 1:,}.")
        lead = self.k if self.game.warm else 0
        requests, pages = compacted(requests, pages, self.k)
        return tiered(replay)(requests, pages, self.k, lead, int(seed) % (2**32 - 1))[lead:]

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        missed = self.missed(requests, seed)
        return None if missed is None else self.game.miss_cost(requests, missed)


@functools.cache
def tiered(replay: Replay) -> Tiered[[np.ndarray, int, int, int, int], np.ndarray]:
    """The replay, which is not compiled until a process has given it enough to do."""
    replay_on_lists = on_lists(replay)

    def interpreted(requests: np.ndarray, pages: int, k: int, lead: int, seed: int) -> np.ndarray:
        return np.array(replay_on_lists(requests.tolist(), pages, k, lead, seed), bool)

    def work(requests: np.ndarray, pages: int, k: int, lead: int, seed: int) -> int:
        return len(requests) + k + pages // PAGES_PER_REQUEST

    return Tiered(interpreted, replay, work, ALLOWANCE)


def without(items: tuple[int, ...], item: int) -> tuple[int, ...]:
    if item not in items:
        return items
    place = items.index(item)
    return items[:place] + items[place + 1 :]


def moved_last(items: tuple[int, ...], item: int) -> tuple[int, ...]:
    return (*without(items, item), item)
