"""S3-FIFO (Yang, Zhang, Qiu, Yue, Rashmi, 2023): as in paging, with queues counted in bytes.

As in libCacheSim, an object that is larger than the small queue is never stored.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..paging.modern.queues import NOWHERE, oldest
from ..paging.modern.s3_fifo import GHOSTS, MAIN, MOST_HITS, PROMOTING_HITS, SMALL, queue_sizes
from .algorithm import Algorithm, CacheSpec
from .baseline import Baseline
from .queues import Queues, clear_stale_links, move_bytes, new_queues


class ThreeQueues(NamedTuple):
    queues: Queues
    hits: np.ndarray  # Per cached object.
    returning: np.ndarray  # One entry: whether the request was a ghost.
    has_evicted: np.ndarray  # One entry.


@inlined
def _hit(memory: ThreeQueues, cache: CacheSpec, item: int) -> None:
    memory.hits[item] = min(memory.hits[item] + 1, MOST_HITS)


@inlined
def _admit(memory: ThreeQueues, cache: CacheSpec, item: int) -> bool:
    memory.returning[0] = memory.queues.rings.queue_of[item] == GHOSTS
    move_bytes(memory.queues, cache, item, NOWHERE)
    return cache.sizes[item] <= queue_sizes(cache.capacity)[0]


@inlined
def _evict(memory: ThreeQueues, cache: CacheSpec, item: int) -> int:
    queues, hits, (small, ghosts) = memory.queues, memory.hits, queue_sizes(cache.capacity)
    memory.has_evicted[0] = True
    from_small = queues.held[MAIN] <= cache.capacity - small
    while from_small and queues.held[SMALL] > 0:
        first = oldest(queues.rings, SMALL)
        promoted, hits[first] = hits[first] >= PROMOTING_HITS, 0
        move_bytes(queues, cache, first, MAIN if promoted else GHOSTS)
        if not promoted:
            while queues.held[GHOSTS] > ghosts:
                move_bytes(queues, cache, oldest(queues.rings, GHOSTS), NOWHERE)
            return first
    while hits[oldest(queues.rings, MAIN)] > 0:
        hits[oldest(queues.rings, MAIN)] -= 1
        move_bytes(queues, cache, oldest(queues.rings, MAIN), MAIN)
    evicted = oldest(queues.rings, MAIN)
    move_bytes(queues, cache, evicted, NOWHERE)
    return evicted


@inlined
def _store(memory: ThreeQueues, cache: CacheSpec, item: int) -> None:
    small, _ = queue_sizes(cache.capacity)
    fills_main = not memory.has_evicted[0] and memory.queues.held[SMALL] >= small
    move_bytes(memory.queues, cache, item, MAIN if memory.returning[0] or fills_main else SMALL)
    memory.returning[0] = False


class S3FIFO(Baseline[ThreeQueues]):
    """Evict from the small queue, unless the main one has more than its share of the cache."""

    name = "s3-fifo"
    algorithm = Algorithm(_hit, _admit, _evict, _store)

    def new_memory(self, objects: int) -> ThreeQueues:
        return ThreeQueues(
            queues=new_queues(objects),
            hits=np.zeros(objects, np.int8),
            returning=np.zeros(1, bool),
            has_evicted=np.zeros(1, bool),
        )

    def remembered(self, memory: ThreeQueues) -> np.ndarray:
        return memory.queues.rings.queue_of == GHOSTS

    def is_finite(self) -> bool:
        return True

    def normalise(self, memory: ThreeQueues) -> None:
        clear_stale_links(memory.queues.rings)
