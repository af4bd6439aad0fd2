"""A softened adaptive adversary, whose ratio is a small part of the loss.

A good policy seldom reaches some states, so an oblivious adversary gives it no gradient there, and
it may learn to linger in them. That hardly changes its ratio, but ruins the proof: on a grid of
beliefs the adversary learns a little at each step, and can wait for any slip. An adversary that
sees the policy's state plays into just those states, and so teaches the policy to leave them.
"""

import numpy as np
import torch
from scipy.special import softmax

from .cycle_costs import FORCED, Tables

SWEEPS = 8  # Of value iteration for each update. It goes on from the last update's values.
SHARPNESS = 10.0  # For each dearest move by which one request is worse than another.
RESTART = 0.01  # The share of play that begins anew at each step, in any state.


class WatchingAdversary:
    """A state is a position of the policy together with a work function."""

    def __init__(self, tables: Tables) -> None:
        states = [(0, 0)]
        numbers = {states[0]: 0}
        is_forced = tables.observation == FORCED
        after = np.where(is_forced[..., None], tables.after[..., :1], tables.after)
        successors = []
        for position, work in states:
            for row, next_work in zip(
                after[position].tolist(), tables.opt_after[work], strict=True
            ):
                for state in ((each, int(next_work)) for each in row):
                    if numbers.setdefault(state, len(states)) == len(states):
                        states.append(state)
                    successors.append(numbers[state])
        positions, works = np.array(states).T
        scale = tables.cost.max() or 1.0
        self._observation = tables.observation[positions]
        self._alg, self._opt = tables.cost[positions] / scale, tables.opt_cost[works] / scale
        self._after = np.reshape(successors, self._alg.shape)
        self._ratio, self._values = 1.0, np.zeros(len(states))
        self._play = np.full(len(states), 1 / len(states))

    def loss(self, probs: torch.Tensor) -> torch.Tensor:
        """Respond to the policy. The result has the gradient of this adversary's ratio."""
        return (probs * torch.from_numpy(self._gradient(probs.detach().numpy()))).sum()

    def _gradient(self, probs: np.ndarray) -> np.ndarray:
        free = self._observation != FORCED
        chances = np.where(free[..., None], probs[self._observation], np.eye(probs.shape[1])[0])
        for _ in range(SWEEPS - 1):
            self._sweep(chances)
        played, to_go = self._sweep(chances)
        opt = max((played * self._opt).sum(), RESTART)
        self._ratio += ((played[..., None] * chances * self._alg).sum() / opt - self._ratio) / 2
        gradient = np.zeros_like(probs)
        np.add.at(gradient, self._observation[free], (played[..., None] * to_go)[free] / opt)
        return gradient

    def _sweep(self, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns how often each state gets each request, and each action's cost to go."""
        to_go = self._alg + (1 - RESTART) * self._values[self._after]
        worth = (chances * to_go).sum(axis=2) - self._ratio * self._opt
        requests = softmax(SHARPNESS * worth, axis=1)
        self._values = (requests * worth).sum(axis=1)
        self._values -= self._values.mean()
        played = self._play[:, None] * requests
        moved = (played[..., None] * chances).ravel()
        arriving = np.bincount(self._after.ravel(), moved, len(self._play))
        self._play = (1 - RESTART) * arriving + RESTART / len(self._play)
        return played, to_go
