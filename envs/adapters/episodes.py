"""Endless episodes in each of several rows: what every vector adapter steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, whole_number
from ..core.batch import Batch, check_room
from ..core.driver import REWARD
from ..core.game import Game, Info
from ..core.generators import Recorded
from ..core.instance_buffer import InstanceBuffer
from ..core.requests import MAX_LENGTH, RequestBatch, is_sequence
from .rendering import Frame, render

MAX_ENVS = 10**6


class Episodes:
    """Endless episodes of a game in each of several rows: what a vector environment needs.

    Row i, seeded with s, plays what a single environment seeded with s + i would.
    """

    def __init__(self, game: Game, rows: int) -> None:
        self.game = game
        self.count = whole_number("num_envs", rows, 1, MAX_ENVS)
        check_room(game, self.count, widest(game))
        self.observation_space, self.action_space = game.observation_space, game.action_space
        self.batch = Batch(game, self.count, skip_hits=game.spec.skip_hits)
        self.seed(None)

    def seed(self, seed: int | Sequence[int] | None) -> None:
        self.instances = InstanceBuffer(self.game.source, row_seeds(seed, self.count))

    def reseed(self, rows: np.ndarray, seed: int | Sequence[int | None]) -> None:
        """Seed only these rows. The others, and those whose seed is None, go on as they were."""
        given: Any = seed
        seeded = np.zeros(self.count, bool)
        seeded[rows] = True
        if is_sequence(given):
            _check_count(given, self.count)
            seeded &= [each is not None for each in given]
            given = [0 if each is None else each for each in given]
        before = self.instances
        seeds = np.where(seeded, row_seeds(given, self.count), before.seeds)
        self.instances = InstanceBuffer(self.game.source, seeds)
        self.instances.played[~seeded] = before.played[~seeded]

    def restart(self, rows: np.ndarray, given: RequestBatch | None = None) -> None:
        if given is None:
            self.instances.load(self.batch, rows)
        else:
            self.batch.load(rows, given)
        self.batch.begin(rows)

    def step(self, actions: np.ndarray) -> None:
        """Act in the rows that are not `done`."""
        self.batch.step(actions)

    @property
    def observations(self) -> np.ndarray:
        return self.batch.episode.observation

    @property
    def rewards(self) -> np.ndarray:
        return self.batch.episode.totals[:, REWARD]

    @property
    def done(self) -> np.ndarray:
        return self.batch.episode.done

    def info(self, row: int) -> Info:
        return self.batch.info(row)

    def infos(self) -> dict[str, np.ndarray]:
        return self.batch.infos()

    def totals(self) -> dict[str, np.ndarray]:
        return self.batch.totals()

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def batch_of(self, row: int) -> Batch:
        """The batch in which this row's episode is played."""
        return self.batch

    def render(self, row: int, mode: str | None) -> Frame:
        """The row's present moment only, since a batch keeps no history."""
        batch = self.batch_of(row)
        return render(batch.game, [{**batch.info(row), "over": self.done[row]}], mode)


def checked_step_limit(max_episode_steps: int | None) -> int | None:
    """As in `gymnasium.make`, -1 means that there is no limit."""
    if max_episode_steps in (None, -1):
        return None
    return whole_number("max_episode_steps", max_episode_steps, 1)


def seed_from(generator: np.random.Generator) -> int:
    return int(generator.integers(2**63))


def widest(game: Game) -> int:
    """How many requests a row will hold, as far as that is known before any are drawn."""
    if isinstance(game.source, Recorded):
        return min(game.source.instances.requests.shape[1], game.source.window or MAX_LENGTH)
    return game.length


def row_seeds(seed: int | Sequence[int] | None, count: int) -> np.ndarray:
    if seed is None:
        return np.random.default_rng().integers(2**63, size=count, dtype=np.uint64)
    seeds: Any = seed
    if not is_sequence(seeds):
        first = whole_number("seed", seed, 0)
        seeds = range(first, first + count)
    _check_count(seeds, count)
    return np.array([whole_number("seed", each, 0) % 2**64 for each in seeds], np.uint64)


def _check_count(seeds: Sequence[object], count: int) -> None:
    if len(seeds) != count:
        raise InputError(f"Expected {count} seeds, one for each environment, not {len(seeds)}.")
