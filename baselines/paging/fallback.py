"""The shield's fallback in paging, with the surcharge that `docs/shield.md` proves for it."""

import numpy as np

from ...envs.core.game import Info
from ...envs.paging.game import Paging
from ...policies.guaranteed import Fallback
from ...policies.lottery import Lottery
from .bounds import harmonic, without_choice
from .classic.lru import LRU
from .equitable.online_min import Equitable, Memory


class ColdEquitable(Equitable):
    """Starts as if the cache were empty, so the pages that it finds there are the first to go."""

    def first_memory(self) -> Memory:  # pyright: ignore[reportIncompatibleMethodOverride]
        return (), ()

    def choose(self, memory: Memory, obs: np.ndarray | None, info: Info) -> int | Lottery:  # pyright: ignore[reportIncompatibleMethodOverride]
        layers, _ = memory
        if len(layers) == self.k:
            return super().choose(memory, obs, info)
        requested = frozenset().union(*layers)
        return Lottery([slot for slot, page in enumerate(info["cache"]) if page not in requested])


class ColdEquitableForTwo(ColdEquitable):
    """With two slots, Equitable holds the last request and a uniformly random page of L1.

    That needs no priorities, and without them the referee has a tenth of the states to explore.
    """

    def choose(self, memory: Memory, obs: np.ndarray | None, info: Info) -> int | Lottery:
        layers, _ = memory
        if len(layers) < self.k:
            return super().choose(memory, obs, info)
        older, (last,) = layers
        last_slot = info["cache"].index(last)
        if info["request"] in older:
            return 1 - last_slot
        return Lottery([last_slot, 1 - last_slot], [len(older), 1])

    def remember(self, memory: Memory, action: int, obs: np.ndarray | None, info: Info) -> Memory:
        return self._advanced(memory[0], info["request"]), ()


def fallback(game: Paging) -> Fallback:
    """Against an optimum with fewer slots, LRU may have the better ratio."""
    k = game.k
    deterministic = 1.0 if without_choice(game) else k / (k - game.opt_k + 1)
    if deterministic <= harmonic(k):
        return Fallback(LRU(game), deterministic, k)
    rule = ColdEquitableForTwo(game) if k == 2 else ColdEquitable(game)
    return Fallback(rule, harmonic(k), k, is_best=True)
