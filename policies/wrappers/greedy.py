"""A policy that always takes its likeliest action."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ...envs.core.game import Info
from ...errors import InputError
from ..adapters.objects import ObjectPolicy
from ..guaranteed import Guaranteed
from ..lottery import Lottery, likeliest
from ..policy import MemorylessPolicy, Policy, Rule, Wrapper


class Greedy(Wrapper):
    """Always takes the action that another rule finds likeliest; among equals, the first."""

    def __init__(self, inner: Rule) -> None:
        super().__init__(inner)
        self.name = inner.name
        # A rule with memory may still flip coins for that.
        self.randomised = inner.randomised and not isinstance(inner, MemorylessPolicy)

    def first_memory(self) -> Hashable | Lottery:
        return self.inner.first_memory()

    def choose(self, memory: Any, obs: Any, info: Info) -> int:
        return likeliest(self.inner.choose(memory, obs, info))

    def choose_all(
        self, memories: Sequence[Any], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[int]:
        return [likeliest(each) for each in self.inner.choose_all(memories, observations, infos)]

    def remember(self, memory: Any, action: int, obs: Any, info: Info) -> Hashable | Lottery:
        return self.inner.remember(memory, action, obs, info)

    def renamed(self, memory: Any, names: Sequence[int]) -> Hashable:
        return self.inner.renamed(memory, names)


def can_be_greedy(policy: Policy) -> bool:
    return isinstance(policy, Rule | ObjectPolicy) or not policy.randomised


def made_greedy(policy: Policy) -> Policy:
    if isinstance(policy, Guaranteed):  # Its guarantee needs the fallback's coins.
        return policy.with_each_policy(made_greedy)
    if not can_be_greedy(policy):
        raise InputError(f"{policy.name} gives no probabilities, so it cannot be made greedy.")
    if isinstance(policy, ObjectPolicy):
        policy = policy.clone()
        policy.greedy = True
    return Greedy(policy) if isinstance(policy, Rule) else policy
