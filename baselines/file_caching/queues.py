"""LRU and FIFO, and the queues with a count of their bytes that other algorithms build on."""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..paging.modern.queues import MAX_QUEUES, NOWHERE, Rings, move, new_rings, oldest
from .algorithm import Algorithm, CacheSpec, always_admit, do_nothing
from .baseline import Baseline

CACHED = 1  # The one queue of LRU, FIFO and SIEVE.


class Queues(NamedTuple):
    rings: Rings
    held: np.ndarray  # The bytes in each queue.


def new_queues(objects: int) -> Queues:
    return Queues(new_rings(objects), np.zeros(MAX_QUEUES + 1, np.int64))


@inlined
def move_bytes(queues: Queues, cache: CacheSpec, item: int, queue: int) -> None:
    """Take the object from where it is to the end of `queue`, and its bytes with it."""
    if queues.rings.queue_of[item] != NOWHERE:
        queues.held[queues.rings.queue_of[item]] -= cache.sizes[item]
    if queue != NOWHERE:
        queues.held[queue] += cache.sizes[item]
    move(queues.rings, item, queue)


def clear_stale_links(rings: Rings) -> None:
    outside = np.flatnonzero(rings.queue_of == NOWHERE)
    rings.before[outside] = rings.after[outside] = 0


@inlined
def _move_last(rings: Rings, cache: CacheSpec, item: int) -> None:
    move(rings, item, CACHED)


@inlined
def _evict_oldest(rings: Rings, cache: CacheSpec, item: int) -> int:
    evicted = oldest(rings, CACHED)
    move(rings, evicted, NOWHERE)
    return evicted


class _OneQueue(Baseline[Rings]):
    def new_memory(self, objects: int) -> Rings:
        return new_rings(objects)

    def is_finite(self) -> bool:
        return True

    def normalise(self, memory: Rings) -> None:
        clear_stale_links(memory)


class LRU(_OneQueue):
    """Evict the least recently used objects until the request fits."""

    name = "lru"
    algorithm = Algorithm(_move_last, always_admit, _evict_oldest, _move_last)


class FIFO(_OneQueue):
    """Evict the objects that were stored first until the request fits."""

    name = "fifo"
    algorithm = Algorithm(do_nothing, always_admit, _evict_oldest, _move_last)
