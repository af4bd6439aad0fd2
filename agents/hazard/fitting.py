"""A model as a torch module, with the examples that it learns from and their likelihood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from .ages import bin_starts
from .history import FEATURES, describe, new_history
from .model import (
    ECHO_WIDTH,
    ECHOED_WAITS,
    ECHOES,
    MAX_BINS,
    MAX_HORIZON,
    MIN_HORIZON,
    HazardModel,
)

FORECAST_SHARE = 0.7  # Of the horizon. Too few requests are followed for longer to learn from.
RECENCY = 0.7  # A request is drawn in proportion to this power of its time in its sequence.
STRETCH = 0.2  # Waits are stretched by about this share at random, since a trace's pace drifts.
FIRST_LOG_ODDS = -4.0
TINY = 1e-6


class Examples(NamedTuple):
    """Requests, each with what followed."""

    features: torch.Tensor
    waits: torch.Tensor  # Until the object's next request, or infinite if that was not seen.
    watched: torch.Tensor  # For how many further requests it could have been seen.

    def part(self, rows: slice) -> "Examples":
        return Examples(*(column[rows] for column in self))


def horizon_for(sequences: Sequence[np.ndarray]) -> int:
    return int(np.clip(max(map(len, sequences)), MIN_HORIZON, MAX_HORIZON))


def draw_examples(
    sequences: Sequence[np.ndarray], sizes: np.ndarray, count: int, rng: np.random.Generator
) -> Examples:
    """So many requests in a random order, each described as play from its sequence's start does."""
    horizon, lengths = horizon_for(sequences), np.array([len(each) for each in sequences])
    features, waits, watched = [], [], []
    for requests, drawn in zip(
        sequences, rng.multinomial(count, lengths / lengths.sum()), strict=True
    ):
        times = np.sort((len(requests) * rng.random(drawn) ** (1 / (1 + RECENCY))).astype(int))
        times = times.clip(max=len(requests) - 1)
        described, next_waits = describe(new_history(len(sizes), horizon), requests, sizes, times)
        features.append(described)
        waits.append(next_waits)
        watched.append(np.minimum(len(requests) - 1 - times, horizon).astype(np.float32))
    order = rng.permutation(count)
    columns = (np.concatenate(column)[order] for column in (features, waits, watched))
    return Examples(*map(torch.from_numpy, columns))


class HazardModule(nn.Module):
    """`HazardModel`'s network, with features that are standardised as in these examples."""

    least: torch.Tensor
    most: torch.Tensor
    mean: torch.Tensor
    spread: torch.Tensor

    def __init__(self, horizon: int, hidden: int, examples: Examples) -> None:
        super().__init__()
        below = np.count_nonzero(bin_starts(MAX_BINS)[:-1] < FORECAST_SHARE * horizon)
        self.horizon, self.bins = horizon, int(below)
        self._starts = torch.from_numpy(bin_starts(self.bins)).float()
        self.register_buffer("least", examples.features.amin(0))
        self.register_buffer("most", examples.features.amax(0))
        self.register_buffer("mean", examples.features.mean(0))
        spread = examples.features.std(0, correction=0)
        self.register_buffer("spread", torch.where(spread > 1e-3, spread, 1.0))
        self.first = nn.Linear(FEATURES, 2 * hidden)
        self.second = nn.Linear(2 * hidden, hidden)
        self.out = nn.Linear(hidden, self.bins + ECHOES)
        with torch.no_grad():
            self.out.bias[: self.bins] = FIRST_LOG_ODDS

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """For each row of features, the log odds of each bin's hazard."""
        inputs = (features.clamp(self.least, self.most) - self.mean) / self.spread
        outputs = self.out(self.second(self.first(inputs).relu()).relu())
        around = torch.arange(ECHO_WIDTH) - ECHO_WIDTH // 2
        echoed = (features[:, :ECHOED_WAITS, None].long() + around).flatten(1)
        echoes = outputs[:, self.bins :] * ((echoed >= 0) & (echoed < self.bins))
        return outputs[:, : self.bins].scatter_add(1, echoed.clamp(0, self.bins - 1), echoes)

    def loss(self, examples: Examples) -> torch.Tensor:
        """The mean negative log likelihood of the waits. Those that were not seen are censored."""
        stretch = torch.exp(STRETCH * torch.randn(len(examples.waits), 1))
        waits = (examples.waits[:, None] + 0.5) * stretch
        watched = examples.watched[:, None] * stretch
        starts, ends = self._starts[:-1], self._starts[1:]
        exposed = ((watched - starts) / (ends - starts)).clamp(0, 1)
        rates = functional.softplus(self(examples.features)) * exposed
        came = -torch.log(TINY - torch.expm1(-rates))
        return torch.where(waits >= ends, rates, came * (waits >= starts)).sum(1).mean()

    def model(self) -> HazardModel:
        """The present weights, with the standardising folded into the first layer."""
        first = self.first.weight / self.spread
        tensors = {
            "least": self.least,
            "most": self.most,
            "first": first.T,
            "first_bias": self.first.bias - first @ self.mean,
            "second": self.second.weight.T,
            "second_bias": self.second.bias,
            "out": self.out.weight.T,
            "out_bias": self.out.bias,
        }
        weights = {name: each.detach().numpy().copy() for name, each in tensors.items()}
        return HazardModel(self.horizon, self.bins, self.second.out_features, weights)
