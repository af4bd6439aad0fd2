"""The O(log k) algorithm of Bansal, Buchbinder and Naor (2012), as a policy.

`polylog.BBN` keeps a virtual cache. The real one follows it lazily, which never costs more.
"""

import numpy as np

from ...envs.core.game import Info
from ...envs.core.rules import FREE
from ...envs.weighted_paging.game import WeightedPaging
from ...errors import InputError
from ...policies.policy import Policy, Theorem
from .. import polylog


class LazyBBN(Policy[WeightedPaging]):
    """On a miss, evict a page that the virtual cache lacks."""

    name = "bbn"
    randomised = slow = True

    def __init__(self, game: WeightedPaging) -> None:
        super().__init__(game)
        if game.offered:
            raise InputError("bbn chooses among all slots, so leave out candidates.")
        self.reset(0)  # Refuses a cache that is too large.

    def theorem(self) -> Theorem | None:
        order = polylog.BBN_GUARANTEE
        source = "Bansal, Buchbinder, Naor (2012), with an unrefereed rounding"
        return Theorem(None, None, "oblivious", source, order) if order else None

    def reset(self, seed: int | None = None) -> None:
        game, rng = self.game, np.random.default_rng(seed)
        cache = range(game.k) if game.warm else ()
        self._virtual = polylog.BBN(game.k, game.cost_scale.in_units(game.weights), cache, rng)

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        wanted = self._virtual.serve(info["request"])
        if info["forced"] != FREE:
            return info["forced"]
        return next(slot for slot, page in enumerate(info["cache"]) if page not in wanted)
