"""What the k-server baselines share."""

import numpy as np

from ...envs.core.game import Info
from ...envs.kserver.game import KServer
from ...policies.policy import Rule, Theorem

UNCONFIRMED_CONSTANT = "the constant is unconfirmed"


class ServerRule(Rule[KServer]):
    """A rule that names the server to move. It measures distances in the game's units."""

    def distances_from(self, points: int | np.ndarray) -> np.ndarray:
        """The row of distances to all points, for one point or for each of several."""
        return self.game.cost_scale.in_units(self.game.distances[points])

    def distances_to_request(self, info: Info) -> np.ndarray:
        """Each server's distance to the request."""
        return self.game.cost_scale.in_units(self.game.distances[info["request"], info["servers"]])

    def competitive(self, ratio: float, source: str, adversary: str = "adaptive") -> Theorem:
        """A theorem whose additive constant is k^2 diameters, the usual bound on a potential."""
        return Theorem(ratio, self.game.k**2 * self.game.constants.diameter, adversary, source)
