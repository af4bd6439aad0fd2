"""The work function algorithm, whose ratio is at most 2k - 1 (Koutsoupias, Papadimitriou, 1995).

The work function w(C) is the least cost of serving the requests so far and ending in configuration
C. From C, serve request r with the server s that minimises

    w(C - s + r) + d(s, r).

The first term alone would chase the optimum, and the second alone is greedy. The environment keeps
w, and shows for each server its excess: how far that sum is above the least of them.
"""

import numpy as np

from ...envs.core.game import Info
from ...envs.kserver.metrics import NAMED, TOLERANCE, is_tree
from ...envs.kserver.rules import WORK_FUNCTION_EXCESS
from ...policies.policy import Theorem
from ..ties import first_least
from .server_rule import UNCONFIRMED_CONSTANT, ServerRule

# The observation has the excess twice: over the diameter, and next against the nearest server's
# distance. In the first, one far point would make every real difference look like rounding.
RELATIVE_EXCESS = WORK_FUNCTION_EXCESS + 1


class WorkFunction(ServerRule):
    """Move the server that minimises w(the new configuration) + the distance moved."""

    name = "work-function"
    observes = True

    def choose(self, memory: None, obs: np.ndarray, info: Info) -> int:
        assert self.game.action_features
        servers, features = self.game.action_features
        rows = obs[: servers * features].reshape(servers, features)
        return first_least(rows[:, RELATIVE_EXCESS])

    def theorem(self) -> Theorem:
        game, k = self.game, self.game.k
        if k <= 2:
            return self.competitive(k, "Chrobak, Larmore (1992), for two servers")
        if game.alphabet <= k + 2 and len(set(game.start)) == k:
            return self.competitive(k, "Koutsoupias, Papadimitriou (1996), on k + 2 points")
        if is_line(game.distances):
            return self.competitive(k, "Bartal, Koutsoupias (2004), on the line")
        if _is_star(game.distances):
            source = "Bartal, Koutsoupias (2004), on a weighted star"
        elif k == 3 and is_tree(game.distances):
            source = "Coester, Koutsoupias (2021), for three servers on a tree"
        elif k == 3 and _is_grid(game.distances):
            source = "Coester, Koutsoupias (2021), for three servers in the Manhattan plane"
        else:
            return self.competitive(2 * k - 1, "Koutsoupias, Papadimitriou (1995)")
        return self.competitive(k, f"{source}; {UNCONFIRMED_CONSTANT}")


def is_line(distances: np.ndarray) -> bool:
    from_end = distances[distances[0].argmax()]
    return _equal(distances, np.abs(from_end[:, None] - from_end))


def _is_star(distances: np.ndarray) -> bool:
    """Whether all paths between three or more points pass one centre, as in a uniform metric."""
    a = np.arange(len(distances))
    b, c = np.roll(a, 1), np.roll(a, 2)
    to_centre = (distances[a, b] + distances[a, c] - distances[b, c]) / 2
    through_centre = to_centre[:, None] + to_centre
    np.fill_diagonal(through_centre, 0)
    return _equal(distances, through_centre)


def _is_grid(distances: np.ndarray) -> bool:
    """Whether this is the metric named `grid`, at any scale."""
    return _equal(distances, NAMED["grid"](len(distances)) * distances[0, 1])


def _equal(distances: np.ndarray, others: np.ndarray) -> bool:
    return np.allclose(distances, others, rtol=TOLERANCE, atol=0)
