"""The package's own learners on a task. Both start from random weights, and sample episodes.

A measured task is learned by PPO, as `train` does, and a proved one by the self-play of
`--method simultaneous`. Their presets are fitted to the budgets by `own.toml`.
"""

import functools
import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...agents.learner import Learner
from ...agents.methods import SAMPLED, SIMULTANEOUS, Method
from ...agents.methods.simultaneous.seats import Seats
from ...agents.network import Architecture, Network, NetworkPolicy
from ...agents.settings import Settings, preset
from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...envs.core.streams import derive
from ...policies.policy import Policy
from ..task import Task, episodes_of, game_of
from .memory_traces import EpisodesWithTraces, PolicyWithTraces, widened

CHECKPOINTS = 8
# See `network.thresholded`. `train` lets the referee choose one, but here the referee is the test.
THRESHOLD = 0.1


def learn(task: Task, seed: int) -> type[Policy]:
    games = [game_of(task, parameters) for parameters in task.training]

    def seed_for(purpose: int) -> int:
        return int(derive(seed, purpose)[0]) >> 33

    return (_by_self_play if task.proved else _by_ppo)(task, games, seed_for)


@functools.cache
def _changes() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("own.toml").read_text(encoding="utf-8"))


def _settings(method: Method, games: list[Game]) -> Settings:
    kind = "stopping" if isinstance(games[0], StoppingGame) else "moving"
    return preset(type(games[0]), method, "ppo", _changes()[method.name][kind], len(games) > 1)


def _for_any_game(kind: type[NetworkPolicy | PolicyWithTraces], network: Network) -> type[Policy]:
    """A policy's class, which can be given each tested game."""

    class Learned(kind):  # pyright: ignore[reportGeneralTypeIssues]
        name = "ratiogym"

        def __init__(self, game: Game) -> None:
            super().__init__(game, network)

    return Learned


def _by_ppo(task: Task, games: list[Game], seed_for: Callable[[int], int]) -> type[Policy]:
    """On a known source no coins are needed, so the result takes its likeliest action."""
    settings = _settings(SAMPLED, games)
    shape = Architecture.for_algorithm(games[-1], settings.hidden, settings.bins)
    if task.needs_memory:
        episodes, shape = EpisodesWithTraces(games[0], settings.environments), widened(shape)
    else:
        episodes = episodes_of(task, settings.environments)
    initial = Network(shape, shape.initial_algorithm(games[-1], seed_for(0)))
    learner, checked = Learner(episodes, initial, settings, seed_for(1)), 0

    def policy() -> type[Policy]:
        kind = PolicyWithTraces if task.needs_memory else NetworkPolicy
        return _for_any_game(kind, replace(learner.network(), greedy=True))

    def check_now_and_then() -> None:
        nonlocal checked
        if learner.steps >= checked + task.steps // CHECKPOINTS:
            checked = learner.steps
            task.checkpoint(policy())

    learner.learn(task.steps, check_now_and_then)
    return policy()


def _by_self_play(task: Task, games: list[Game], seed_for: Callable[[int], int]) -> type[Policy]:
    """Every request that any copy of the algorithm serves counts against the budget."""
    seats = Seats(games, _settings(SIMULTANEOUS, games), seed_for, walks=False)

    def policy() -> type[Policy]:
        threshold = 0 if isinstance(games[0], StoppingGame) else THRESHOLD
        network = replace(seats.algorithm.network(), threshold=threshold)
        return _for_any_game(NetworkPolicy, network)

    updates, checked = 0, 0
    while (served := seats.served) + seats.most_served_in_update <= task.steps:
        if served >= checked + task.steps // CHECKPOINTS:
            checked = served
            task.checkpoint(policy())
        seats.update(updates, served / task.steps)
        updates += 1
    return policy()
