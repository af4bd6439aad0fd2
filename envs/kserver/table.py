"""The work function as a table, where configurations are few.

w(C) is the least cost of serving the requests so far and ending in C. It is fixed by its values
on configurations that hold the last request, so the table has an entry for each multiset of the
other k - 1 points, less the minimum.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ...compiler import inlined

MAX_ENTRIES = 400  # Past this, flows are faster.
MAX_SERVERS = 8


class Multisets(NamedTuple):
    """All multisets of fewer than k points, those of k - 1 first and the empty one last."""

    members: np.ndarray  # Per multiset of k - 1.
    swapped: np.ndarray  # [point, multiset of k - 1, j]: that with its j-th member made `point`.
    grown: np.ndarray  # [multiset, point]: that with the point added.


def fits(k: int, points: int) -> bool:
    return k <= MAX_SERVERS and math.comb(points + k - 2, k - 1) <= MAX_ENTRIES


@functools.lru_cache(maxsize=32)
def multisets(k: int, points: int) -> Multisets:
    by_size = [
        list(itertools.combinations_with_replacement(range(points), size))
        for size in reversed(range(k))
    ]
    number = {multiset: n for n, multiset in enumerate(itertools.chain(*by_size))}

    def plus(multiset: tuple[int, ...], point: int) -> int:
        return number.get(tuple(sorted((*multiset, point))), 0)

    full = by_size[0]
    swapped = [
        [[plus(y[:j] + y[j + 1 :], point) for j in range(k - 1)] for y in full]
        for point in range(points)
    ]
    grown = [[plus(multiset, point) for point in range(points)] for multiset in number]
    return Multisets(*(np.array(table, np.uint32) for table in (full, swapped, grown)))


def initial_values(sets: Multisets, distances: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The table before any request, taking server 0's point as the last one."""
    orders = np.array(list(itertools.permutations(start[1:])), np.int64)
    return np.array([distances[orders, y].sum(axis=1).min() for y in sets.members], float)


@inlined
def advance_table(
    sets: Multisets, d: np.ndarray, point: int, old: np.ndarray, new: np.ndarray
) -> float:
    """Fill `new` for a request at `point`; `d` holds the distances from the last request.

    Returns the least value, which is what the request adds to the optimum.
    """
    least, swapped, members, staying = np.inf, sets.swapped[point], sets.members, d[point]
    for y in range(np.uint64(len(old))):
        value = old[y] + staying
        # A loop of a fixed length is unrolled, which saves about a third of the time.
        for j in range(MAX_SERVERS - 1):
            if j == members.shape[1]:
                break
            value = min(value, old[swapped[y, j]] + d[members[y, j]])
        new[y] = value
        least = min(least, value)
    return least


@inlined
def others(sets: Multisets, servers: np.ndarray, without: int) -> int:
    """The table's entry for all servers but one."""
    entry = np.uint32(len(sets.grown) - 1)
    for j in range(len(servers)):
        if j != without:
            entry = sets.grown[entry, servers[j]]
    return entry  # pyright: ignore[reportReturnType]
