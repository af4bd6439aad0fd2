"""A task of a suite: the games that a learner may train on, and those that it is scored on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import gymnasium
from gymnasium.vector import AutoresetMode, VectorEnv

from ..envs.adapters.duels import BatchedDuels
from ..envs.adapters.episodes import Episodes
from ..envs.adapters.families import episodes_of_games
from ..envs.adapters.single import EpisodesEnv, GameEnv
from ..envs.adapters.vector import EpisodesVectorEnv
from ..envs.core.game import Game
from ..envs.registry import make_game
from ..errors import InputError, one_of, whole_number
from .catalogue import SUITES, descriptions, env_id_of
from .games import GAMES

if TYPE_CHECKING:
    from pettingzoo import AECEnv
    from stable_baselines3.common.vec_env import VecEnv

Parameters = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Task:
    """One task of a benchmark suite. docs/suites.md describes them all.

    Attributes:
        name: As `--task` takes it.
        suite: "average", "worst-case" or "transfer".
        problem: The problem's name, such as "paging".
        env_id: The Gymnasium id. Its version changes with anything that bears on a score.
        steps: The budget: how many requests a learner may serve, in all its environments.
        needs_memory: Whether the best policy needs more than the present observation.
        training: The parameters of each game that a learner may train on.
        testing: The parameters of each game that is scored. Only in a transfer task do they differ.
        episodes: How many episodes of each tested game are measured, or 0 if the task is proved.
        folder: In `bench`, a folder whose files are kept with the result. Elsewhere it is ".".
    """

    name: str
    suite: str
    problem: str
    env_id: str
    steps: int
    needs_memory: bool
    training: tuple[Parameters, ...] = field(repr=False)
    testing: tuple[Parameters, ...] = field(repr=False)
    episodes: int = field(repr=False)
    folder: Path = field(default=Path(), repr=False)
    on_checkpoint: Callable[[object], None] | None = field(default=None, repr=False)

    @property
    def proved(self) -> bool:
        """Whether the score is for a proved worst case, and not for a measured average."""
        return not self.episodes

    def make_env(self, **options: Any) -> gymnasium.Env:
        """One environment, as `gymnasium.make(env_id, **options)` gives."""
        return gymnasium.make(self.env_id, **options)

    def make_vec(self, n: int, **options: Any) -> VectorEnv:
        """A batch of n environments, as `gymnasium.make_vec(env_id, n, **options)` gives."""
        return gymnasium.make_vec(self.env_id, n, **options)

    def make_sb3_env(self, n: int = 1, *, seed: int | None = None) -> "VecEnv":
        """A batch of n environments for Stable-Baselines3."""
        from ..envs.adapters.sb3 import EpisodesVecEnv

        episodes = episodes_of(self, n)
        episodes.seed(seed)
        return EpisodesVecEnv(episodes)

    @overload
    def make_duel(self, num_envs: None = None, *, game: int = ...) -> "AECEnv": ...
    @overload
    def make_duel(self, num_envs: int, *, game: int = ...) -> BatchedDuels: ...
    def make_duel(self, num_envs: int | None = None, *, game: int = 0) -> "AECEnv | BatchedDuels":
        """The game against an oblivious adversary, as `ratiogym.make_duel` gives it.

        Args:
            num_envs: If given, the result is a batch of so many duels.
            game: Which of the games in `training` is played.

        Raises:
            InputError: If the task is not `proved`, or has no such game.
        """
        if not self.proved:
            raise InputError(f"{self.name} is scored on a request source, so it has no duel.")
        number = whole_number("game", game, 0, len(self.training) - 1)
        played = game_of(self, {k: v for k, v in self.training[number].items() if k != "requests"})
        if num_envs is not None:
            return BatchedDuels(played, num_envs, adaptive=False)

        from ..envs.adapters.aec import DuelEnv

        return DuelEnv(played, adaptive=False)

    def checkpoint(self, policy: object) -> None:
        """In `bench`, score this policy for the learning curve. The learner is not told the score.

        The steps of the scoring do not count. Outside `bench` this does nothing.
        """
        if self.on_checkpoint:
            self.on_checkpoint(policy)


def suite(name: str) -> list[Task]:
    """The tasks of a benchmark suite.

    Args:
        name: "average", "worst-case" or "transfer".

    Returns:
        The tasks, in the order of the manual.

    Raises:
        InputError: If there is no such suite.
    """
    one_of("suite", name, SUITES)
    return [task_named(task) for task, table in descriptions().items() if table["suite"] == name]


def task_named(name: str) -> Task:
    table = descriptions()[one_of("task", name, descriptions())]
    training = tuple(table["game"] | own for own in table.get("training", [{}]))
    return Task(
        name=name,
        suite=table["suite"],
        problem=table["problem"],
        env_id=env_id_of(name),
        steps=table["steps"],
        needs_memory=table.get("needs_memory", False),
        training=training,
        testing=tuple(table["game"] | own for own in table.get("testing", [{}])),
        episodes=table.get("episodes", 0),
    )


def game_of(task: Task, parameters: Parameters) -> Game:
    return make_game(GAMES[task.problem], **parameters)


def episodes_of(task: Task, rows: int) -> Episodes:
    """Episodes of the games that a learner may train on."""
    return episodes_of_games([game_of(task, parameters) for parameters in task.training], rows)


def single_env(task: str, render_mode: str | None = None) -> gymnasium.Env:
    """What `gymnasium.make` builds."""
    found = task_named(task)
    if len(found.training) > 1:
        return EpisodesEnv(episodes_of(found, 1), render_mode)
    return GameEnv(GAMES[found.problem], render_mode, **next(iter(found.training)))


def vector_env(
    task: str,
    num_envs: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
) -> VectorEnv:
    """What `gymnasium.make_vec` builds."""
    episodes = episodes_of(task_named(task), num_envs)
    return EpisodesVectorEnv(episodes, autoreset_mode, max_episode_steps)
