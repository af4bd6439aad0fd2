"""What a policy is. Playing, evaluating and certifying all use the one definition."""

import copy
import math
import random
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Self

import numpy as np
from typing_extensions import TypeVar

from ..envs.core.game import Game, Info
from ..envs.core.rules import FREE
from ..errors import InputError
from ..spelling import accept_spellings
from .lottery import Lottery, lotteries

# The kind of game that a player is for. `Rule[MyGame]` has a `game` that is a `MyGame`.
GameT = TypeVar("GameT", bound=Game, default=Game, covariant=True)


@dataclass(frozen=True)
class Theorem:
    """E[ALG] <= ratio * OPT + constant on every sequence; >= and minus for maximising problems.

    Attributes:
        ratio: Infinite if there is no such bound, and None if only its `order` is known.
        constant: The additive constant, or None if it is not known.
        adversary: The strongest that it holds against, "oblivious" or "adaptive".
        source: Who proved it.
        order: The order of growth, such as "O(log k)".
        consistency: For an algorithm with predictions, its ratio when they are true. `ratio` is
            then its robustness, which holds whatever they are.
    """

    ratio: float | None
    constant: float | None
    adversary: str
    source: str
    order: str | None = None
    consistency: float | None = None

    @classmethod
    def unbounded(cls, source: str) -> "Theorem":
        return cls(math.inf, None, "oblivious", source)


@accept_spellings(randomized="randomised")
class Policy(Generic[GameT]):
    """Anything that can play a game: what `load_policy` returns.

    Call `reset(seed)` as an episode begins, and `act(obs, info)` at each step. A constructor
    raises `InputError` if the policy does not apply to the game's parameters.
    """

    name: str = "policy"
    randomised: bool = False
    observes: bool = False  # Whether it reads the observation, and not just the info.
    replays_same_coins: bool = False  # Whether a replay flips the coins that stepping would.
    slow: bool = False  # Left out of comparisons unless it is asked for by name.
    cautions: Sequence[str] = ()  # What a reader of its figures in this game should know.
    origin: object = None  # What it was loaded from, so that it can be loaded for other parameters.
    # The functions and objects of a user's that it runs. `validation` explains what follows.
    users_code: tuple[object, ...] = ()

    # What the episode so far has shown, for comparing live play with what was claimed.
    last_choice: int | Lottery | None = None  # What the latest free action was drawn from.
    flipped_coins: bool = False

    def __init__(self, game: GameT) -> None:
        self.game = game

    def theorem(self) -> Theorem | None:
        """What has been proved about it in this game, if anything."""
        return None

    def theorem_against(self, adaptive: bool) -> Theorem | None:
        """An adaptive adversary gains nothing against a policy that flips no coins."""
        theorem = self.theorem()
        if theorem and adaptive and self.randomised and theorem.adversary != "adaptive":
            return None
        return theorem

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode. The seed decides the policy's coin flips."""
        raise NotImplementedError

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        """The action for one request, be there a choice or not."""
        raise NotImplementedError

    def act(self, obs: np.ndarray, info: Info) -> Any:
        """The action for what the environment has just returned."""
        if isinstance(info.get("skipped"), int):
            raise InputError(
                "A policy must be shown the skipped requests, which trainer_info leaves out."
            )
        for skipped in info.get("skipped", ()):
            self.respond(getattr(skipped, "observation", None), skipped)
        return self.respond(obs, info)

    def clone(self) -> Self:
        """A copy that, once reset, can play an episode of its own at the same time."""
        return copy.copy(self)

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        """ALG on a whole sequence by a faster way than stepping, if the policy has one."""
        return None

    def replay_totals(self, requests: np.ndarray, seed: int) -> Sequence[float] | None:
        """As `replay`, followed by the game's `counters`."""
        alg = None if self.game.counters else self.replay(requests, seed)
        return None if alg is None else [alg]

    def definition(self) -> "Rule | None":
        """The same policy in the form that can be certified, if it has one."""
        return None

    def memoryless(self) -> "MemorylessPolicy | None":
        """Users' code in a form that answers a whole batch at once, if it has one."""
        return None


class Rule(Policy[GameT]):
    """A policy given by what it would do with which probability: the kind that can be certified.

    Its memory is any hashable value that is never changed in place. Each of `first_memory`,
    `choose` and `remember` may return a `Lottery` in place of a plain result. `self.game` has the
    problem's parameters.
    """

    # Whether renaming the requests, and its memory by `renamed`, changes nothing else.
    symmetric: bool = False
    # Whether moving pages between slots, and its memory by `reordered`, changes nothing else.
    # Only a built-in rule is taken at its word.
    ignores_slot_order: bool = False
    # Set for users' code that has not said that it observes. A proof then tries to do without.
    may_be_blind: bool = False

    def first_memory(self) -> Hashable | Lottery:
        """The memory as an episode begins."""
        return None

    def choose(self, memory: Any, obs: Any, info: Info) -> int | Lottery:
        """The action. Asked only where there is a choice."""
        raise NotImplementedError

    def remember(self, memory: Any, action: int, obs: Any, info: Info) -> Hashable | Lottery:
        """The memory after a request that was served by `action`, chosen or forced."""
        return memory

    def renamed(self, memory: Any, names: Sequence[int]) -> Hashable:
        """The memory once each request r is called `names[r]`."""
        return memory

    def reordered(self, memory: Any, slots: Sequence[int]) -> Hashable:
        """The memory once the page in each slot j has moved to `slots[j]`."""
        return memory

    def choose_all(
        self, memories: Sequence[Any], observations: np.ndarray, infos: Sequence[Info]
    ) -> Sequence[int | Lottery]:
        """`choose` for many cases at once, which is what makes a network quick."""
        return [self.choose(*case) for case in zip(memories, observations, infos, strict=True)]

    def remember_all(
        self,
        memories: Sequence[Any],
        actions: Sequence[int],
        observations: np.ndarray,
        infos: Sequence[Info],
    ) -> Sequence[Hashable | Lottery]:
        """`remember` for many cases at once."""
        cases = zip(memories, actions, observations, infos, strict=True)
        return [self.remember(*case) for case in cases]

    def definition(self) -> "Rule":
        return self

    def reset(self, seed: int | None = None) -> None:
        self._rng = random.Random(None if seed is None else int(seed))
        self.flipped_coins = False
        self.memory = self._draw(self.first_memory())

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if "_rng" not in vars(self):
            self.reset()
        action = info["forced"]
        if action == FREE:
            self.last_choice = self.choose(self.memory, obs, info)
            action = self._draw(self.last_choice)
        self.memory = self._draw(self.remember(self.memory, action, obs, info))
        return action

    def _draw(self, result: Any) -> Any:
        if not isinstance(result, Lottery):
            return result
        self.flipped_coins = True
        return result.draw(self._rng)


class MemorylessPolicy(Rule[GameT]):
    """A rule without memory that reads only the observation, and can read many at once."""

    observes = True
    randomised = True
    symmetric = True  # It cannot see names: a symmetric game's observation is free of them.

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        """A row of weights over the actions for each observation."""
        raise NotImplementedError

    def choose(self, memory: Any, obs: Any, info: Info) -> int | Lottery:
        return self.choose_all([memory], np.asarray(obs)[None], [info])[0]

    def choose_all(
        self, memories: Sequence[Any], observations: np.ndarray, infos: Sequence[Info]
    ) -> Sequence[int | Lottery]:
        weights = self.probabilities(observations)
        return lotteries(checked_weights(weights, f"The probabilities of {self.name}"))


class Wrapper(Rule[GameT]):
    """A rule that is built around another, and can be trusted just as far."""

    def __init__(self, inner: Rule[GameT]) -> None:
        super().__init__(inner.game)
        self.inner, self.cautions, self.users_code = inner, inner.cautions, inner.users_code
        self.randomised, self.symmetric = inner.randomised, inner.symmetric
        self.observes, self.may_be_blind = inner.observes, inner.may_be_blind


def playing_in(game: Game, policy: Policy) -> Policy:
    """The policy, in a game that differs from its own only in the prediction."""
    moved = copy.copy(policy)
    moved.game = game
    return moved


def checked_weights(weights: np.ndarray, what: str) -> np.ndarray:
    """Rows that can be drawn from. A network that has diverged gives others."""
    totals = weights.sum(axis=-1)
    if not ((weights >= 0).all() and (totals > 0).all() and np.isfinite(totals).all()):
        raise InputError(f"{what} must be finite and not negative, with at least one above 0.")
    return weights
