"""BlindOracle among the layered candidates, after Chen, Zhao, Tang, Wang and Deng (2026).

Its cache is always one that an optimal solution for the requests so far can end with. Belady's
rule has such caches too, so true predictions give the optimum.

Its ratio is k. The top layers that have one page each are in every such cache. A request in L0,
which costs the optimum a miss, leaves at least one of them. Any other miss adds one, and a hit
takes none away. With k of them, only a request in L0 can miss. So each miss of the optimum's is
followed by at most k - 1 others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiler import compiled
from ....envs.core.game import Info
from ....envs.paging import optimum
from ....envs.paging.layered import mark_candidates
from ....envs.paging.rules import EMPTY
from ....policies.policy import Theorem
from ..eviction import Slots, moved_last
from .predictive_rule import PredictiveRule, furthest
from .replays import furthest_slot, new_cache, serve_from

Layers = tuple[frozenset[int], ...]  # The pages of L1 to Lk. All others are in L0.


class Memory(NamedTuple):
    order: Slots
    layers: Layers


class LayeredBlindOracle(PredictiveRule):
    """Evict the furthest page whose eviction leaves a cache that is optimal for the past."""

    name = "layered-blind-oracle"

    def bound(self) -> Theorem:
        source = "by counting: at most k misses for each of the optimum's"
        return Theorem(self.k, 0, "adaptive", source, consistency=1)

    def first_memory(self) -> Memory:
        layers = (frozenset([page] if self.game.warm else []) for page in range(self.k))
        return Memory(self.first_order(), tuple(layers))

    def choose(self, memory: Memory, obs: np.ndarray | None, info: Info) -> int:
        return furthest(self._candidates(memory.layers, info), memory.order, info)

    def remember(self, memory: Memory, action: int, obs: np.ndarray | None, info: Info) -> Memory:
        """The request's layer (for L0, the top one) merges down, and the page alone is on top."""
        page, layers = info["request"], list(memory.layers)
        merged = _layer_of(page, memory.layers) or self.k
        rest = layers.pop(merged - 1) - {page}
        if rest and merged > 1:
            layers[merged - 2] |= rest
        return Memory(moved_last(memory.order, action), (*layers, frozenset([page])))

    def renamed(self, memory: Memory, names: Sequence[int]) -> Memory:
        layers = (frozenset(names[page] for page in layer) for layer in memory.layers)
        return memory._replace(layers=tuple(layers))

    def replay_with(
        self, requests: np.ndarray, predictions: np.ndarray, pages: int, seed: int
    ) -> np.ndarray:
        return _replay(requests, predictions, optimum.new_layers(1, pages, self.k))

    def _candidates(self, layers: Layers, info: Info) -> set[int]:
        """For a request in Li: the pages in L1..Lj, for the least j >= i with j of them cached."""
        requested = _layer_of(info["request"], layers)
        if requested == 0:
            return set(range(self.k))
        cache, lower = set(info["cache"]), set()
        for j, layer in enumerate(layers, 1):
            lower |= cache & layer
            if j >= requested and len(lower) == j:
                break
        return {slot for slot, page in enumerate(info["cache"]) if page in lower}


def _layer_of(page: int, layers: Layers) -> int:
    return next((j for j in range(len(layers), 0, -1) if page in layers[j - 1]), 0)


@compiled
def _replay(requests: np.ndarray, predictions: np.ndarray, layers: optimum.Layers) -> np.ndarray:
    pages, k = layers.stamp.shape[1], layers.size.shape[1]
    missed, cache = np.empty(len(requests), np.bool_), new_cache(pages, k)
    candidates, counts = np.ones(k, np.bool_), np.zeros(k + 1, np.int32)
    optimum.start_layers(layers, 0, False)
    for t, page in enumerate(requests):
        missed[t] = cache.slot_of[page] == EMPTY
        if missed[t] and cache.page_in[-1] != EMPTY:
            mark_candidates(layers, 0, cache.page_in, page, counts, candidates)
        slot = furthest_slot(cache, candidates) if missed[t] else cache.slot_of[page]
        serve_from(cache, slot, page, predictions[t], t)
        optimum.advance_layers(layers, 0, page, optimum.layer_of(layers, 0, page))
    return missed
