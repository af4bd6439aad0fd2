"""The best algorithm found, as a policy that can be played and certified."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....envs.core.rules import FREE
from ....envs.core.task_system import Configuration, Info
from ....policies.lottery import Lottery
from ....policies.policy import Rule, Theorem
from ...rounding import outwards
from .best_algorithm import Plan
from .state_space import Names, StateSpace, inverse


class Memory(NamedTuple):
    node: int  # Of the plan.
    called: Names  # What the plan calls each request.
    virtual: Configuration  # Where the plan has the algorithm, in the plan's names.


class Move(NamedTuple):
    action: int  # The real action that keeps closest to the virtual move.
    to: Configuration
    weight: Fraction


class FlowPolicy(Rule):
    """Follows the plan with a virtual configuration, and moves towards that only as it must."""

    name = "solved"
    randomised = symmetric = True

    def __init__(self, space: StateSpace, plan: Plan) -> None:
        super().__init__(space.offline.game)
        self.space, self.plan = space, plan

    def theorem(self) -> Theorem:
        constant = self.plan.potentials[0] * self.space.offline.scale.unit
        return Theorem(outwards(self.plan.ratio, 1), outwards(constant, 1), "oblivious", "solve")

    def first_memory(self) -> Memory:
        return Memory(0, self.space.identity, self.space.start)

    def _moves(self, memory: Memory, info: Info) -> list[Move]:
        node, called, virtual = memory
        request, share = called[info["request"]], self.plan.shares[node][virtual]
        back = inverse(self.plan.graph.edges[node][request].names)

        def action(to: Configuration) -> int:
            if info["forced"] != FREE:
                return info["forced"]
            return self.space.following(info, called, self.space.renamed(to, back))

        flows = self.plan.flows(node, request, virtual)
        return [Move(action(to), to, Fraction(count, share)) for to, count in flows.items()]

    def choose(self, memory: Memory, obs: np.ndarray | None, info: Info) -> Lottery:
        shares: dict[int, Fraction] = {}
        for move in self._moves(memory, info):
            shares[move.action] = shares.get(move.action, 0) + move.weight
        return Lottery(list(shares), list(shares.values()))

    def remember(self, memory: Memory, action: int, obs: np.ndarray | None, info: Info) -> Lottery:
        edge = self.plan.graph.edges[memory.node][memory.called[info["request"]]]
        called = tuple(edge.names[name] for name in memory.called)
        moves = [move for move in self._moves(memory, info) if move.action == action]
        memories = [Memory(edge.target, called, move.to) for move in moves]
        return Lottery(memories, [move.weight for move in moves])

    def renamed(self, memory: Memory, names: Sequence[int]) -> Memory:
        called = tuple(name for _, name in sorted(zip(names, memory.called, strict=True)))
        return memory._replace(called=called)
