"""Adversaries that fit any task system. Neither ends a sequence early."""

import numpy as np

from ...envs.core.request_chain import AnyChain, periodic
from ...policies.adversary import Adversary


class Cruel(Adversary):
    """Make the request whose cheapest move costs the algorithm most."""

    name = "cruel"
    adaptive = True

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.surely(self.exposed(observations).argmin(axis=1))


class Cyclic(Adversary):
    """Make every request in turn."""

    name = "cyclic"

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.surely(self.time(observations) % self.end)

    def chain(self) -> AnyChain:
        return periodic([], range(self.end))
