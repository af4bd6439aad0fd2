"""The relative shield around two `Algorithm`s, as one more, which can be replayed and run live."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...baselines.file_caching.algorithm import (
    Algorithm,
    CacheSpec,
    Contents,
    new_contents,
    serving,
)
from ...baselines.file_caching.baseline import Baseline
from ...baselines.paging.modern.queues import NOWHERE, Rings, move, new_rings, oldest
from ...compiler import inlined, kernel
from .debt import new_account, settle

STRAYS = 1


class Leader(NamedTuple):
    """A simulated cache that the real one may follow."""

    contents: Contents
    strays: Rings  # The objects that the real cache has and this one has not, oldest first.
    filled: np.ndarray  # One entry: how many objects this one has.


class Shielded(NamedTuple):
    policy_memory: tuple
    reference_memory: tuple
    policy: Leader
    reference: Leader
    cached: np.ndarray  # Per object, for the real cache.
    account: np.ndarray
    by_reference: np.ndarray  # One entry: for how many requests the reference has been followed.


def _new_leader(objects: int) -> Leader:
    return Leader(new_contents(objects), new_rings(objects), np.zeros(1, np.int64))


@inlined
def _note_served(leader: Leader, cached: np.ndarray, item: int, hit: bool, evictions: int) -> None:
    """Bring a leader's strays and its count up to date, once it has served the item."""
    for j in range(evictions):
        evicted = int(leader.contents.evicted[j])
        if evicted != item:
            leader.filled[0] -= 1
            if cached[evicted]:
                move(leader.strays, evicted, STRAYS)
    if leader.contents.cached[item] and not hit:
        leader.filled[0] += 1
        move(leader.strays, item, NOWHERE)


@inlined
def _followed(shielded: Shielded) -> Leader:
    return shielded.reference if shielded.account[0]["follows_reference"] else shielded.policy


@inlined
def _evict(shielded: Shielded, cache: CacheSpec, item: int) -> int:
    evicted = oldest(_followed(shielded).strays, STRAYS)
    shielded.cached[evicted] = False
    move(shielded.policy.strays, evicted, NOWHERE)
    move(shielded.reference.strays, evicted, NOWHERE)
    return evicted


@inlined
def _store(shielded: Shielded, cache: CacheSpec, item: int) -> None:
    shielded.cached[item] = True
    for leader in (shielded.policy, shielded.reference):
        if not leader.contents.cached[item]:
            move(leader.strays, item, STRAYS)


@functools.cache
def _around(policy: Algorithm, reference: Algorithm) -> Algorithm[Shielded]:
    serve_policy, serve_reference = serving(policy), serving(reference)

    def simulate(shielded: Shielded, cache: CacheSpec, item: int) -> bool:
        """Let both leaders serve the item. Returns whether the one to follow now has it."""
        policy, reference, cached = shielded.policy, shielded.reference, shielded.cached
        policy_hit, reference_hit = policy.contents.cached[item], reference.contents.cached[item]
        evictions = serve_policy(shielded.policy_memory, cache, policy.contents, item)
        _note_served(policy, cached, item, bool(policy_hit), evictions)
        evictions = serve_reference(shielded.reference_memory, cache, reference.contents, item)
        _note_served(reference, cached, item, bool(reference_hit), evictions)

        miss = float(cache.sizes[item]) if cache.by_bytes else 1.0
        holds = float(reference.contents.held[0] if cache.by_bytes else reference.filled[0])
        costs = 0.0 if cached[item] else miss, 0.0 if reference_hit else miss
        shielded.by_reference[0] += settle(shielded.account, *costs, holds)
        return bool(_followed(shielded).contents.cached[item])

    hit_or_admit: Callable = kernel(simulate)
    return Algorithm(hit_or_admit, hit_or_admit, _evict, _store)


class ShieldedAlgorithm(Baseline[Shielded]):
    """Follows one baseline, and turns to the reference whenever the debt passes its limit."""

    def __init__(self, policy: Baseline, reference: Baseline, guarantee: float) -> None:
        super().__init__(reference.game)
        self._policy, self._reference, self._guarantee = policy, reference, guarantee
        self.algorithm = _around(policy.algorithm, reference.algorithm)

    def new_memory(self, objects: int) -> Shielded:
        return Shielded(
            policy_memory=self._policy.new_memory(objects),
            reference_memory=self._reference.new_memory(objects),
            policy=_new_leader(objects),
            reference=_new_leader(objects),
            cached=np.zeros(objects, bool),
            account=new_account(self._guarantee),
            by_reference=np.zeros(1, np.int64),
        )

    def remembered(self, memory: Shielded) -> np.ndarray:
        return (
            memory.policy.contents.cached
            | memory.reference.contents.cached
            | self._policy.remembered(memory.policy_memory)
            | self._reference.remembered(memory.reference_memory)
        )

    def missed_and_handed_over(self, requests: np.ndarray, warmup: int) -> tuple[np.ndarray, int]:
        """Whether each request is a miss, and how many after the warm-up followed the reference."""
        memory, contents = self.new_memory(self.game.alphabet), new_contents(self.game.alphabet)
        early = self.replayed(memory, contents, requests[:warmup])
        memory.by_reference[0] = 0
        later = self.replayed(memory, contents, requests[warmup:])
        return np.concatenate([early, later]), memory.by_reference.item()
