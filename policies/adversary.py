"""What an adversary is: the probability of each move, given its observation in the duel."""

import random
from collections.abc import Sequence
from typing import Any, Generic

import numpy as np

from ..envs.core.duel import EXPOSED, FEATURES, Duel, check_size
from ..envs.core.game import Game
from ..envs.core.requests import indices
from ..envs.core.streams import derive
from .batched import sample
from .lottery import Lottery, drawn
from .policy import GameT, checked_weights


class Adversary(Generic[GameT]):
    """Makes the requests in a duel: what `load_adversary` returns.

    Call `reset(seed)` as an episode begins, and `act(obs)` at each turn. Its moves are the
    requests, and last the one that ends the sequence.
    """

    name: str = "adversary"
    adaptive: bool = False  # Whether it sees the algorithm's state.
    users_code: tuple[object, ...] = ()  # These two are as for a `Policy`.
    cautions: Sequence[str] = ()

    def __init__(self, game: GameT) -> None:
        check_size(game)
        self.game = game
        self.end = game.alphabet
        self.reset()

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        """A row of weights over the moves for each observation."""
        raise NotImplementedError

    def members(self) -> tuple[Sequence["Adversary"], np.ndarray]:
        """The adversaries among which one is drawn for each episode, and their weights."""
        return [self], np.ones(1)

    def reset(self, seed: int | None = None) -> None:
        self._rng = random.Random(None if seed is None else int(seed))
        self._playing: Adversary | None = None

    def act(self, obs: np.ndarray, info: Any = None) -> int:
        if self._playing is None:
            members, weights = self.members()
            self._playing = members[int(Lottery.of_floats(weights).draw(self._rng))]
        weights = checked_weights(
            self._playing.probabilities(obs[None]), "The moves' probabilities"
        )
        return drawn(Lottery.of_floats(weights[0]), self._rng)

    def time(self, observations: np.ndarray) -> np.ndarray:
        """How many requests have been made."""
        return np.rint(observations[:, -1].astype(float) * self.game.length).astype(int)

    def exposed(self, observations: np.ndarray) -> np.ndarray:
        """For each request, from 0 to 1, how well the algorithm covers it. Adaptive only."""
        return observations[:, EXPOSED : self.end * FEATURES : FEATURES]

    def covered(self, observations: np.ndarray) -> np.ndarray:
        """For each request, whether it would cost the algorithm nothing. Adaptive only."""
        return self.exposed(observations) >= 1

    def surely(self, moves: np.ndarray) -> np.ndarray:
        return (moves[:, None] == np.arange(self.end + 1)).astype(float)


class Pool(Adversary):
    """Draws one of several adversaries for each episode."""

    def __init__(self, game: Game, members: Sequence[Adversary], weights: Any) -> None:
        super().__init__(game)
        weights = checked_weights(np.asarray(weights, float), "A pool's weights")
        nested = [member.members() for member in members]
        self._members = [each for inner, _ in nested for each in inner]
        shares = [w * inner / inner.sum() for w, (_, inner) in zip(weights, nested, strict=True)]
        self._weights = np.concatenate(shares)
        self.adaptive = any(member.adaptive for member in members)

    def members(self) -> tuple[Sequence[Adversary], np.ndarray]:
        return self._members, self._weights


class Uniform(Adversary):
    """Uniformly random moves, ending included."""

    name = "uniform"

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        weights = np.ones((len(observations), self.end + 1))
        weights[:, -1] = self.end / np.maximum(1, self.game.length - self.time(observations))
        return weights


class PeriodicAdversary(Adversary):
    """Plays a prefix, and then a cycle over and over, ending at `length` if that is given."""

    def __init__(
        self, game: Game, prefix: Sequence[int], cycle: Sequence[int], length: int | None
    ) -> None:
        super().__init__(game)
        self._moves = indices([*prefix, *cycle] if self.end > 1 else [0], self.end, "request")
        self._lead, self._length = min(len(prefix), len(self._moves) - 1), length or game.length

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        time, lead = self.time(observations), self._lead
        place = np.where(time < lead, time, lead + (time - lead) % (len(self._moves) - lead))
        return self.surely(np.where(time < self._length, self._moves[place], self.end))


class Ending(Adversary[GameT]):
    """For stopping games: draws the instance's length from `weights`, which start at length 1."""

    def weights(self) -> np.ndarray:
        raise NotImplementedError

    def __init__(self, game: GameT) -> None:
        super().__init__(game)
        at = np.concatenate([[0], self.weights(), [1e-300]])
        self._probs = np.column_stack([np.cumsum(at[::-1])[::-1] - at, at]).clip(0)

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self._probs[np.minimum(self.time(observations), len(self._probs) - 1)]


class Lengths(Ending):
    """Given probabilities for each length."""

    def __init__(self, game: Game, probs: np.ndarray) -> None:
        self._given = probs
        super().__init__(game)

    def weights(self) -> np.ndarray:
        return self._given


class BatchedAdversary:
    """One adversary in many duels at once."""

    def __init__(self, adversary: Adversary, size: int) -> None:
        self._members, self._weights = adversary.members()
        self._member, self._seeds = np.zeros(size, int), np.zeros(size, np.uint64)

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        self._seeds[rows] = seeds
        self._member[rows] = sample(np.tile(self._weights, (len(rows), 1)), derive(seeds, -1))

    def moves(self, duel: Duel, rows: np.ndarray) -> np.ndarray:
        views, weights = duel.adversary_view(rows), np.zeros((len(rows), duel.end + 1))
        for number in np.unique(self._member[rows]):
            own, member = self._member[rows] == number, self._members[number]
            seen = views[own]
            if not member.adaptive:
                seen[:, EXPOSED:-1:FEATURES] = 0
            weights[own] = member.probabilities(seen)
        return sample(weights, derive(self._seeds[rows], duel.made[rows]))
