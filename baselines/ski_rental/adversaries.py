"""Adversaries for ski rental and the elevator."""

import numpy as np

from ...envs.ski_rental.game import RentOrBuy
from ...envs.ski_rental.generators import hardest_mixture
from ...policies.adversary import Adversary, Ending


class Cruel(Adversary):
    """End the instance as soon as the algorithm has stopped."""

    name = "cruel"
    adaptive = True

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        stopped = self.covered(observations)[:, 0]
        return self.surely(np.where(stopped, self.end, 0))


class WorstCase(Ending[RentOrBuy]):
    """The mixture of lengths against which no policy's mean ratio beats the game's value."""

    name = "worst-case"

    def weights(self) -> np.ndarray:
        return hardest_mixture(self.game, self.game.length)
