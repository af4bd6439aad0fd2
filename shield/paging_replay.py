"""Paging's fast path: as long as the credit lasts, the shield does just what the policy does."""

from typing import Protocol, runtime_checkable

import numpy as np

from ..compiler import compiled
from ..envs.core.game import Game
from ..envs.paging.compaction import compacted
from ..envs.paging.game import Paging
from ..envs.paging.optimum import Layers, advance_layers, layer_of, new_layers, start_layers
from ..policies.policy import Policy
from .credit import Terms, next_credit


@runtime_checkable
class ReplaysMisses(Protocol):
    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss, if there is a faster way to tell than stepping."""
        ...


def misses_as_stepped(policy: Policy, requests: np.ndarray, seed: int) -> np.ndarray | None:
    """Whether each request is a miss, if the policy has a replay that flips stepping's coins.

    Keeping the lucky replays of another policy, and playing the others again with new coins, would
    bias the mean.
    """
    if policy.users_code or (policy.randomised and not policy.replays_same_coins):
        return None
    return policy.missed(requests, seed) if isinstance(policy, ReplaysMisses) else None


def cost_within_credit(
    game: Game, policy: Policy, terms: Terms, requests: np.ndarray, seed: int
) -> float | None:
    """The policy's cost, if it has a replay which shows that the shield never hands over."""
    if type(game) is not Paging or (missed := misses_as_stepped(policy, requests, seed)) is None:
        return None
    renumbered, pages = compacted(requests, game.pages, game.k)
    renumbered = np.ascontiguousarray(renumbered, np.int32)
    if _credit_lasts(terms, new_layers(1, pages, game.opt_k), game.warm, renumbered, missed):
        return game.miss_cost(requests, missed)
    return None


@compiled
def _credit_lasts(
    terms: Terms, layers: Layers, warm: bool, requests: np.ndarray, missed: np.ndarray
) -> bool:
    start_layers(layers, 0, warm)
    credit = terms.cap
    for t, page in enumerate(requests):
        if credit < 0:
            return False
        layer = layer_of(layers, 0, page)
        advance_layers(layers, 0, page, layer)
        credit = next_credit(terms, credit, 1.0 if missed[t] else 0.0, 1.0 if layer == 0 else 0.0)
    return True
