"""The shield as it is played, at any size and around any policy."""

import random
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from ..envs.core.game import Game, Info
from ..envs.core.rules import FREE
from ..envs.core.task_system import PlayedSystem
from ..policies.guaranteed import Fallback, Guaranteed
from ..policies.lottery import Lottery
from ..policies.policy import Policy, Rule, Theorem
from .credit import additive_constant, next_credit, terms_for
from .definition import ShieldRule, following_choice
from .paging_replay import cost_within_credit
from .private_game import PrivateGame


def system_of(game: Game) -> PlayedSystem:
    assert isinstance(game.task_system, PlayedSystem)
    return game.task_system


class Shield(Guaranteed):
    """Follows `inner` while its credit lasts, and otherwise lets the fallback play.

    `inner` plays a private copy of its own game from start to end, with its own observation and
    candidates. So it is never overruled, and the turns do not depend on the fallback's coins.

    Args:
        inner: A policy that has passed validation.
        fallback: Its game, which has no candidates, is the shield's.
        guarantee: The competitive ratio, at least the fallback's.
    """

    def __init__(self, inner: Policy, fallback: Fallback, guarantee: float) -> None:
        super().__init__(fallback.rule.game, inner, guarantee)
        self.fallback, self._system = fallback, system_of(self.game)
        self._unit = float(self._system.cost_scale.unit)
        self.terms = terms_for(guarantee, fallback, self._system)
        self.cautions, self.users_code = inner.cautions, inner.users_code
        self.randomised = inner.randomised or fallback.rule.randomised
        self.observes = fallback.rule.observes

    @property
    def constant(self) -> float:
        return additive_constant(self.terms, self.fallback, self._system.dearest) * self._unit

    def most_paid(self, requests: np.ndarray) -> float:
        return self._system.dearest * self._unit * len(requests)

    def theorem(self) -> Theorem:
        rule = self.fallback.rule
        return Theorem(
            self.guarantee,
            self.constant,
            "oblivious" if rule.randomised else "adaptive",
            f"the shield, with {rule.name} as its fallback",
        )

    def with_each_policy(self, change: Callable[[Policy], Policy]) -> "Shield":
        shield = Shield(change(self.inner), self.fallback, self.guarantee)
        shield.name = self.name
        return shield

    def reset(self, seed: int | None = None) -> None:
        self._private = PrivateGame(self.inner, seed)
        # The proof needs the fallback's coins to be independent of the policy's.
        self._seeds = random.Random(None if seed is None else f"fallback {seed}")
        self._credit = self.terms.cap
        self._recency = OrderedDict.fromkeys(range(self._system.aged_slots))
        self._latest: tuple[Info, Info, tuple[int, ...]] | None = None
        self._standing_in: Rule | None = None  # The fallback, during its turn.

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if "_private" not in vars(self):
            self.reset()
        if self._credit >= 0:
            self._standing_in = None
        elif self._standing_in is None:
            self._standing_in = self.fallback.rule.clone()
            self._standing_in.reset(self._seeds.getrandbits(64))
        self._count()
        self._latest = None
        private, action = self._play_in_private(info["request"])
        if self._standing_in:
            action = self._standing_in.respond(obs, info)
        elif info["forced"] == FREE:
            action = self._system.following(info, private, action, self._recency)
            self._latest = info, private, tuple(self._recency)
        else:
            action = info["forced"]
        if self._recency:
            self._recency.move_to_end(action)
        return action

    def _count(self) -> None:
        if self._private.served >= self._tally.warmup:
            self._tally.stepped += 1
            if self._standing_in:
                self._tally.by_fallback += 1

    def _play_in_private(self, request: int) -> tuple[Info, int]:
        """What the policy was shown and what it did, which moves the credit."""
        private, action, cost, rise = self._private.step(request)
        self._credit = next_credit(self.terms, self._credit, self._units(cost), self._units(rise))
        self.flipped_coins = self._private.player.flipped_coins
        return private, action

    def _units(self, cost: float) -> float:
        return round(cost / self._unit) if self._system.cost_scale.whole else cost / self._unit

    @property
    def last_choice(self) -> int | Lottery | None:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Worked out on demand, since only the referee asks."""
        if "_private" not in vars(self):
            return None
        if self._standing_in:
            return self._standing_in.last_choice
        if self._latest is None:
            return None
        info, private, recency = self._latest
        player = self._private.player
        choice = player.last_choice if private["forced"] == FREE else private["forced"]
        return (
            None
            if choice is None
            else following_choice(self._system, info, private, recency, choice)
        )

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        """The policy's own cost, if its replay shows that the credit never runs out."""
        return cost_within_credit(self.game, self.inner, self.terms, requests, seed)

    def definition(self) -> Rule | None:
        """Raises `CannotProve` if its memory would not be finite."""
        rule = self.inner.definition()
        return rule and ShieldRule(self.name, rule, self.fallback.rule, self.terms, self._system)
