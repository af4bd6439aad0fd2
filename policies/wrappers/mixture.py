"""A player that is drawn from several others as each episode begins."""

import random
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ...envs.core.costs import Exact
from ...envs.core.game import Game, Info
from ...envs.core.requests import numbers
from ...errors import InputError, shown
from ..lottery import Lottery, drawn, listed
from ..policy import Policy, Rule

Memory = tuple[int, Hashable]  # The member that was drawn, and that member's own memory.


class Mixture:
    """A policy or an adversary that is drawn once an episode. Pass it wherever one is asked for.

    Args:
        players: Policies, or adversaries, each in any form that is taken alone.
        chances: The players are drawn in proportion to these. By default they are equally likely.

    Raises:
        InputError: If there is no player, or the chances do not fit the players.
    """

    def __init__(self, players: Iterable[object], chances: Sequence[float] | None = None) -> None:
        if isinstance(players, str) or not isinstance(players, Iterable):
            raise InputError(f"A Mixture takes a list of players, not {shown(players)}.")
        self.players = tuple(players)
        given = [1] * len(self.players) if chances is None else chances
        if isinstance(given, list | tuple):  # Fractions too.
            given = [float(each) if isinstance(each, Exact) else each for each in given]
        weights = numbers(given, "player")
        if len(weights) != len(self.players) or weights.min() < 0 or not weights.any():
            raise InputError(
                "A Mixture needs a chance of at least 0 for each player, and one above 0."
            )
        self.chances = tuple((weights / weights.sum()).tolist())

    def __repr__(self) -> str:
        return f"Mixture({list(self.players)!r}, {list(self.chances)!r})"

    def playing(self) -> list[tuple[object, float]]:
        """The players that can be drawn, with their chances."""
        return [pair for pair in zip(self.players, self.chances, strict=True) if pair[1]]


def mixed(game: Game, members: Sequence[Policy], weights: Sequence[Exact]) -> Policy:
    """The policy that draws one of these, all of which see this game's observation."""
    if len(members) == 1:
        return members[0]
    rules = [member for member in members if isinstance(member, Rule)]
    if len(rules) == len(members):
        return MixedRule(game, rules, weights)
    return MixedPolicy(game, members, weights)


def _take_over(mixture: Policy, members: Sequence[Policy]) -> None:
    mixture.observes = any(member.observes for member in members)
    mixture.users_code = tuple(code for member in members for code in member.users_code)
    mixture.cautions = list(dict.fromkeys(each for one in members for each in one.cautions))


class MixedRule(Rule):
    """Draws one member as an episode begins, and follows it throughout."""

    name = "mixture"
    randomised = True

    def __init__(self, game: Game, members: Sequence[Rule], weights: Sequence[Exact]) -> None:
        super().__init__(game)
        self.members, self.weights = members, weights
        _take_over(self, members)
        self.symmetric = all(member.symmetric for member in members)
        self.ignores_slot_order = all(member.ignores_slot_order for member in members)
        self.may_be_blind = self.observes and all(m.may_be_blind or not m.observes for m in members)

    def first_memory(self) -> Lottery:
        return _FirstMemory(self.members, self.weights)

    def choose(self, memory: Memory, obs: Any, info: Info) -> int | Lottery:
        return self.members[memory[0]].choose(memory[1], obs, info)

    def choose_all(
        self, memories: Sequence[Memory], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[int | Lottery]:
        if not isinstance(observations, np.ndarray):  # A proof may withhold them.
            return list(super().choose_all(memories, observations, infos))
        choices: list[int | Lottery] = [0] * len(memories)
        for number in {number for number, _ in memories}:
            rows = [row for row, memory in enumerate(memories) if memory[0] == number]
            answers = self.members[number].choose_all(
                [memories[row][1] for row in rows], observations[rows], [infos[row] for row in rows]
            )
            for row, answer in zip(rows, answers, strict=True):
                choices[row] = answer
        return choices

    def remember(self, memory: Memory, action: int, obs: Any, info: Info) -> Memory | Lottery:
        number, own = memory
        after = self.members[number].remember(own, action, obs, info)
        return (
            after.map(lambda each: (number, each))
            if isinstance(after, Lottery)
            else (number, after)
        )

    def renamed(self, memory: Memory, names: Sequence[int]) -> Memory:
        return memory[0], self.members[memory[0]].renamed(memory[1], names)

    def reordered(self, memory: Memory, slots: Sequence[int]) -> Memory:
        return memory[0], self.members[memory[0]].reordered(memory[1], slots)


class _FirstMemory(Lottery):
    """A member, and its first memory. A draw lists no member's memories, which may be very many."""

    def __init__(self, members: Sequence[Rule], weights: Sequence[Exact]) -> None:
        self._members, self._numbers = members, Lottery(range(len(members)), weights)

    def draw(self, rng: random.Random) -> Memory:
        number = self._numbers.draw(rng)
        return number, drawn(self._members[number].first_memory(), rng)

    def items(self) -> list[tuple[Memory, Exact]]:
        return [
            ((number, memory), chance * given)
            for number, chance in self._numbers.items()
            for memory, given in listed(self._members[number].first_memory())
        ]

    @property
    def outcomes(self) -> list[Memory]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return [memory for memory, _ in self.items()]

    @property
    def weights(self) -> list[Exact]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return [chance for _, chance in self.items()]


class MixedPolicy(Policy):
    """A mixture in which some member is no `Rule`."""

    name = "mixture"
    randomised = True

    def __init__(self, game: Game, members: Sequence[Policy], weights: Sequence[Exact]) -> None:
        super().__init__(game)
        self._members, self._weights = members, weights
        self._playing: Policy | None = None
        _take_over(self, members)

    def reset(self, seed: int | None = None) -> None:
        rng = random.Random(seed)
        member: Policy = Lottery(self._members, self._weights).draw(rng)
        self._playing = member.clone()
        self._playing.reset(rng.getrandbits(32))

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if self._playing is None:
            self.reset()
        assert self._playing is not None
        action = self._playing.respond(obs, info)
        self.last_choice, self.flipped_coins = self._playing.last_choice, True
        return action

    def definition(self) -> Rule | None:
        rules = [rule for member in self._members if (rule := member.definition())]
        if len(rules) < len(self._members):
            return None
        mixture = MixedRule(self.game, rules, self._weights)
        mixture.name = self.name
        return mixture
