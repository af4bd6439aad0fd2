"""A network that is being trained, and what the learners of this method share."""

from dataclasses import replace

import numpy as np
import torch

from ...learner import restore_training, training_state
from ...modules import Arrays, Scorer
from ...network import Network

# The players chase each other, so the latest weights always have a weak spot. A seat's result is
# the mean of its weights over this share at the end of the run.
AVERAGED_SHARE = 0.2
LAST_RATE = 0.03  # The learning rate falls linearly to this share of its first value.


def entropy_at(ends: tuple[float, float], progress: float) -> float:
    """The weight of the algorithm's entropy. It is at its last value for the averaged share."""
    return float(np.interp(progress, (0, 1 - AVERAGED_SHARE), ends))


class Trainee:
    """A network with its optimiser, and the mean of its late weights."""

    def __init__(self, initial: Network, learning_rate: float) -> None:
        self._initial, self._rate = initial, learning_rate
        self.module = Scorer(initial.architecture, seed=0)
        self.module.load(initial.weights)
        self._optimiser = torch.optim.Adam(self.module.parameters(), betas=(0.9, 0.99))
        # These arrays share the module's memory. NumPy is quicker on small batches.
        self._weights = {name: each.detach().numpy() for name, each in self.module.weights.items()}
        self._mean: Arrays = {}
        self._averaged = 0

    def scores(self, observations: np.ndarray) -> np.ndarray:
        return self._initial.architecture.scores(self._weights, observations)

    def descend(self, loss: torch.Tensor, progress: float) -> None:
        """Take one step. `progress` is the share of the run that is done."""
        self._optimiser.param_groups[0]["lr"] = self._rate * (1 - (1 - LAST_RATE) * progress)
        self._optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.module.parameters(), 1.0)
        self._optimiser.step()
        self._averaged = self._averaged + 1 if progress >= 1 - AVERAGED_SHARE else 0
        if self._averaged == 1:
            self._mean = {name: each.astype(float) for name, each in self._weights.items()}
        elif self._averaged:
            for name, mean in self._mean.items():
                mean += (self._weights[name] - mean) / self._averaged

    def follow(
        self,
        observations: np.ndarray,
        gains: np.ndarray,
        visits: np.ndarray,
        entropy: float,
        progress: float,
        known: np.ndarray | None = None,
    ) -> None:
        """Take one step of the policy gradient.

        Args:
            observations: Each one that was met, once.
            gains: By observation and action, the sum of the advantages of taking it.
            visits: How often each observation was met.
            entropy: The weight of the reward for entropy.
            known: If given, the entropy is the mean over these observations, and not over visits.
        """
        log_probs = self._log_probs(observations)
        gain = (log_probs * torch.from_numpy(gains)).sum() / visits.sum()
        if known is None:
            bonus = (_entropies(log_probs) * torch.from_numpy(visits)).sum() / visits.sum()
        else:
            bonus = _entropies(self._log_probs(known)).mean()
        self.descend(-(gain + entropy * bonus), progress)

    def _log_probs(self, observations: np.ndarray) -> torch.Tensor:
        return self.module(torch.from_numpy(observations)).log_softmax(dim=1)

    def network(self) -> Network:
        """The result so far: the latest weights, or near the run's end their mean."""
        weights = self._mean if self._averaged else self._weights
        return replace(self._initial, weights={n: x.astype(np.float32) for n, x in weights.items()})

    def state(self) -> Arrays:
        means = {f"mean.{name}": each.copy() for name, each in self._mean.items()}
        count = {"averaged.count": np.array([self._averaged])}
        return training_state(self.module, self._optimiser) | means | count

    def restore(self, state: Arrays) -> None:
        restore_training(self.module, self._optimiser, state)
        self._averaged = state["averaged.count"].item()
        self._mean = {n: state[f"mean.{n}"].copy() for n in self._weights if self._averaged}


def _entropies(log_probs: torch.Tensor) -> torch.Tensor:
    return -(log_probs.exp() * log_probs).sum(dim=1)
