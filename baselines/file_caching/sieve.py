"""SIEVE (Zhang, Yang, Yue, Vigfusson, Rashmi, 2024): as in paging, until the request fits."""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..paging.modern.queues import NOWHERE, Rings, move, new_rings, next_node, oldest
from .algorithm import Algorithm, CacheSpec, always_admit
from .baseline import Baseline
from .queues import CACHED, clear_stale_links

AT_THE_FRONT = -1


class Sweep(NamedTuple):
    rings: Rings
    visited: np.ndarray
    hand: np.ndarray  # One entry: the next object to look at, or AT_THE_FRONT.


@inlined
def _behind(sweep: Sweep, item: int) -> int:
    node = next_node(sweep.rings, item)
    return node if node < len(sweep.visited) else AT_THE_FRONT


@inlined
def _hit(sweep: Sweep, cache: CacheSpec, item: int) -> None:
    sweep.visited[item] = True


@inlined
def _evict(sweep: Sweep, cache: CacheSpec, item: int) -> int:
    while True:
        hand = oldest(sweep.rings, CACHED) if sweep.hand[0] == AT_THE_FRONT else sweep.hand[0]
        sweep.hand[0] = _behind(sweep, hand)
        if not sweep.visited[hand]:
            move(sweep.rings, hand, NOWHERE)
            return hand
        sweep.visited[hand] = False


@inlined
def _store(sweep: Sweep, cache: CacheSpec, item: int) -> None:
    move(sweep.rings, item, CACHED)


class Sieve(Baseline[Sweep]):
    """Evict the first unvisited object from the hand on."""

    name = "sieve"
    algorithm = Algorithm(_hit, always_admit, _evict, _store)

    def new_memory(self, objects: int) -> Sweep:
        return Sweep(new_rings(objects), np.zeros(objects, bool), np.full(1, AT_THE_FRONT))

    def is_finite(self) -> bool:
        return True

    def normalise(self, memory: Sweep) -> None:
        clear_stale_links(memory.rings)
