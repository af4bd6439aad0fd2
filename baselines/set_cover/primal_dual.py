"""A fractional cover, kept online and rounded online (Alon, Awerbuch, Azar, Buchbinder, Naor)."""

import math

import numpy as np

from ...envs.core.game import Info
from ...envs.core.rules import FREE
from ...envs.set_cover.game import SetCover
from ...policies.policy import Policy, Theorem
from ..covering import OnlineCovering


class PrimalDual(Policy[SetCover]):
    """Own a set virtually once its share x, times ln n, passes an exponential random threshold.

    With n elements, each in at most d sets, the shares cost at most 2 ln(1 + d) OPT, and the
    virtual sets ln n times that on average. An element is in none of them with probability at
    most 1/n; its cheapest holder, which costs at most OPT, is bought then.
    """

    name = "primal-dual"
    randomised = True

    def theorem(self) -> Theorem:
        system = self.game.system
        widest = max(len(holders) for holders in system.holders)
        ratio = 1 + 2 * math.log(system.elements) * math.log(1 + widest)
        source = "after Alon, Awerbuch, Azar, Buchbinder, Naor; the constants are this variant's"
        return Theorem(ratio, 0, "oblivious", source, order="O(log m log n)")

    def reset(self, seed: int | None = None) -> None:
        system = self.game.system
        self._cover = OnlineCovering(self.game.cost_scale.in_units(system.costs))
        rng = np.random.default_rng(None if seed is None else int(seed) % 2**64)
        self._thresholds = rng.exponential(size=system.set_count)

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        if not hasattr(self, "_cover"):
            self.reset()
        system, element = self.game.system, info["request"]
        # Covered elements count too: the proof needs shares that do not depend on the coins.
        shares = self._cover.add(system.holds[:, element])
        if info["forced"] != FREE:
            return info["forced"]
        holders = system.holders[element]
        owned = holders[shares[holders] * math.log(system.elements) > self._thresholds[holders]]
        # One real purchase is enough. The other virtual sets can wait until they are needed.
        return int(owned[shares[owned].argmax()] if len(owned) else system.cheapest[element])
