"""A user's function, object or torch module as an adversary.

Each is shown the adversary's observation, and answers with a move or with probabilities, just as a
policy does. So objects and modules pass through the adapters for policies.
"""

import functools
import inspect
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.costs import Exact
from ...envs.core.duel import adversary_spaces
from ...envs.core.game import Game, Info
from ...envs.core.rules import FREE
from ...errors import CannotProve, InputError
from ..adversary import Adversary, Mover
from ..batched import BatchedPolicy
from ..lottery import Lottery, distribution
from ..policy import Policy, Rule
from ..validation import is_built_in, validated
from .answers import read_choice
from .objects import SnapshotRule
from .probes import adversary_probes
from .torch_modules import is_torch_module, module_player

NO_INFO: Info = {"forced": FREE}  # An adversary always has a choice, and is told nothing more.


def adapted_adversary(thing: Any, game: Game, name: str) -> Adversary:
    """An `Adversary`, a function, an object with `act`, a torch module, or the class of one."""
    if inspect.isclass(thing) and issubclass(thing, Adversary):
        thing = thing(game)
    if isinstance(thing, Adversary):
        if is_built_in(type(thing)) or type(thing).probabilities is not Adversary.probabilities:
            return thing
        name = vars(type(thing)).get("name", name)
    adaptive = bool(getattr(thing, "adaptive", False))
    if hasattr(thing, "act"):
        adversary = ObjectAdversary(game, validated(thing, _Seat(game), name))
    elif is_torch_module(thing):
        probes = adversary_probes(game, adaptive)
        player = module_player(_Seat(game), thing, name, probes[0], NO_INFO)
        if batched := player.on_whole_batches(probes):
            adversary = BatchAdversary(game, batched.probabilities)
        else:
            adversary = ObjectAdversary(game, player)
    elif callable(thing):
        adversary = BatchAdversary(game, functools.partial(_row_by_row, thing, game.alphabet, name))
    else:
        raise InputError(
            f"{thing!r:.60} is no adversary: expected a function of its observation, an object "
            "with act(), a torch module or a Mixture."
        )
    adversary.name, adversary.adaptive = name, adaptive
    adversary.users_code = adversary.users_code or (thing,)
    return adversary


class _Seat(Game):
    """The adversary's seat, with all that the adapters for policies read from a game."""

    def __init__(self, game: Game) -> None:
        observations, self.action_space = adversary_spaces(game)
        (self.observation_size,) = observations.shape


class BatchAdversary(Adversary):
    """Users' code without a memory, as a function from observations to probabilities."""

    def __init__(self, game: Game, probabilities: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__(game)
        self._probabilities = probabilities

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self._probabilities(observations)


def _row_by_row(
    function: Callable[..., Any], end: int, name: str, observations: np.ndarray
) -> np.ndarray:
    weights, moves = np.zeros((len(observations), end + 1)), spaces.Discrete(end + 1)
    for row, obs in zip(weights, observations, strict=True):
        for move, prob in distribution(read_choice(function(obs.copy()), moves, name)).items():
            row[move] = prob
    return weights


class ObjectAdversary(Adversary):
    """A user's object, which may keep a memory. Each episode has its own copy."""

    def __init__(self, game: Game, player: Policy) -> None:
        super().__init__(game)
        self._player, self.users_code = player, player.users_code

    def mover(self, size: int) -> Mover:
        return _Clones(self._player, size)

    def definition(self) -> "ListedObject":
        """Raises `CannotProve` unless the object's states can be listed."""
        try:
            rule = self._player.definition()
        except CannotProve as reason:
            raise CannotProve(str(reason).replace("the policy's", "the adversary's")) from None
        assert rule is not None
        return ListedObject(rule, self.end + 1)


class _Clones(BatchedPolicy):
    """Each row's own clone of the object, which is shown the adversary's view."""

    def moves(self, rows: np.ndarray, views: np.ndarray, keys: np.ndarray) -> np.ndarray:
        pairs = zip(rows.tolist(), views, strict=True)
        return np.array(
            [self._players[row].respond(view, NO_INFO) for row, view in pairs], np.int64
        )


class ListedObject:
    """An object as a machine, whose memory is a snapshot of the whole object."""

    def __init__(self, rule: Rule, moves: int) -> None:
        self._rule, self._moves = rule, range(moves)
        self._is_told_its_move = not isinstance(rule, SnapshotRule)

    def first_memory(self) -> Hashable:
        return _only_memory([self._rule.first_memory()])

    def answer(self, memory: Hashable, view: np.ndarray) -> tuple[tuple[Exact, ...], Hashable]:
        """Each move's probability, and the memory afterwards, which the move must not change."""
        chances = distribution(self._rule.choose(memory, view, NO_INFO))
        told = chances if self._is_told_its_move else [0]
        after = _only_memory([self._rule.remember(memory, move, view, NO_INFO) for move in told])
        return tuple(chances.get(move, 0) for move in self._moves), after


def _only_memory(memories: list[Hashable | Lottery]) -> Hashable:
    if any(isinstance(each, Lottery) or each != memories[0] for each in memories):
        raise CannotProve(
            "the adversary's memory is drawn, or depends on the move that was drawn; "
            "let it read its last request from the next observation"
        )
    return memories[0]
