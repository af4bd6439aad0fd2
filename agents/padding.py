"""Stable-Baselines3 on games with different numbers of actions, though it needs fixed spaces.

Each observation is padded to the most rows that any game has, and ends with its own number of
rows. The network is shown only those, so it scores them just as it will in play.
"""

from collections.abc import Sequence

import numpy as np
import torch
from gymnasium import spaces

from ..envs.adapters.episodes import Episodes
from ..envs.adapters.families import FamilyEpisodes, episodes_of_games
from ..envs.core.batch import Batch
from ..envs.core.game import Game
from .modules import Scorer

ABSENT = -1e4  # The score of a row that is only padding. No softmax or maximum ever chooses it.


def episodes_of(games: Sequence[Game], rows: int) -> Episodes:
    """Episodes of one game, or of a family in which a network of one shape fits every game."""
    if len({game.observation_size for game in games}) > 1:
        return PaddedEpisodes(games, rows)
    return episodes_of_games(games, rows)


class PaddedEpisodes(FamilyEpisodes):
    def __init__(self, games: Sequence[Game], rows: int) -> None:
        super().__init__(games, rows)
        largest = max(games, key=lambda game: game.observation_size)
        self._size = largest.observation_size + 1
        self.observation_space = spaces.Box(0.0, np.inf, (self._size,), np.float32)
        self.action_space = largest.action_space

    def actions_in(self, batch: Batch, actions: np.ndarray) -> np.ndarray:
        """DQN explores with any action at all."""
        assert batch.game.action_features
        return actions % batch.game.action_features[0]

    def observations_of(self, batch: Batch) -> np.ndarray:
        assert batch.game.action_features
        (rows, features), own = batch.game.action_features, batch.episode.observation
        cut = rows * features
        padded = np.zeros((len(own), self._size), np.float32)
        padded[:, :cut] = own[:, :cut]
        padded[:, cut - own.shape[1] - 1 : -1] = own[:, cut:]
        padded[:, -1] = rows
        return padded


class PaddedScorer(Scorer):
    """The network, for the observations of `PaddedEpisodes`."""

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        features = self.architecture.features
        cut = observations.shape[1] - self.architecture.shared - 1
        scores = observations.new_full((len(observations), cut // features), ABSENT)
        for rows in observations[:, -1].unique().int().tolist():
            chosen = observations[:, -1] == rows
            own = observations[chosen]
            unpadded = torch.cat([own[:, : rows * features], own[:, cut:-1]], dim=1)
            scores[chosen, :rows] = super().forward(unpadded)
        return scores

    def mean_score(self, observations: torch.Tensor) -> torch.Tensor:
        scores, rows = self(observations), observations[:, -1:]
        is_present = torch.arange(scores.shape[1]) < rows
        return (scores * is_present).sum(dim=1, keepdim=True) / rows
