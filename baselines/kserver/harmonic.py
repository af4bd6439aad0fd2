"""Harmonic (Raghavan, Snir) moves a random server, and prefers the near ones.

Its ratio is 3 for two servers (Chrobak, Larmore, 1992), and O(2^k log k) for k (Bartal, Grove,
2000). Those bounds hold against an adaptive online adversary. This library's adaptive adversary is
the stronger, offline one, so they are stated for the oblivious adversary only.
"""

from collections.abc import Sequence

import numpy as np

from ...envs.core.game import Info
from ...policies.lottery import Lottery, lotteries
from ...policies.policy import Theorem
from .server_rule import UNCONFIRMED_CONSTANT, ServerRule


class Harmonic(ServerRule):
    """Move each server with probability in proportion to 1/distance."""

    name = "harmonic"
    randomised = True

    def theorem(self) -> Theorem:
        if self.game.k == 1:
            return Theorem(1, 0, "adaptive", "one server has no choice")
        if self.game.k == 2:
            source = f"Chrobak, Larmore (1992), for two servers; {UNCONFIRMED_CONSTANT}"
            return self.competitive(3, source, "oblivious")
        source = "Bartal, Grove (2000), for Raghavan and Snir's rule"
        return Theorem(None, None, "oblivious", source, order="O(2^k log k)")

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> Lottery:
        return Lottery.of_floats(1 / self.distances_to_request(info))

    def choose_all(
        self, memories: Sequence[None], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[Lottery]:
        requests = np.array([[info["request"]] for info in infos])
        distances = self.game.distances[requests, [info["servers"] for info in infos]]
        return lotteries(1 / self.game.cost_scale.in_units(distances))
