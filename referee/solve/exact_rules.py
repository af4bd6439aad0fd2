"""A task system's rules as the verifier states them, for solvers that work in fractions."""

from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...envs.core.costs import Exact
from ...envs.core.game import Game
from ...envs.core.protocols import without_candidates
from ...envs.core.rules import FREE
from ...envs.core.task_system import CoveringSystem, Info
from ...envs.tabled.table import Table
from ...errors import CannotProve
from ...policies.lottery import Lottery
from ...policies.policy import Rule
from ..budget import Budget
from ..certificate import verify
from ..certificate.document import blank, is_known_by_name, table_keys
from ..certificate.verify import Place
from .systems.own_games import TranslatedPolicy, table_of

STEPS_PER_MICROSECOND = 10  # Of the verifier's count of its work.
STEPS_AT_ONCE = 100_000
POSITION_BYTES = 400

MemoryT = TypeVar("MemoryT", bound=Hashable)


class ExactRules:
    """The moves of one game.

    Attributes:
        document: A certificate about the game, with no evidence and no claim.
        problem: The verifier's rules. Their work is charged to the budget.
    """

    def __init__(self, game: Game, horizon: int | None, budget: Budget) -> None:
        system = game.task_system
        if game.unprovable:
            raise CannotProve(game.unprovable)
        if system is None or game.horizon:
            raise CannotProve(
                "it describes no moves for sequences of any length; write it as a TaskSystem"
            )
        self.game = without_candidates(game)
        self.document = blank(game, "game", "oblivious", horizon)
        self._table, self._translation = None, None
        if isinstance(system, CoveringSystem) and is_known_by_name(game):
            self._covering = system
        else:
            self._covering = None
            if not isinstance(system, Table):
                if game.maximise:
                    raise CannotProve("no method here fits it: the aim must be a low cost")
                self._table, self._translation = table_of(game, system, budget.share(0.2))
                self.document |= table_keys(game, self._table)
        self._charging = _Charging(budget)
        try:
            self.problem = verify.problem_of(self.document, self._charging)
        except verify.Rejected as reason:
            raise CannotProve(str(reason)) from None

    def action_towards(self, info: Info, leader: Place) -> int:
        """The action that keeps up with a leader, who has served the request already."""
        request = info["request"]
        if self._covering:
            slots = self._covering.slots(info)
            at = tuple(sorted(slots))
            ends = [
                tuple(sorted([*slots[:j], request, *slots[j + 1 :]])) for j in range(len(slots))
            ]
            actions = {to: action for action, to in enumerate(ends)}
        else:
            at = (info["configuration"],)
            actions = {to: to[0] for to in self.problem.moves(at, request)}
        moves = self.problem.moves(at, request)
        return actions[
            min(moves, key=lambda to: (moves[to] + self.problem.distance(to, leader), to != leader))
        ]

    def playable(self, policy: Rule) -> Rule:
        """A policy for the verifier's rules, as one for the game."""
        if self._table is None or self._translation is None:
            return policy
        return TranslatedPolicy(policy, self._table, self._translation)

    def stop_charging(self) -> None:
        """The policy goes on using the rules after the budget is spent."""
        self._charging.has_stopped = True


class _Charging(verify.Budget):
    """Charges the verifier's work to the referee's budget."""

    def __init__(self, budget: Budget) -> None:
        super().__init__()
        self._budget, self._positions = budget, 0
        self.has_stopped = False

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > STEPS_AT_ONCE and not self.has_stopped:
            work, self.steps = self.steps / STEPS_PER_MICROSECOND, 0.0
            self._budget.require("following every move of both players", work)

    def positions(self, count: int) -> None:
        self._positions += count
        self._budget.spend("positions", self._positions, POSITION_BYTES)
        super().positions(count)


class Lead(NamedTuple, Generic[MemoryT]):
    """One way for a policy's plan to serve a request."""

    weight: Exact
    place: Place
    memory: MemoryT


class LedPolicy(Rule, Generic[MemoryT]):
    """Follows a plan that may jump between places, and makes only the moves that requests force."""

    name = "solved"

    def __init__(self, rules: ExactRules) -> None:
        super().__init__(rules.game)
        self.rules = rules

    def leads(self, memory: MemoryT, request: int) -> Sequence[Lead[MemoryT]]:
        raise NotImplementedError

    def _by_action(self, memory: MemoryT, info: Info) -> dict[int, list[Lead[MemoryT]]]:
        leads: dict[int, list[Lead[MemoryT]]] = {}
        for lead in self.leads(memory, info["request"]):
            is_free = info["forced"] == FREE
            action = self.rules.action_towards(info, lead.place) if is_free else info["forced"]
            leads.setdefault(action, []).append(lead)
        return leads

    def choose(self, memory: MemoryT, obs: np.ndarray | None, info: Info) -> Lottery:
        leads = self._by_action(memory, info)
        return Lottery(list(leads), [sum(each.weight for each in own) for own in leads.values()])

    def remember(self, memory: MemoryT, action: int, obs: np.ndarray | None, info: Info) -> Lottery:
        leads = self._by_action(memory, info)[action]
        return Lottery([each.memory for each in leads], [each.weight for each in leads])
