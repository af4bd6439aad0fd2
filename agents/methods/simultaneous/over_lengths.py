"""Both seats in a stopping game, where all that an oblivious adversary chooses is the length.

The two networks play each other, and both follow the policy gradient of ALG less the present ratio
times OPT. Plain gradients would circle the equilibrium. So each seat is also drawn towards its
*magnet*, a slowly moving mean of its own weights, which damps the circling without moving the
equilibrium (magnetic mirror descent: Sokota and others, arXiv:2206.05825).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ....envs.core.batch import Batch
from ....envs.core.game import Game
from ....envs.core.protocols import DrawsRequests, requests_of
from ....envs.core.requests import RequestBatch
from ....envs.core.rules import ALG, OPT
from ....envs.core.stopping import as_stopping
from ...modules import Arrays
from ...network import NOTHING, Architecture, Network
from ...run_folder import PeriodicSequence
from ...settings import Settings
from ..resumable import joined, restore_parts
from ..schedule import geometric
from .sampling import beyond_the_others, distinct, drawn, in_proportion
from .trainee import Trainee, entropy_at

MAGNET_PULL, MAGNET_SPEED = 0.6, 0.03
ADVERSARY_PACE = 3  # Its learning rate, as a multiple of the algorithm's.
NO_OBSERVATION = np.ones((1, 1), np.float32)
FORGETTING = 0.9  # What the running totals keep of themselves at each update.


class MagneticTrainee(Trainee):
    def __init__(self, initial: Network, learning_rate: float) -> None:
        super().__init__(initial, learning_rate)
        self._magnet = {name: each.copy() for name, each in initial.weights.items()}

    def follow(
        self,
        observations: np.ndarray,
        gains: np.ndarray,
        visits: np.ndarray,
        entropy: float,
        progress: float,
        known: np.ndarray | None = None,
    ) -> None:
        # The pull is the gradient of the cross-entropy from the magnet's probabilities.
        magnet = softmax(self._initial.architecture.scores(self._magnet, observations), axis=1)
        pulled = gains + MAGNET_PULL * visits[:, None] * magnet
        super().follow(observations, pulled, visits, entropy, progress, known)
        for name, each in self._magnet.items():
            each += MAGNET_SPEED * (self._weights[name] - each)

    def state(self) -> Arrays:
        return super().state() | {f"magnet.{name}": x.copy() for name, x in self._magnet.items()}

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._magnet = {name: state[f"magnet.{name}"].copy() for name in self._magnet}


class Decisions(NamedTuple):
    """One step of the episodes that are still being played."""

    rows: np.ndarray
    groups: np.ndarray  # Rows share a group if they have the same length and observation.
    observations: np.ndarray  # The different ones.
    shown: np.ndarray  # For each row, its row of `observations`.
    actions: np.ndarray


class SeatsOverLengths:
    """Each update draws `environments` lengths, and plays `copies` episodes of each."""

    thresholds = (0.0,)  # The best rule may stop with a tiny probability at each step.
    is_provable = True

    def __init__(
        self, game: Game, settings: Settings, algorithm: Trainee, seed: Callable[[int], int]
    ) -> None:
        self._game = game = as_stopping(game)
        self._settings, self._algorithm = settings, algorithm
        self._rng = np.random.default_rng(seed(0))
        self._batch = Batch(game, settings.environments * settings.copies)
        self.steps_per_update = len(self._batch.rows)
        self.served, self.most_served_in_update = 0, self.steps_per_update * game.length

        shape = Architecture(1, 0, len(game.lengths), settings.hidden, 0)
        initial = Network(shape, shape.random_weights(seed(2)), sees=NOTHING)
        self._adversary = MagneticTrainee(initial, ADVERSARY_PACE * settings.learning_rate)
        self._parts = {"adversary": self._adversary}
        self._totals, self._measured = np.zeros(2), np.zeros(2)

    def update(self, progress: float) -> None:
        settings, copies = self._settings, self._settings.copies
        # Every length is tried now and then, and weighed by the adversary's own chance of it.
        (probs,) = softmax(self._adversary.scores(NO_OBSERVATION), axis=1)
        tried = (probs + 1 / len(probs)) / 2
        uniform = in_proportion(np.zeros(settings.environments), self._rng)
        choices = np.searchsorted(tried.cumsum()[:-1], uniform, side="right")
        weights = (probs / tried)[choices]
        steps = self._play(np.repeat(self._game.played_lengths()[choices], copies))

        totals = self._batch.episode.totals
        alg, opt = totals[:, [ALG, OPT]].reshape(len(choices), copies, 2).mean(axis=1).T
        sums = np.array([weights @ alg, weights @ opt])
        self._totals, self._measured = FORGETTING * self._totals + sums, self._measured + sums
        ratio, mean_alg = self._totals[0] / self._totals[1], sums[0] / weights.sum() or 1.0
        harm = (-1 if self._game.maximise else 1) / mean_alg  # What ALG is worth to the adversary.

        gains = np.bincount(choices, weights * harm * (alg - ratio * opt), len(probs))
        visits, temperature = weights.sum(keepdims=True), geometric(settings.temperature, progress)
        self._adversary.follow(NO_OBSERVATION, gains[None], visits, temperature, progress)
        self._teach_algorithm(steps, -harm * totals[:, ALG], np.repeat(weights, copies), progress)

    def _play(self, lengths: np.ndarray) -> list[Decisions]:
        """Play an episode of each length."""
        batch, game = self._batch, self._game
        shape = (len(lengths), int(lengths.max()) if isinstance(game, DrawsRequests) else 1)
        requests = requests_of(game, np.zeros(shape, int), self._rng.random(shape))
        batch.load(batch.rows, RequestBatch(requests, lengths))
        batch.begin(batch.rows)
        steps, actions = [], np.zeros(len(lengths), np.int64)
        while len(rows := np.flatnonzero(~batch.episode.done)):
            observations, shown = distinct(batch.episode.observation[rows])
            groups = np.unique(lengths[rows] * len(observations) + shown, return_inverse=True)[1]
            probs = softmax(self._algorithm.scores(observations), axis=1)[shown]
            actions[rows] = drawn(probs, in_proportion(groups, self._rng))
            steps.append(Decisions(rows, groups, observations, shown, actions[rows]))
            batch.step(actions)
            self.served += len(rows)
        return steps

    def _teach_algorithm(
        self, steps: list[Decisions], rewards: np.ndarray, weights: np.ndarray, progress: float
    ) -> None:
        """The episodes of a group have the same future, so each is the others' baseline."""
        gains, visits = [], []
        for rows, groups, observations, shown, actions in reversed(steps):
            rewards[rows], advantages = beyond_the_others(rewards[rows], groups)
            gains.append(np.zeros((len(observations), 2)))
            np.add.at(gains[-1], (shown, actions), weights[rows] * np.nan_to_num(advantages))
            visits.append(np.bincount(shown, weights[rows]))
        observations = np.vstack([step.observations for step in reversed(steps)])
        entropy = entropy_at(self._settings.entropy, progress)
        self._algorithm.follow(observations, np.vstack(gains), np.hstack(visits), entropy, progress)

    def take_ratio(self) -> float | None:
        """Total ALG over total OPT, since this was last called."""
        (alg, opt), self._measured = self._measured.tolist(), np.zeros(2)
        return alg / opt if opt else None

    def adversaries(self, final: bool) -> list[Network | list[PeriodicSequence]]:
        return [self._adversary.network()]

    def state(self) -> Arrays:
        return joined(self._parts) | {"totals": self._totals.copy()}

    def restore(self, state: Arrays) -> None:
        restore_parts(self._parts, state)
        self._totals = state["totals"].copy()
