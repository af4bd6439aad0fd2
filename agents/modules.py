"""The network as a torch module: for training, and for a user's own loop."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
import torch
from torch import nn

from ..errors import InputError
from .network import Architecture, Network

Arrays = dict[str, np.ndarray]
RunT = TypeVar("RunT")  # Always `Run`, whose module imports this one.
DIVERGED = (
    "Training diverged: the network's numbers overflowed; start a new run with a lower "
    "learning_rate, or with other settings nearer to their defaults."
)


class Scorer(nn.Module):
    """The network as a torch module, for training."""

    def __init__(self, architecture: Architecture, seed: int | None = None) -> None:
        super().__init__()
        self.architecture = architecture
        first = architecture.random_weights(int(torch.randint(2**31, ())) if seed is None else seed)
        self.weights = nn.ParameterDict({name: torch.from_numpy(w) for name, w in first.items()})

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        scores = self.architecture.scores(self.weights, observations, torch)  # pyright: ignore[reportArgumentType]
        if not math.isfinite(scores.detach().sum()):
            raise InputError(DIVERGED)
        return scores

    def mean_score(self, observations: torch.Tensor) -> torch.Tensor:
        """One number for each observation, as a critic gives."""
        return self(observations).mean(dim=1, keepdim=True)

    def arrays(self) -> Arrays:
        return {name: w.detach().numpy().copy() for name, w in self.weights.items()}

    def load(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.weights.load_state_dict({name: torch.tensor(arrays[name]) for name in self.weights})


class SeatModule(Scorer, Generic[RunT]):
    """One seat's network. Calling it gives the probabilities with which the run plays."""

    def __init__(self, network: Network, run_with: Callable[[Network], RunT]) -> None:
        super().__init__(network.architecture, seed=0)
        self.load(network.weights)
        self._network, self._run_with = network, run_with

    def logits(self, observations: torch.Tensor) -> torch.Tensor:
        """The network's own output, for one observation or a batch: a score for each move."""
        like = next(self.parameters())
        given = torch.as_tensor(observations, dtype=like.dtype, device=like.device)
        scores = super().forward(given.reshape(-1, given.shape[-1]))
        return scores.reshape(*given.shape[:-1], -1)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        scores, network = self.logits(observations), self._network
        if "log_std" in network.weights:  # The action is a real number, and this is its mean.
            return scores
        if network.greedy:
            return nn.functional.one_hot(scores.argmax(-1), scores.shape[-1]).to(scores.dtype)
        probs = scores.softmax(-1)
        kept = probs * (probs >= network.threshold * probs.amax(-1, keepdim=True))
        return kept / kept.sum(-1, keepdim=True)

    def as_run(self) -> RunT:
        """The run that the network came from, with the present weights."""
        tensors = {name: each.detach().cpu().float() for name, each in self.weights.items()}
        now = {name: each.numpy().copy() for name, each in tensors.items()}
        return self._run_with(replace(self._network, weights={**self._network.weights, **now}))


class MixedModules(nn.ModuleList):
    """The networks of a seat that draws one of them for each episode, with their `chances`."""

    def __init__(self, modules: list[nn.Module], chances: list[float]) -> None:
        super().__init__(modules)
        self.chances = chances
