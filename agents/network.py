"""The one network, written once for both NumPy and torch, and what it makes as a player.

It scores each row of the observation with the same weights, seeing also the features that rows
share and the rows' mean. So it does not care which slot or server is which, and works for any
number of them. An observation without rows is one row with an output for each action.
"""

import random
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from ..envs.core import duel
from ..envs.core.game import Game, Info
from ..envs.core.stopping import STOP, StoppingGame
from ..policies.adversary import Adversary
from ..policies.lottery import RESOLUTION
from ..policies.policy import MemorylessPolicy, Policy
from .replay.loop import can_replay, replay_network
from .replay.scoring import new_scoring

Weights = Mapping[str, Any]  # Of NumPy arrays or of torch tensors.
GRAINS = RESOLUTION // 2520  # Up to ten actions can share one of these equally, in whole counts.
# What an adversary's network may observe in place of the duel's observation: the attacker's view of
# `copies.py`, a node of `walk_nodes.py`, or nothing, since it only names a stopping game's length.
COPIES, WORK_FUNCTION, NOTHING = VIEWS = ("copies", "work-function", "nothing")


@dataclass(frozen=True)
class Architecture:
    features: int  # In each row.
    shared: int
    outputs: int  # For each row.
    hidden: int
    # The shared features, or without any the row's, are also given as this many ramps each.
    # That makes a threshold in time easy to learn.
    bins: int
    # So many features at the end of a row skip the hidden layers, and only add to the outputs. A
    # feature that grows with the game's size then has the same effect beyond the sizes trained on.
    linear: int = 0

    @classmethod
    def for_algorithm(cls, game: Game, hidden: int, bins: int) -> "Architecture":
        if game.action_features:
            rows, features = game.action_features
            return cls(features, game.observation_size - rows * features, 1, hidden, bins)
        space = game.action_space
        outputs = int(space.n) if isinstance(space, spaces.Discrete) else 1
        shows_scale = isinstance(game, StoppingGame) and game.log_scale is not None
        return cls(game.observation_size, 0, outputs, hidden, bins, linear=int(shows_scale))

    @classmethod
    def for_adversary(cls, hidden: int, bins: int) -> "Architecture":
        return cls(duel.FEATURES, 1, 1, hidden, bins)

    @classmethod
    def for_lengths(cls, game: Game, hidden: int) -> "Architecture":
        """For an adversary whose one move is to name the instance's length."""
        return cls(1, 0, game.length - game.shortest + 1, hidden, 0)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        hidden, codes = self.hidden, 1 + self.bins
        return {
            "rows": ((self.features - self.linear) * (1 if self.shared else codes), hidden),
            "shared": (self.shared * codes, hidden),
            "bias": (hidden,),
            "own": (hidden, hidden),
            "mean": (hidden, hidden),
            "second_bias": (hidden,),
            "out": (hidden, self.outputs),
            "direct": (self.features, self.outputs),
            "out_bias": (self.outputs,),
        }

    def random_weights(self, seed: int) -> dict[str, np.ndarray]:
        """The last layer is tiny, so that a new policy is close to uniform."""
        rng, weights = np.random.default_rng(seed), {}
        for name, shape in self.shapes().items():
            if len(shape) == 1 or name == "direct":
                scale = 0
            elif name == "out":
                scale = 0.01
            else:
                scale = 1
            weights[name] = rng.normal(0, scale / max(1, shape[0]) ** 0.5, shape).astype(np.float32)
        return weights

    def initial_algorithm(self, game: Game, seed: int) -> dict[str, np.ndarray]:
        """Random weights that seldom stop, or late steps would never be tried."""
        weights = self.random_weights(seed)
        if isinstance(game, StoppingGame) and game.log_scale:
            weights["direct"][-1, STOP] = -game.log_scale  # The same odds as below, at every size.
        elif isinstance(game, StoppingGame):
            weights["out_bias"][STOP] = -np.log(game.lengths[-1])
        if not isinstance(game.action_space, spaces.Discrete):
            weights["log_std"] = np.zeros(1, np.float32)
        return weights

    def initial_adversary(self, game: Game, seed: int) -> dict[str, np.ndarray]:
        """Random weights that seldom end the sequence, or long ones would never be tried."""
        weights = self.random_weights(seed)
        weights["direct"][duel.IS_END] = np.log(min(1, 2 * game.alphabet / game.length))
        return weights

    def scores(self, w: Weights, observations: Any, library: Any = np) -> Any:
        """A score for each action. `library` is the module, NumPy or torch, of the arrays."""
        count, cut = observations.shape[0], observations.shape[1] - self.shared
        rows = observations[:, :cut].reshape(count, -1, self.features)
        if self.shared:
            shared = self._with_ramps(observations[:, None, cut:], library) @ w["shared"]
            first = (2 * rows - 1) @ w["rows"] + (shared + w["bias"])
        else:
            inputs = rows[..., : -self.linear] if self.linear else rows
            first = self._with_ramps(inputs, library) @ w["rows"] + w["bias"]
        first = first.clip(0)
        second = first @ w["own"] + w["second_bias"]
        if self.outputs == 1:
            second = second + first.mean(1)[:, None] @ w["mean"]
        return (second.clip(0) @ w["out"] + rows @ w["direct"] + w["out_bias"]).reshape(count, -1)

    def _with_ramps(self, features: Any, library: Any) -> Any:
        if not self.bins:
            return 2 * features - 1
        ramps = (features[..., None] * self.bins - library.arange(self.bins)).clip(0, 1)
        shape = (*features.shape[:-1], features.shape[-1] * self.bins)
        return 2 * library.concatenate([features, ramps.reshape(shape)], -1) - 1


@dataclass(frozen=True, eq=False)
class Network:
    architecture: Architecture
    weights: Weights
    greedy: bool = False  # Whether the scores are values to maximise, rather than logits.
    length: int | None = None  # An adversary reads the time as a share of this many requests.
    threshold: float = 0  # If positive, the probabilities are `thresholded` at this.
    sees: str | None = None  # One of `VIEWS`, or None for its seat's usual observation.

    def scores(self, observations: np.ndarray) -> np.ndarray:
        # Double precision, so that quantised probabilities are the same on any batch or machine.
        return self.architecture.scores(self.weights, observations.astype(float))

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        """For each observation, weights in proportion to the actions' probabilities."""
        scores = self.scores(observations)
        if self.greedy:
            return (np.arange(scores.shape[1]) == scores.argmax(axis=1)[:, None]).astype(float)
        weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -700))
        return thresholded(weights, self.threshold) if self.threshold else weights


def thresholded(weights: np.ndarray, threshold: float) -> np.ndarray:
    """Probabilities without the actions that weigh less than this share of the likeliest.

    A softmax takes every action now and then, and a proof must follow each of those slips. The
    rest are rounded so that equal ones stay equal in play, and a proof can ignore their order.
    """
    kept = np.where(weights < threshold * weights.max(axis=1, keepdims=True), 0, weights)
    grains = np.rint(GRAINS * kept / kept.sum(axis=1, keepdims=True))
    largest = grains == grains.max(axis=1, keepdims=True)
    missing = GRAINS - grains.sum(axis=1, keepdims=True)
    return (grains + largest * missing / largest.sum(axis=1, keepdims=True)) / GRAINS


class NetworkPolicy(MemorylessPolicy):
    replays_same_coins = True

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network, self.randomised = network, not network.greedy
        self.ignores_slot_order = not network.greedy  # Or the last digit could decide a choice.

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.network.probabilities(observations)

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        """With the coins that this seed gives it in a batch."""
        missed = self._missed(requests, seed, coins_by_time=True)
        if missed is None or not can_replay(self.game):
            return None
        return self.game.miss_cost(requests, missed)

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss after `reset(seed)`, if there is a fast way to tell."""
        return self._missed(requests, seed)

    def missed_in_guard(self, requests: np.ndarray, seed: int, allowance: int) -> np.ndarray | None:
        return self._missed(requests, seed, allowance=allowance)

    def _missed(self, requests: np.ndarray, seed: int, **options: Any) -> np.ndarray | None:
        if not can_replay(self.game) or self.network.threshold:
            return None
        network = self.network
        net = new_scoring(self.game, network.weights, network.architecture.bins, network.greedy)
        return replay_network(self.game, net, requests, seed, **options)


class GaussianPolicy(Policy):
    """For a real action: draws it around the network's output, and clips it to the space."""

    observes = randomised = True

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network = network
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = random.Random(seed)

    def respond(self, obs: np.ndarray | None, info: Info) -> np.ndarray:
        mean = self.network.scores(np.asarray(obs)[None]).item()
        action = self._rng.gauss(mean, np.exp(self.network.weights["log_std"]).item())
        space = self.game.action_space
        assert isinstance(space, spaces.Box)
        return np.clip([action], space.low, space.high)


def as_policy(game: Game, network: Network) -> Policy:
    discrete = isinstance(game.action_space, spaces.Discrete)
    return (NetworkPolicy if discrete else GaussianPolicy)(game, network)


class NetworkAdversary(Adversary):
    def __init__(self, game: Game, network: Network, adaptive: bool) -> None:
        super().__init__(game)
        self.network, self.adaptive = network, adaptive

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        if self.network.length not in (None, self.game.length):
            observations = observations.copy()
            observations[:, -1] = np.minimum(1, self.time(observations) / self.network.length)
        return self.network.probabilities(observations)
