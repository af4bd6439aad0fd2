"""What an adversary is: the probability of each move, given its observation in the duel."""

import bisect
import itertools
import random
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Generic, Protocol

import numpy as np

from ..envs.core.costs import Exact
from ..envs.core.duel import EXPOSED, FEATURES, Duel, adversary_spaces, check_size
from ..envs.core.game import Game
from ..envs.core.request_chain import END, AnyChain, RequestChain, Step, periodic, scaled
from ..envs.core.requests import indices
from ..envs.core.streams import Streams, derive
from .batched import sample
from .lottery import Lottery, drawn, quantise
from .policy import GameT, checked_weights

ONE_ROW = np.zeros(1, int)


class Mover(Protocol):
    """An adversary with a memory, which it keeps for each row of a batch of duels."""

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None: ...

    def moves(self, rows: np.ndarray, views: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """A move for each row, given its observation and a key for this turn's coins."""
        ...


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

    def mover(self, size: int) -> Mover | None:
        """What plays `size` duels at once, if `probabilities` cannot, for lack of a memory."""
        return None

    def chain(self) -> AnyChain | None:
        """The adversary's requests as a Markov chain, for `solve`. Without one, it is probed."""
        return None

    def reset(self, seed: int | None = None) -> None:
        self._rng = random.Random(None if seed is None else int(seed))
        self._playing: Adversary | None = None
        self._mover: Mover | None = None

    def act(self, obs: np.ndarray, info: Any = None) -> int:
        if self._playing is None:
            members, weights = self.members()
            self._playing = members[int(Lottery.of_floats(weights).draw(self._rng))]
            self._mover = self._playing.mover(1)
            if self._mover:
                self._mover.reset(ONE_ROW, self._next_key())
        if self._mover:
            return int(self._mover.moves(ONE_ROW, obs[None], self._next_key())[0])
        weights = checked_weights(
            self._playing.probabilities(obs[None]), "The moves' probabilities"
        )
        return drawn(Lottery.of_floats(weights[0]), self._rng)

    def _next_key(self) -> np.ndarray:
        return np.array([self._rng.getrandbits(64)], np.uint64)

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
        self.users_code = tuple(code for member in members for code in member.users_code)
        self.cautions = list(dict.fromkeys(each for one in members for each in one.cautions))

    def members(self) -> tuple[Sequence[Adversary], np.ndarray]:
        return self._members, self._weights


class Timed(Adversary[GameT]):
    """An adversary whose probabilities depend on the time alone, and which ends its sequences."""

    def chain(self) -> AnyChain:
        return RequestChain(self._steps, 0)

    def _steps(self, time: int) -> list[Step]:
        view = np.zeros((1, *adversary_spaces(self.game)[0].shape))
        view[0, -1] = time / self.game.length
        weights = quantise(self.probabilities(view))[0].tolist()
        return steps_of(self.game, time, dict(enumerate(weights)), lambda request: time + 1)


def steps_of(
    game: Game, time: int, weights: Mapping[int, Exact], target: Callable[[int], Hashable]
) -> list[Step]:
    """The steps that a duel makes of these moves. `target` gives the state after a request."""
    if time >= game.length:
        return [Step(1, END)]
    ending = END if time >= game.shortest else 0
    requests = ((x, ending if move == game.alphabet else move) for move, x in weights.items() if x)
    return [Step(x, r, None if r == END else target(r)) for x, r in requests]


class Uniform(Timed):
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
        self._ends = length is not None

    def chain(self) -> AnyChain:
        prefix, cycle = self._moves[: self._lead].tolist(), self._moves[self._lead :].tolist()
        if not self._ends:
            return periodic(prefix, cycle)
        length = max(self._length, self.game.shortest)
        return periodic((prefix + cycle * (1 + length // len(cycle)))[:length], [END])

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        time, lead = self.time(observations), self._lead
        place = np.where(time < lead, time, lead + (time - lead) % (len(self._moves) - lead))
        return self.surely(np.where(time < self._length, self._moves[place], self.end))


class Ending(Timed[GameT]):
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


class ChainAdversary(Adversary):
    """Walks on a Markov chain. Its memory is the chain's state."""

    def __init__(self, game: Game, chain: AnyChain, name: str) -> None:
        super().__init__(game)
        self._chain, self.name = chain, name

    def chain(self) -> AnyChain:
        return self._chain

    def mover(self, size: int) -> Mover:
        return ChainMover(self._chain, self.end, size)


class ChainMover:
    def __init__(self, chain: AnyChain, end: int, size: int) -> None:
        self._chain, self._end = chain, end
        self._states = [chain.start] * size
        self._known: dict[Hashable, tuple[list[Step], list[float]]] = {}

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        for row in rows.tolist():
            self._states[row] = self._chain.start

    def moves(self, rows: np.ndarray, views: np.ndarray, keys: np.ndarray) -> np.ndarray:
        moves = []
        for row, chance in zip(rows.tolist(), Streams(keys).uniform()[:, 0].tolist(), strict=True):
            steps, bounds = self._steps(self._states[row])
            step = steps[bisect.bisect_right(bounds, chance)]
            if step.request != END:
                self._states[row] = step.target
            moves.append(self._end if step.request == END else step.request)
        return np.array(moves, np.int64)

    def _steps(self, state: Hashable) -> tuple[list[Step], list[float]]:
        """A state's steps, and the chances at which one gives way to the next."""
        if state not in self._known:
            steps = scaled(list(self._chain.steps(state)), 1)
            bounds = itertools.accumulate(step.weight for step in steps[:-1])
            self._known[state] = steps, [float(each) for each in bounds]
        return self._known[state]


class BatchedAdversary:
    """One adversary in many duels at once."""

    def __init__(self, adversary: Adversary, size: int) -> None:
        self._members, self._weights = adversary.members()
        self._movers = [member.mover(size) for member in self._members]
        self._member, self._seeds = np.zeros(size, int), np.zeros(size, np.uint64)

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        self._seeds[rows] = seeds
        self._member[rows] = sample(np.tile(self._weights, (len(rows), 1)), derive(seeds, -1))
        for number in np.unique(self._member[rows]):
            if mover := self._movers[number]:
                own = self._member[rows] == number
                mover.reset(rows[own], derive(seeds[own], -2))

    def moves(self, duel: Duel, rows: np.ndarray) -> np.ndarray:
        views, keys = duel.adversary_view(rows), derive(self._seeds[rows], duel.made[rows])
        weights = np.zeros((len(rows), duel.end + 1))
        for number in np.unique(self._member[rows]):
            own, member = self._member[rows] == number, self._members[number]
            seen = views[own]
            if not member.adaptive:
                seen[:, EXPOSED:-1:FEATURES] = 0
            if mover := self._movers[number]:
                weights[own] = member.surely(mover.moves(rows[own], seen, keys[own]))
            else:
                weights[own] = member.probabilities(seen)
        return sample(weights, keys)
