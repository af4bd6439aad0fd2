"""Memory for a network that has none: each feature comes with moving averages of its past values.

Such *memory traces* tell recent histories apart with few numbers, and need no training
(Eberhard and others, arXiv:2503.15200).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gymnasium import spaces

from ...agents.network import Architecture, Network
from ...envs.adapters.episodes import Episodes
from ...envs.core.game import Game, Info
from ...envs.core.requests import RequestBatch
from ...policies.policy import Rule

DECAYS = np.array([0, 0.5, 0.85], np.float32)  # What each trace keeps of itself at a step.
WIDENING = 1 + len(DECAYS)


def widened(architecture: Architecture) -> Architecture:
    """The shape of a network that reads `with_traces`."""
    features, shared = architecture.features * WIDENING, architecture.shared * WIDENING
    return replace(architecture, features=features, shared=shared)


def with_traces(observations: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """Each feature followed by its traces, so that an action's row stays together."""
    return np.concatenate([observations[..., None], traces], axis=-1).reshape(len(traces), -1)


def advanced(traces: np.ndarray, observations: np.ndarray) -> np.ndarray:
    return DECAYS * traces + (1 - DECAYS) * observations[..., None]


class EpisodesWithTraces(Episodes):
    def __init__(self, game: Game, rows: int) -> None:
        super().__init__(game, rows)
        self.observation_space = spaces.Box(0, 1, (game.observation_size * WIDENING,), np.float32)
        self._traces = np.zeros((rows, game.observation_size, len(DECAYS)), np.float32)

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        super().restart(rows, given)
        self._traces[rows] = 0

    def step(self, actions: np.ndarray) -> None:
        self._traces = advanced(self._traces, super().observations)
        super().step(actions)

    @property
    def observations(self) -> np.ndarray:
        return with_traces(super().observations, self._traces)


class PolicyWithTraces(Rule):
    """Takes the network's likeliest action. Its memory is the traces' bytes."""

    observes = True

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network = network

    def first_memory(self) -> bytes:
        return np.zeros((self.game.observation_size, len(DECAYS)), np.float32).tobytes()

    def choose(self, memory: bytes, obs: np.ndarray, info: Info) -> int:
        return self.choose_all([memory], obs[None], [info])[0]

    def choose_all(
        self, memories: Sequence[bytes], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[int]:
        traces = np.frombuffer(b"".join(memories), np.float32).reshape(*observations.shape, -1)
        return self.network.scores(with_traces(observations, traces)).argmax(axis=1).tolist()

    def remember(self, memory: bytes, action: int, obs: np.ndarray, info: Info) -> bytes:
        return advanced(np.frombuffer(memory, np.float32).reshape(len(obs), -1), obs).tobytes()
