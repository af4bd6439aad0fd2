"""Adversaries that need only k + 1 pages, or points. None ends a sequence early."""

import numpy as np

from ...envs.core.request_chain import AnyChain, independent, periodic
from ...envs.kserver.game import KServer
from ...envs.paging.game import Paging
from ...policies.adversary import Adversary


class OnFewPages(Adversary[Paging | KServer]):
    """An adversary that requests only the first `span` pages: k + 1, if there are so many."""

    @property
    def span(self) -> int:
        return min(self.game.k + 1, self.end)


class Cruel(OnFewPages):
    """Request the one that is absent. That forces k on every deterministic algorithm."""

    name = "cruel"
    adaptive = True

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.surely(self.covered(observations)[:, : self.span].argmin(axis=1))


class Uniform(OnFewPages):
    """Request one at random. In paging that forces H_k on every algorithm."""

    name = "uniform"

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return np.tile(np.arange(self.end + 1) < self.span, (len(observations), 1)).astype(float)

    def chain(self) -> AnyChain:
        return independent(self.span)


class Cyclic(OnFewPages):
    """Request k + 1 pages in turn: the worst case of LRU and FIFO."""

    name = "cyclic"

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.surely(self.time(observations) % self.span)

    def chain(self) -> AnyChain:
        return periodic([], range(self.span))


class Alternating(OnFewPages):
    """Request k - 1 favourites twice each, then two others in turn: the worst of LIFO and LFU."""

    name = "alternating"

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        time, favourites = self.time(observations), max(0, self.span - 2)
        moves = np.where(time < 2 * favourites, time // 2, favourites + time % 2)
        return self.surely(np.minimum(moves, self.end - 1))

    def chain(self) -> AnyChain:
        favourites = max(0, self.span - 2)
        others = [min(favourites + j, self.end - 1) for j in range(2)]
        return periodic([time // 2 for time in range(2 * favourites)], others)
