"""W-TinyLFU (Einziger, Friedman, Manes, 2017): as in paging, with lists counted in bytes.

Counts are halved whenever ten times the capacity has been requested. As in libCacheSim, an object
that is larger than the window is never stored.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..paging.modern.queues import NOWHERE, oldest
from ..paging.modern.w_tinylfu import (
    MOST_REQUESTS,
    PERIOD_PER_SLOT,
    PROBATION,
    PROTECTED,
    WINDOW,
    halved,
    list_sizes,
)
from .algorithm import Algorithm, CacheSpec
from .baseline import Baseline
from .queues import Queues, move_bytes, new_queues


class Lists(NamedTuple):
    queues: Queues
    counts: np.ndarray  # Per object, as of its period. A count is halved only when it is read.
    periods: np.ndarray  # Per object: the period of its last request.
    period: np.ndarray  # One entry: the present period.
    requested: np.ndarray  # One entry: the bytes requested in the present period.


@inlined
def _count_of(lists: Lists, item: int) -> int:
    return halved(lists.counts[item], lists.period[0] - lists.periods[item])


@inlined
def _count_request(lists: Lists, cache: CacheSpec, item: int) -> None:
    if lists.requested[0] >= PERIOD_PER_SLOT * cache.capacity:
        lists.requested[0] -= PERIOD_PER_SLOT * cache.capacity
        lists.period[0] += 1
    lists.requested[0] += cache.sizes[item]
    lists.counts[item] = min(_count_of(lists, item) + 1, MOST_REQUESTS)
    lists.periods[item] = lists.period[0]


@inlined
def _hit(lists: Lists, cache: CacheSpec, item: int) -> None:
    queues, (_, protected) = lists.queues, list_sizes(cache.capacity)
    _count_request(lists, cache, item)
    move_bytes(queues, cache, item, WINDOW if queues.rings.queue_of[item] == WINDOW else PROTECTED)
    while queues.held[PROTECTED] > protected:
        move_bytes(queues, cache, oldest(queues.rings, PROTECTED), PROBATION)


@inlined
def _admit(lists: Lists, cache: CacheSpec, item: int) -> bool:
    if cache.sizes[item] > list_sizes(cache.capacity)[0]:
        return False
    _count_request(lists, cache, item)
    return True


@inlined
def _drain_window(queues: Queues, cache: CacheSpec, down_to: int) -> None:
    """Move the window's oldest objects on probation, while the main cache has room for them."""
    main = cache.capacity - list_sizes(cache.capacity)[0]
    while queues.held[WINDOW] > down_to:
        first = oldest(queues.rings, WINDOW)
        if queues.held[PROBATION] + queues.held[PROTECTED] + cache.sizes[first] > main:
            return
        move_bytes(queues, cache, first, PROBATION)


@inlined
def _evict(lists: Lists, cache: CacheSpec, item: int) -> int:
    queues = lists.queues
    _drain_window(queues, cache, 0)
    rival = oldest(queues.rings, PROBATION if queues.held[PROBATION] else PROTECTED)
    evicted = oldest(queues.rings, WINDOW) if queues.held[WINDOW] else rival
    has_rival = queues.held[PROBATION] + queues.held[PROTECTED] > 0
    if has_rival and _count_of(lists, evicted) > _count_of(lists, rival):
        move_bytes(queues, cache, evicted, PROBATION)
        evicted = rival
    move_bytes(queues, cache, evicted, NOWHERE)
    return evicted


@inlined
def _store(lists: Lists, cache: CacheSpec, item: int) -> None:
    move_bytes(lists.queues, cache, item, WINDOW)
    _drain_window(lists.queues, cache, list_sizes(cache.capacity)[0])


class WTinyLFU(Baseline[Lists]):
    """Evict the less requested of the window's oldest object and the main cache's."""

    name = "w-tinylfu"
    algorithm = Algorithm(_hit, _admit, _evict, _store)

    def new_memory(self, objects: int) -> Lists:
        return Lists(
            queues=new_queues(objects),
            counts=np.zeros(objects, np.int64),
            periods=np.zeros(objects, np.int64),
            period=np.zeros(1, np.int64),
            requested=np.zeros(1, np.int64),
        )

    def remembered(self, memory: Lists) -> np.ndarray:
        return memory.counts >> np.minimum(memory.period - memory.periods, 63) > 0
