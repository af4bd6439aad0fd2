"""The shield as a rule with finite memory, for the referee, which compares it with live play."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..envs.core.costs import Exact
from ..envs.core.game import Info
from ..envs.core.rules import FREE
from ..envs.core.task_system import PlayedSystem
from ..policies.lottery import Lottery, listed
from ..policies.policy import Rule
from .credit import Terms, next_credit
from .positions import Positions, Step


class ShieldMemory(NamedTuple):
    credit: float
    recency: tuple[int, ...]  # The system's `aged_slots`, the least recently used first.
    position: int  # Of the policy's private game.
    inner: Any  # The policy's memory.
    fallback: Any  # The fallback's memory while the credit is negative, and otherwise None.


class Move(NamedTuple):
    """One way for a request to go in the policy's private game."""

    action: int
    step: Step
    memory: Any
    prob: Exact


PrivateMoves = tuple[Info, int | Lottery, list[Move]]  # With the policy's info and its choice.


def following_choice(
    system: PlayedSystem, info: Info, private: Info, recency: Sequence[int], choice: int | Lottery
) -> int | Lottery:
    """The real choice that follows the one which the policy makes in its private game."""
    if isinstance(choice, Lottery):
        return choice.map(lambda action: system.following(info, private, action, recency))
    return system.following(info, private, choice, recency)


class ShieldRule(Rule):
    def __init__(
        self, name: str, inner: Rule, fallback: Rule, terms: Terms, system: PlayedSystem
    ) -> None:
        super().__init__(fallback.game)
        self._system = system
        self.name, self.inner, self.fallback, self.terms = name, inner, fallback, terms
        self.cautions, self.users_code = inner.cautions, inner.users_code
        self.randomised = inner.randomised or fallback.randomised
        self.symmetric = inner.symmetric and fallback.symmetric
        self.observes = fallback.observes
        self._positions = Positions(inner.game, inner.observes, system.cost_scale)
        self._moves: dict[tuple[int, Any, int], PrivateMoves] = {}

    def first_memory(self) -> ShieldMemory | Lottery:
        recency = tuple(range(self._system.aged_slots))

        def with_inner(inner: Any) -> ShieldMemory:
            return ShieldMemory(self.terms.cap, recency, 0, inner, None)

        inner = self.inner.first_memory()
        return inner.map(with_inner) if isinstance(inner, Lottery) else with_inner(inner)

    def choose(self, memory: ShieldMemory, obs: Any, info: Info) -> int | Lottery:
        if memory.credit < 0:
            return self.fallback.choose(memory.fallback, obs, info)
        _, private, choice = self._in_private(memory, info)
        return following_choice(self._system, info, private, memory.recency, choice)

    def remember(
        self, memory: ShieldMemory, action: int, obs: Any, info: Info
    ) -> ShieldMemory | Lottery:
        private, choice, moves = self._private_moves(memory, info)
        if memory.credit >= 0 and info["forced"] == FREE:  # The real action tells what was drawn.
            follow = functools.partial(self._system.following, info, private)
            moves = [move for move in moves if follow(move.action, memory.recency) == action]
        recency = tuple(sorted(memory.recency, key=lambda slot: slot == action))
        memories, weights = [], []
        for _, (cost, rise, position), inner, prob in moves:
            credit = next_credit(self.terms, memory.credit, cost, rise)
            if credit >= 0:
                fallback = None
            elif memory.credit >= 0:
                fallback = self.fallback.first_memory()
            else:
                fallback = self.fallback.remember(memory.fallback, action, obs, info)
            for outcome, given in listed(fallback):
                memories.append(ShieldMemory(credit, recency, position, inner, outcome))
                weights.append(prob * given)
        if isinstance(choice, Lottery) and len(memories) > 1:
            return choice.redrawn(memories, weights)
        return Lottery(memories, weights) if len(memories) > 1 else memories[0]

    def renamed(self, memory: ShieldMemory, names: Sequence[int]) -> ShieldMemory:
        return ShieldMemory(
            memory.credit,
            memory.recency,
            self._positions.renamed(memory.position, tuple(names)),
            self.inner.renamed(memory.inner, names),
            self.fallback.renamed(memory.fallback, names) if memory.credit < 0 else None,
        )

    def _in_private(
        self, memory: ShieldMemory, info: Info
    ) -> tuple[np.ndarray, Info, int | Lottery]:
        """The policy's observation, its info and its choice."""
        obs, seen = self._positions.shown(memory.position, info["request"])
        private = info.copy()  # The totals stay withheld.
        private.update(seen)
        if private["forced"] != FREE:
            return obs, private, private["forced"]
        return obs, private, self.inner.choose(memory.inner, obs, private)

    def _private_moves(self, memory: ShieldMemory, info: Info) -> PrivateMoves:
        """The policy's private moves. They are kept, since no credit or fallback changes them."""
        key = memory.position, memory.inner, info["request"]
        if key not in self._moves:
            obs, private, choice = self._in_private(memory, info)
            moves = []
            for action, prob in listed(choice):
                step = self._positions.step(memory.position, info["request"], action)
                remembered = self.inner.remember(memory.inner, action, obs, private)
                moves += [Move(action, step, inner, prob * p) for inner, p in listed(remembered)]
            self._moves[key] = private, choice, moves
        return self._moves[key]
