"""A few real observations of each seat, on which a user's network can be tried."""

import numpy as np

from ...envs.core.batch import Batch, tracking
from ...envs.core.duel import Duel
from ...envs.core.game import Game
from ...envs.core.protocols import requests_of

PROBES = 16


def algorithm_probes(game: Game) -> np.ndarray:
    """Real observations, since a custom network may make no sense of others.

    The requests are made up here: the game's own may come from a user's function, with state.
    """
    batch, rng = Batch(tracking(game, observation=True, optimum=False), 1), np.random.default_rng(0)
    batch.reserve(PROBES)
    episode, rows, seen = batch.episode, batch.rows, []
    for _ in range(PROBES):
        if episode.done[0] or episode.served[0] == game.length:
            batch.start(rows)
        batch.show(rows, requests_of(game, rng.integers(game.alphabet, size=1), rng.random(1)))
        seen.append(episode.observation[0].copy())
        batch.serve(rows, np.zeros(1, batch.action_type))
    return np.array(seen)


def adversary_probes(game: Game, adaptive: bool) -> np.ndarray:
    duel, rows, seen = Duel(game, 1, adaptive), np.arange(1), []
    for step in range(PROBES):
        if step == 0 or duel.over[0]:
            duel.start(rows, np.zeros(1, np.uint64))
        seen.append(duel.adversary_view(rows)[0].copy())
        if len(duel.request(rows, np.array([step % game.alphabet]))):
            duel.serve(rows, np.zeros(1, duel.batch.action_type))
    return np.array(seen)
