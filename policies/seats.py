"""One seat of the duel as an ordinary environment, against a fixed opponent or a pool."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from ..envs.adapters.episodes import Episodes
from ..envs.core.batch import tracking
from ..envs.core.duel import Duel, adversary_spaces, check_payment
from ..envs.core.game import Game, Info
from ..envs.core.streams import derive
from ..errors import InputError
from .adversary import Adversary, BatchedAdversary
from .batched import batched, sample
from .policy import Policy, checked_weights

CHANCE, ADVERSARY_STREAM, ALGORITHM_STREAM, OPPONENT = range(4)  # An episode's separate streams.


class Seat(Episodes):
    def __init__(self, game: Game, rows: int, adaptive: bool) -> None:
        check_payment(game)
        super().__init__(game, rows)
        self.duel = Duel(game, self.count, adaptive)
        self.batch = self.duel.batch
        self._rewards = np.zeros(self.count)

    def _start(self, rows: np.ndarray, given: Any) -> np.ndarray:
        if given is not None:
            raise InputError("In a duel the adversary makes the requests.")
        keys = self.instances.next_keys(rows)
        self.duel.start(rows, derive(keys, CHANCE))
        self._rewards[rows] = 0
        return keys

    @property
    def rewards(self) -> np.ndarray:
        return self._rewards

    @property
    def done(self) -> np.ndarray:
        return self.duel.over


class AlgorithmSeat(Seat):
    """The usual environment with the `ratio` reward, but an adversary makes the requests."""

    def __init__(self, game: Game, rows: int, opponent: Adversary) -> None:
        super().__init__(game, rows, opponent.adaptive)
        self._opponent = BatchedAdversary(opponent, self.count)
        self._paid = np.zeros(self.count)

    def restart(self, rows: np.ndarray, given: Any = None) -> None:
        self._opponent.reset(rows, derive(self._start(rows, given), ADVERSARY_STREAM))
        self._paid[rows] = 0
        self._await_request(rows)

    def step(self, actions: np.ndarray) -> None:
        rows = np.flatnonzero(~self.done)
        self.duel.serve(rows, actions[rows])
        self._await_request(rows[~self.done[rows]])
        score = self.duel.score[rows]
        self._rewards[rows], self._paid[rows] = score - self._paid[rows], score
        self.batch.episode.observation[self.done] = 0

    def _await_request(self, rows: np.ndarray) -> None:
        """Where the algorithm has stopped, the adversary plays on to the end."""
        while len(rows):
            self.duel.request(rows, self._opponent.moves(self.duel, rows))
            rows = rows[self.batch.episode.done[rows] & ~self.done[rows]]


class AdversarySeat(Seat):
    """The agent makes the requests, and is paid once, at the end. Until then its info is blank."""

    def __init__(
        self, game: Game, rows: int, opponents: Sequence[Policy], weights: Any, adaptive: bool
    ) -> None:
        observed = any(opponent.observes for opponent in opponents)
        super().__init__(tracking(game, observation=observed, optimum=True), rows, adaptive)
        self.observation_space, self.action_space = adversary_spaces(game)
        self._opponents = [batched(opponent, self.count) for opponent in opponents]
        self._weights = checked_weights(np.asarray(weights, float), "A pool's weights")
        self._member = np.zeros(self.count, int)

    def restart(self, rows: np.ndarray, given: Any = None) -> None:
        keys = self._start(rows, given)
        members = sample(np.tile(self._weights, (len(rows), 1)), derive(keys, OPPONENT))
        self._member[rows], seeds = members, derive(keys, ALGORITHM_STREAM)
        for number in np.unique(members):
            self._opponents[number].reset(rows[members == number], seeds[members == number])

    def step(self, actions: np.ndarray) -> None:
        rows = np.flatnonzero(~self.done)
        asked = self.duel.request(rows, actions[rows])
        for number in np.unique(self._member[asked]):
            own = asked[self._member[asked] == number]
            self.duel.serve(own, self._opponents[number].actions(self.batch, own))
        self._rewards[rows] = -self.duel.payoff[rows]

    @property
    def observations(self) -> np.ndarray:
        return self.duel.adversary_view(self.batch.rows)

    def info(self, row: int) -> Info:
        return {name: total.item(row) for name, total in self.totals().items() if self.done[row]}

    def infos(self) -> dict[str, np.ndarray]:
        return self.totals()

    def totals(self) -> dict[str, np.ndarray]:
        return {
            name: np.where(self.done, total, 0.0) for name, total in self.batch.totals().items()
        }

    def action_masks(self) -> np.ndarray:
        return np.ones((self.count, self.duel.end + 1), bool)


class LengthSeat(AdversarySeat):
    """An oblivious adversary of a stopping game only decides the length. Here it does so at once,
    which is the same game and far easier to learn.
    """

    def __init__(self, game: Game, rows: int, opponents: Sequence[Policy], weights: Any) -> None:
        super().__init__(game, rows, opponents, weights, adaptive=False)
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (1,), np.float32)
        self.action_space = gymnasium.spaces.Discrete(game.length - game.shortest + 1)

    def step(self, actions: np.ndarray) -> None:
        while not self.done.all():
            long_enough = self.duel.made >= self.game.shortest + actions
            super().step(np.where(long_enough, self.duel.end, 0))

    @property
    def observations(self) -> np.ndarray:
        return np.ones((self.count, 1), np.float32)
