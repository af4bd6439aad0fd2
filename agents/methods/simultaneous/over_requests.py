"""Both seats in a task system."""

from collections.abc import Callable

import numpy as np

from ....envs.core.game import Game
from ...copies import Copies
from ...modules import Arrays
from ...network import Network
from ...run_folder import PeriodicSequence
from ...settings import Settings
from ..resumable import Resumable, joined, restore_parts
from ..schedule import geometric
from .attacker import REQUESTS_PER_UPDATE, Attacker
from .defender import Defender
from .trainee import Trainee, entropy_at
from .walker import Walker, nodes_for

EPISODE_LENGTH, RECORDED_LENGTH = 512, 2000
PATIENCE = 8  # For each kind of request: see `Copies`.
ATTACKER_RATE = 3e-3
# The share of the episodes in which the attacker explores, and their weight for the algorithm.
EXPLORING_SHARE, EXPLORER_WEIGHT = 0.25, 0.1


class SeatsOverRequests:
    """The algorithm learns against an attacker, and the adversary against an exploiter.

    Where the game is too large for a walker, the attacker is the run's adversary.
    """

    thresholds = (0.03, 0.1, 0.003, 0.0)

    def __init__(
        self,
        game: Game,
        settings: Settings,
        algorithm: Trainee,
        seed: Callable[[int], int],
        walks: bool,
    ) -> None:
        """Only if it `walks` does a walker learn. The algorithm has no need of one."""
        self._settings = settings
        self._rng = np.random.default_rng(seed(0))
        self.steps_per_update = settings.environments * REQUESTS_PER_UPDATE

        watched, episodes = settings.copies // 2, settings.environments
        explorers = int(EXPLORING_SHARE * episodes)
        self._weights = np.repeat([1, EXPLORER_WEIGHT], [episodes - explorers, explorers])
        self._defender = Defender(game, algorithm, watched, settings.copies, self._rng)
        self._copies = Copies(
            game,
            self._defender,
            observes=True,
            episodes=episodes,
            watched=watched,
            scored=settings.copies - watched,
            patience=PATIENCE * game.alphabet,
            explorers=explorers,
        )
        self._copies.restart(self._rng, EPISODE_LENGTH)

        initial = self._copies.random_attacker(settings.hidden, 0, seed(2))
        values = Trainee(initial, ATTACKER_RATE)
        self._attacker = Attacker(values, episodes, explorers, self._rng)
        self._attacker.temperature = settings.temperature[1]
        self._parts: dict[str, Resumable] = {"attacker": values}

        nodes = nodes_for(game) if walks else None
        self._walker = Walker(nodes, seed(3)) if nodes else None
        if self._walker:
            self._parts["walker"] = self._walker
        self.is_provable = self._walker is not None

    def update(self, progress: float) -> None:
        copies, attacker, defender = self._copies, self._attacker, self._defender
        if copies.played + REQUESTS_PER_UPDATE > EPISODE_LENGTH:
            copies.restart(self._rng, EPISODE_LENGTH)
        attacker.temperature = geometric(self._settings.temperature, progress)
        for _ in range(REQUESTS_PER_UPDATE):
            turn = copies.play(attacker.requests(copies.view()))
            attacker.note(turn)
            defender.note(turn.costs * self._weights[:, None])
        attacker.learn(copies.view(), progress)
        defender.learn(entropy_at(self._settings.entropy, progress), progress)
        if self._walker:
            self._walker.update(progress)

    @property
    def served(self) -> int:
        return self._copies.served

    @property
    def most_served_in_update(self) -> int:
        return self._copies.most_served_in(REQUESTS_PER_UPDATE)

    def take_ratio(self) -> float | None:
        return self._copies.take_ratio()

    def adversaries(self, final: bool) -> list[Network | list[PeriodicSequence]]:
        if self._walker:
            return [self._walker.trainee.network()]
        attacker = self._attacker.network()
        if final:
            self._copies.record(attacker, RECORDED_LENGTH, self._rng)
        return [self._copies.sequences(), attacker]

    def state(self) -> Arrays:
        return joined(self._parts) | {"totals": self._copies.totals.copy()}

    def restore(self, state: Arrays) -> None:
        restore_parts(self._parts, state)
        self._copies.totals = state["totals"].copy()
