"""The exact optimum of a few objects, from a table over all their subsets.

`work[held]` is the least cost of the requests so far that leaves at least the objects `held`, a
set of bits, in the cache. Evicting is free, so the optimum is the entry of the empty set.
"""

import numpy as np

from ...compiler import compiled, inlined

MAX_OBJECTS = 10


def fitting_sets(sizes: np.ndarray, capacity: int) -> np.ndarray:
    """For each set of objects, whether the cache can hold it."""
    members = np.arange(2 ** len(sizes))[:, None] >> np.arange(len(sizes)) & 1
    return members @ sizes <= capacity


@inlined
def start_work(work: np.ndarray) -> None:
    work[:] = np.inf
    work[0] = 0


@inlined
def advance_work(work: np.ndarray, fits: np.ndarray, item: int, cost: float) -> None:
    """Take in a request for `item`, whose miss has this cost."""
    for others in range(len(work)):
        both = others | 1 << item
        if both != others:
            work[others] = min(work[both], work[others] + cost)
            if fits[both]:
                work[both] = work[others]


@compiled
def least_cost(requests: np.ndarray, costs: np.ndarray, fits: np.ndarray) -> float:
    work = np.empty(len(fits))
    start_work(work)
    for item in requests:
        advance_work(work, fits, item, float(costs[item]))
    return work[0]
