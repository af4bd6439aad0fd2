"""The cached objects in a heap by their *expiry*, which Landlord and GDSF share.

All cached bytes pay the same rent from their object's credit. Rather than lower every credit, the
heap keeps the total rent so far, and for each object the total at which its credit runs out.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from .algorithm import CacheSpec

OUTSIDE = -1


class Expiries(NamedTuple):
    heap: np.ndarray  # Objects: the first to expire on top, and among equals the least recent.
    place: np.ndarray  # Per object: where it is in the heap, or OUTSIDE.
    expiry: np.ndarray  # Per cached object.
    used: np.ndarray  # Per cached object: the time of its last request.
    length: np.ndarray  # One entry: the heap's.
    rent: np.ndarray  # One entry.
    time: np.ndarray  # One entry.


def new_expiries(objects: int) -> Expiries:
    return Expiries(
        heap=np.zeros(objects, np.int32),
        place=np.full(objects, OUTSIDE, np.int32),
        expiry=np.zeros(objects),
        used=np.zeros(objects, np.int64),
        length=np.zeros(1, np.int64),
        rent=np.zeros(1),
        time=np.zeros(1, np.int64),
    )


@inlined
def _goes_first(expiries: Expiries, item: int, other: int) -> bool:
    if expiries.expiry[item] != expiries.expiry[other]:
        return expiries.expiry[item] < expiries.expiry[other]
    return expiries.used[item] < expiries.used[other]


@inlined
def _settle(expiries: Expiries, item: int, place: int) -> None:
    """Put an object where it belongs, starting from a place of the heap that is vacant."""
    heap, count = expiries.heap, expiries.length[0]
    while place > 0 and _goes_first(expiries, item, heap[(place - 1) // 2]):
        heap[place] = heap[(place - 1) // 2]
        expiries.place[heap[place]] = place
        place = (place - 1) // 2
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and _goes_first(expiries, heap[child + 1], heap[child]):
            child += 1
        if not _goes_first(expiries, heap[child], item):
            break
        heap[place] = heap[child]
        expiries.place[heap[place]] = place
        place = child
    heap[place], expiries.place[item] = item, place


@inlined
def give_credit(expiries: Expiries, item: int, credit: float) -> None:
    """Set the credit for each byte of an object, be it in the heap or new."""
    expiries.expiry[item], expiries.used[item] = expiries.rent[0] + credit, expiries.time[0]
    expiries.time[0] += 1
    place = expiries.place[item]
    if place == OUTSIDE:
        place = expiries.length[0]
        expiries.length[0] += 1
    _settle(expiries, item, place)


@inlined
def evict_first_to_expire(expiries: Expiries, cache: CacheSpec, item: int) -> int:
    evicted = expiries.heap[0]
    expiries.rent[0] = expiries.expiry[evicted]
    expiries.length[0] -= 1
    _settle(expiries, int(expiries.heap[expiries.length[0]]), 0)
    expiries.place[evicted] = OUTSIDE
    return evicted


def normalise_expiries(expiries: Expiries) -> None:
    """Count the rent and the time from 0 again, and sort the heap."""
    cached = np.flatnonzero(expiries.place != OUTSIDE)
    credits = expiries.expiry[cached] - expiries.rent
    ranks = expiries.used[cached].argsort().argsort()
    for array in (expiries.heap, expiries.expiry, expiries.used, expiries.rent):
        array[:] = 0
    expiries.expiry[cached], expiries.used[cached], expiries.time[0] = credits, ranks, len(cached)
    in_order = cached[np.lexsort((ranks, credits))]
    expiries.heap[: len(cached)], expiries.place[in_order] = in_order, np.arange(len(cached))
