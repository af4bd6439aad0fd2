"""The relative shield as it is played, around any two policies of a cache."""

import random
from collections.abc import Callable, Sequence

import numpy as np

from ...baselines.file_caching.baseline import Baseline
from ...compiler import compiled
from ...envs.core.game import Game, Info
from ...envs.core.rules import FREE
from ...envs.core.task_system import EMPTY
from ...envs.file_caching.game import FileCaching
from ...envs.paging.game import Paging
from ...policies.guaranteed import Guaranteed
from ...policies.policy import Policy
from ..paging_replay import misses_as_stepped
from ..private_game import PrivateGame
from .algorithm import ShieldedAlgorithm
from .debt import new_account, settle


class _Leader:
    """A policy's private cache, which the real one may follow."""

    def __init__(self, policy: Policy, seed: int | None) -> None:
        self.private = PrivateGame(policy, seed)
        self.cached = self._contents()
        # The objects that the real cache has and this one has not, oldest first.
        self.strays: dict[int, None] = {}

    def _contents(self) -> set[int]:
        return set(self.private.visible("cache").tolist()) - {EMPTY}

    def serve(self, request: int, real: Sequence[int]) -> float:
        """The cost of all the steps of a request. `real` lists the real cache's objects."""
        served, cost = self.private.served, 0.0
        while self.private.served == served:
            step = self.private.step(request)
            cost += step.cost
            if not step.info["hit"]:
                before, self.cached = self.cached, self._contents()
                self.strays |= {item: None for item in before - self.cached if item in real}
        if request in self.cached:
            self.strays.pop(request, None)
        return cost


class RelativeShield(Guaranteed):
    """Follows `inner`, and `reference` while the cost so far is too far above the reference's.

    Args:
        game: Paging or file caching, without candidates.
        inner: A policy that has passed validation, as has the next.
        reference: The policy whose cost is the measure.
        guarantee: The factor on that cost, at least 1.
    """

    reference: Policy

    def __init__(self, game: Game, inner: Policy, reference: Policy, guarantee: float) -> None:
        super().__init__(game, inner, guarantee)
        self.reference = reference  # pyright: ignore[reportIncompatibleVariableOverride]
        self.cautions = [*inner.cautions, *reference.cautions]
        self.users_code = (*inner.users_code, *reference.users_code)
        self.randomised = inner.randomised or reference.randomised
        # The same shield in compiled form, if both policies have one.
        self.algorithm: ShieldedAlgorithm | None = None
        if isinstance(inner, Baseline) and isinstance(reference, Baseline):
            self.algorithm = ShieldedAlgorithm(inner, reference, guarantee)

    @property
    def constant(self) -> float:
        """Twice the most that a cache's contents can cost to load."""
        game = self.game
        if isinstance(game, Paging):
            return 2 * game.k
        assert isinstance(game, FileCaching)
        return 2 * (game.capacity if game.cost == "bytes" else game.most_cached)

    def most_paid(self, requests: np.ndarray) -> float:
        if isinstance(self.game, FileCaching) and self.game.cost == "bytes":
            return float(self.game.sizes[requests].sum(dtype=float))
        return len(requests)

    def with_each_policy(self, change: Callable[[Policy], Policy]) -> "RelativeShield":
        policies = change(self.inner), change(self.reference)
        shield = RelativeShield(self.game, *policies, self.guarantee)
        shield.name = self.name
        return shield

    def reset(self, seed: int | None = None) -> None:
        other_seed = None if seed is None else random.Random(f"reference {seed}").getrandbits(64)
        self._leaders = _Leader(self.inner, seed), _Leader(self.reference, other_seed)
        self._account, self._followed = new_account(self.guarantee), self._leaders[0]

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        if "_leaders" not in vars(self):
            self.reset()
        if not info.get("evicting"):
            self._simulate(info)
        self.last_choice = action = self._follow(info)
        return action

    def _simulate(self, info: Info) -> None:
        """Let both leaders serve a new request, and choose the one to follow."""
        (policy, reference), game, request = self._leaders, self.game, info["request"]
        is_counted = policy.private.served >= self._tally.warmup
        policy.serve(request, info["cache"])
        reference_cost = reference.serve(request, info["cache"])
        self.flipped_coins = any(each.private.player.flipped_coins for each in self._leaders)
        self._tally.stepped += is_counted
        miss, holds = 1, len(reference.cached)
        if isinstance(game, FileCaching):
            if info["size"] > game.capacity:  # No algorithm hears of it, so it earns nothing.
                return
            if game.cost == "bytes":
                miss, holds = info["size"], game.capacity - int(reference.private.visible("free"))
        is_handed_over = settle(self._account, 0 if info["hit"] else miss, reference_cost, holds)
        self._followed = reference if is_handed_over else policy
        self._tally.by_fallback += int(is_counted and is_handed_over)

    def _follow(self, info: Info) -> int:
        """Store the request if the followed cache has, and evict only what that one lacks."""
        game, request, action = self.game, info["request"], info["forced"]
        if info["hit"]:
            return action
        is_sized = isinstance(game, FileCaching)
        if is_sized and request not in self._followed.cached:
            return game.decline
        if is_sized and info["size"] <= info["free"]:
            action = 0
        elif action == FREE:
            evicted = next(iter(self._followed.strays))
            for leader in self._leaders:
                leader.strays.pop(evicted, None)
            action = info["cache"].index(evicted)
        for leader in self._leaders:
            if request not in leader.cached:
                leader.strays[request] = None
        return action

    def replay_totals(self, requests: np.ndarray, seed: int) -> Sequence[float] | None:
        if not self.algorithm:
            return super().replay_totals(requests, seed)
        missed, handed_over = self.algorithm.missed_and_handed_over(requests, self._tally.warmup)
        self._tally.by_fallback += handed_over
        return self.algorithm.game.totals_of(requests, missed)

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        """In paging, the policy's own cost, if two replays show that it is followed throughout."""
        game = self.game
        if not isinstance(game, Paging) or self.reference.randomised:  # Its coins are its own.
            return None
        missed = misses_as_stepped(self.inner, requests, seed)
        reference_missed = misses_as_stepped(self.reference, requests, seed)
        if missed is None or reference_missed is None:
            return None
        account, held = new_account(self.guarantee), game.k if game.warm else 0
        if _is_ever_handed_over(account, missed, reference_missed, held, game.k):
            return None
        return game.miss_cost(requests, missed)


@compiled
def _is_ever_handed_over(
    account: np.ndarray, missed: np.ndarray, reference_missed: np.ndarray, held: int, k: int
) -> bool:
    for t in range(len(missed)):
        held = min(k, held + int(reference_missed[t]))
        if settle(account, 1.0 if missed[t] else 0.0, 1.0 if reference_missed[t] else 0.0, held):
            return True
    return False
