"""Mirror descent on a random tree, as a policy: `polylog.MirrorDescent` moves virtual servers.

The bound O(log² k log n) on any metric is stated by Bubeck, Cohen, Lee, Lee and Mądry. The steps
here are the projections of Buchbinder, Gupta, Molinaro and Naor (2019).
"""

import numpy as np

from ...envs.core.game import Info
from ...envs.core.rules import FREE
from ...envs.kserver.game import KServer
from ...policies.policy import Policy, Theorem
from .. import polylog


class LazyMirrorDescent(Policy[KServer]):
    """Mirror descent on a random tree. A real server moves when its virtual one is needed."""

    name = "mirror-descent"
    randomised = slow = True

    def __init__(self, game: KServer) -> None:
        super().__init__(game)
        self.reset(0)  # Refuses a metric that is too large.

    def theorem(self) -> Theorem | None:
        order = polylog.MIRROR_DESCENT_GUARANTEE
        source = (
            "Bubeck, Cohen, Lee, Lee, Mądry, in the form of Buchbinder, Gupta, Molinaro, Naor "
            "(2019), with an unrefereed rounding"
        )
        return Theorem(None, None, "oblivious", source, order) if order else None

    def reset(self, seed: int | None = None) -> None:
        start, rng = tuple(self.game.start.tolist()), np.random.default_rng(seed)
        distances = self.game.cost_scale.in_units(self.game.distances)
        self._virtual = polylog.MirrorDescent(distances, start, rng)

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        server = self._virtual.serve(info["request"]).index(info["request"])
        return server if info["forced"] == FREE else info["forced"]
