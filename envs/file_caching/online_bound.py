"""A lower bound on OPT that grows request by request. docs/problems/file-caching.md proves it.

Let a cache keep any part of an object. The fewest missed bytes then follow from Belady's rule on
single bytes: when an object comes again, count as kept all of its bytes that have had room at every
moment since its last request.

That needs no search through time. The cache's bytes lie in a *pool*, each stamped with the time
since which nothing has needed it. An object takes bytes whose stamps are no later than its last
request, the latest first, and gives them back with the present time.

Where a miss costs 1, a byte of an object costs 1/size. The sizes between two powers of two form a
*class*, and count as the largest of them. Each class has a pool for all objects up to that size,
whose missed bytes are priced at its cost for a byte less that of the next class.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import compiled, inlined

NEVER = 0  # The time of a request that has not been made. Real times count from 1.


class Classes(NamedTuple):
    largest: np.ndarray  # For each class, the size up to which an object belongs to it.
    price: np.ndarray  # For each class, the cost of a missed byte.


def classes_for(sizes: np.ndarray, capacity: int, by_bytes: bool) -> Classes:
    if by_bytes:
        return Classes(np.array([capacity], np.int64), np.ones(1))
    storable = np.unique(sizes[sizes <= capacity])
    _, doublings = np.frexp(storable - 1)
    largest = storable[np.diff(doublings, append=np.inf) > 0]
    return Classes(largest, -np.diff(1 / largest, append=0))


@inlined
def start_pool(stamped: np.ndarray, earlier: np.ndarray, capacity: int) -> None:
    """Fill a pool with the whole cache, stamped with time 1.

    `stamped[t]` is how many bytes have the stamp t. `earlier[t]` is t while there are such bytes,
    and otherwise an earlier time, with none in between.
    """
    stamped[NEVER], earlier[NEVER] = 0, NEVER
    stamped[1], earlier[1] = capacity, 1


@inlined
def keep_bytes(stamped: np.ndarray, earlier: np.ndarray, since: int, now: int, size: int) -> int:
    """How many of `size` bytes can have been kept from `since` to `now`. Call it for each time."""
    kept, stamp = 0, since
    while kept < size:
        while earlier[stamp] != stamp:
            earlier[stamp] = earlier[earlier[stamp]]  # Later searches skip the empty stamps.
            stamp = earlier[stamp]
        if stamp == NEVER:
            break
        taken = min(size - kept, stamped[stamp])
        kept += taken
        stamped[stamp] -= taken
        if stamped[stamp] == 0:
            earlier[stamp] = stamp - 1
    if now > 1:
        stamped[now], earlier[now] = kept, now if kept else now - 1
    return kept


@compiled
def previous_times(requests: np.ndarray, sizes: np.ndarray, capacity: int) -> np.ndarray:
    """When each request's object was last requested, or NEVER if no cache can hold it by then."""
    previous, latest = np.empty(len(requests), np.int32), np.zeros(len(sizes), np.int32)
    for index, item in enumerate(requests):
        previous[index] = latest[item]
        if sizes[item] <= capacity:
            latest[item] = index + 1
    return previous


@compiled
def _missed_bytes(
    requests: np.ndarray, previous: np.ndarray, sizes: np.ndarray, capacity: int, largest: int
) -> float:
    stamped, earlier = np.empty(len(requests) + 1, np.int64), np.empty(len(requests) + 1, np.int32)
    start_pool(stamped, earlier, capacity)
    missed = 0.0
    for index, item in enumerate(requests):
        size = int(sizes[item]) if previous[index] != NEVER and sizes[item] <= largest else 0
        missed += size - keep_bytes(stamped, earlier, previous[index], index + 1, size)
    return missed


def avoidable_cost(
    requests: np.ndarray, previous: np.ndarray, sizes: np.ndarray, capacity: int, classes: Classes
) -> float:
    """A lower bound on the cost of the requests whose `previous` time is not NEVER."""
    return sum(
        price * _missed_bytes(requests, previous, sizes, capacity, largest)
        for largest, price in zip(classes.largest.tolist(), classes.price.tolist(), strict=True)
    )
