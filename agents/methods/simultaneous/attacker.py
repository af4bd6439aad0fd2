"""The algorithm's sparring partner, which watches its copies and learns what hurts them most.

It learns each request's value by expected Sarsa(λ), and draws requests by a softmax of the values.
So it is a smoothed best response, which follows a changing policy faster than a policy gradient
does. Values are discounted by the rise in OPT and not by steps, so that a free request neither
gains nor loses by taking time.

Near an equilibrium all good requests are worth almost the same, and the network's errors would
swamp the differences. So the targets magnify them (advantage learning: Bellemare and others,
arXiv:1512.04860), and the temperature is magnified alike.

An attack may begin with several requests that each look bad, which so cold a softmax never tries.
So some episodes *explore*, and the values are learned from them too (Retrace: Munos and others,
arXiv:1606.02647).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import softmax

from ...copies import Turn
from ...network import Network
from .sampling import drawn
from .trainee import Trainee

DISCOUNT, TRACE = 0.95, 0.4  # For a typical rise in OPT, and λ.
GAP_SHARE, MAX_GAP = 0.8, 1.0  # Of a request's disadvantage, which its target keeps.
RANDOMNESS = (0.1, 0.8)  # The explorers' least and greatest share of random requests.
REQUESTS_PER_UPDATE, MINIBATCHES = 16, 2  # The requests are those of each episode.


class Choice(NamedTuple):
    """One request in each episode."""

    view: np.ndarray
    requests: np.ndarray
    taken: np.ndarray  # The value of the request.
    expected: np.ndarray  # The mean value under the softmax.
    traces: np.ndarray  # The share of its error that passes to earlier requests.


class Attacker:
    """Plays several episodes at once. The last `explorers` of them also make random requests."""

    def __init__(
        self, trainee: Trainee, episodes: int, explorers: int, rng: np.random.Generator
    ) -> None:
        self._trainee, self._rng = trainee, rng
        self._randomness = np.pad(np.linspace(*RANDOMNESS, explorers), (episodes - explorers, 0))
        self.temperature = 1.0
        self._choices: list[Choice] = []
        self._turns: list[Turn] = []

    def _valued(self, view: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each request's value and probability."""
        values = self._trainee.scores(view)
        return values, softmax(values * (1 - GAP_SHARE) / self.temperature, axis=1)

    def requests(self, view: np.ndarray) -> np.ndarray:
        view, rows = view.reshape(len(view), -1), np.arange(len(view))
        values, probs = self._valued(view)
        played = probs + self._randomness[:, None] * (1 / probs.shape[1] - probs)
        requests = drawn(played, self._rng.random(len(view)))
        own, actual = probs[rows, requests], played[rows, requests]
        traces = TRACE * own / np.maximum(own, actual).clip(1e-30)
        expected = (probs * values).sum(axis=1)
        self._choices.append(Choice(view, requests, values[rows, requests], expected, traces))
        return requests

    def note(self, turn: Turn) -> None:
        """Be told how the latest requests turned out."""
        self._turns.append(turn)

    def learn(self, last_view: np.ndarray, progress: float) -> None:
        """Fit the values to all requests since the last call, after which came `last_view`."""
        targets = torch.from_numpy(self._targets(last_view).astype(np.float32))
        views = torch.from_numpy(np.concatenate([each.view for each in self._choices]))
        requests = torch.from_numpy(np.concatenate([each.requests for each in self._choices]))
        for rows in torch.from_numpy(self._rng.permutation(len(views))).chunk(MINIBATCHES):
            values = self._trainee.module(views[rows]).gather(1, requests[rows, None])[:, 0]
            self._trainee.descend(((values - targets[rows]) ** 2).mean(), progress)
        self._choices, self._turns = [], []

    def _targets(self, last_view: np.ndarray) -> np.ndarray:
        values, probs = self._valued(last_view.reshape(len(last_view), -1))
        later, targets = (probs * values).sum(axis=1), []
        for choice, turn in zip(reversed(self._choices), reversed(self._turns), strict=True):
            gap = np.maximum(GAP_SHARE * (choice.taken - choice.expected), -MAX_GAP)
            targets.append(turn.rewards + DISCOUNT**turn.rises * later + gap)
            later = choice.expected + choice.traces * (targets[-1] - choice.taken)
        return np.concatenate(targets[::-1])

    def network(self) -> Network:
        """The attacker as a network whose scores are logits."""
        network, factor = self._trainee.network(), (1 - GAP_SHARE) / self.temperature
        scaled = {name: network.weights[name] * factor for name in ("out", "direct", "out_bias")}
        return replace(network, weights={**network.weights, **scaled})
