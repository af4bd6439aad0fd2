"""How much one configuration can be worse than another, worked out from a table of costs alone.

A *follower* in configuration a sees each request, and the move of a *leader* in b, before it moves
itself. The distance d(a, b) is a head start with which the follower never falls behind. So

    d(a, b) >= min over a' of  cost(a, r, a') + d(a', b') - cost(b, r, b')

for every request r and every move of the leader to b', and d(a, b) >= 0. Where configurations can
be changed at will, as in k-server, this is at most the cost of that change. It is also finite in
paging, where a page can be loaded only when it is requested.

With these distances the work function takes finitely many values, and any player can follow a plan
that jumps between configurations. Every solution of the inequalities will do, and the least is
found unless that takes too long.
"""

import numpy as np

from ...compiler import compiled

MAX_WORK, MIN_SWEEPS = 4 * 10**8, 8  # For the least solution. Work counts additions.
NOISE = 1e-13  # Relatively, a smaller rise is only rounding. Whole units never rise so little.


def distances_of(costs: np.ndarray, reachable: np.ndarray) -> np.ndarray:
    """The distances for `costs[at, request, to]`. Infinity is an illegal move, or no distance."""
    legal = np.isfinite(costs)
    sweeps = max(MIN_SWEEPS, MAX_WORK // (2 * int(legal.sum()) * len(costs) + 2000))
    same = np.eye(len(costs), dtype=bool)
    distances = np.where(same | np.outer(reachable, reachable), 0.0, np.inf)
    # A finite distance is the sum of at most one step's excess for each pair of configurations.
    ceiling = float(costs[legal].max()) * len(costs) ** 2
    if _raise(costs, distances, sweeps, ceiling).any():
        # What still rises jumps to the cost of joining the leader, which may be infinite.
        joining = _costs_of_joining(costs, np.where(same, 0.0, np.inf), sweeps)
        while (rising := _raise(costs, distances, 1, ceiling)).any():
            distances[rising] = joining[rising]
    for via in range(len(costs)):  # A follower can follow a follower.
        distances = np.minimum(distances, distances[:, via, None] + distances[via])
    return distances


@compiled
def with_jumps(costs: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The least cost of serving a request and then jumping, at the price of the distance."""
    count, requests, _ = costs.shape
    least = np.full(costs.shape, np.inf)
    for at in range(count):
        for request in range(requests):
            for via in range(count):
                cost = costs[at, request, via]
                if cost < np.inf:
                    for to in range(count):
                        least[at, request, to] = min(
                            least[at, request, to], cost + distances[via, to]
                        )
    return least


@compiled
def _needed(costs: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The right side of the inequality, for each follower and leader."""
    count, requests, _ = costs.shape
    following, needed = with_jumps(costs, distances), np.zeros((count, count))
    for leader in range(count):
        for request in range(requests):
            for to in range(count):
                cost = costs[leader, request, to]
                if cost < np.inf:
                    for follower in range(count):
                        excess = following[follower, request, to] - cost
                        needed[follower, leader] = max(needed[follower, leader], excess)
    return needed


@compiled
def _raise(costs: np.ndarray, distances: np.ndarray, sweeps: int, ceiling: float) -> np.ndarray:
    """Raise the distances in place to what they need. Returns which rose in the last sweep."""
    count = len(distances)
    rose = np.zeros((count, count), np.bool_)
    for _ in range(sweeps):
        needed, any_rose = _needed(costs, distances), False
        for follower in range(count):
            for leader in range(count):
                need = needed[follower, leader]
                rose[follower, leader] = need > distances[follower, leader] * (1 + NOISE)
                if rose[follower, leader]:
                    distances[follower, leader] = need if need <= ceiling else np.inf
                    any_rose = True
        if not any_rose:
            break
    return rose


def _costs_of_joining(costs: np.ndarray, distances: np.ndarray, sweeps: int) -> np.ndarray:
    """A solution that is found from above: the follower reaches the leader within so many steps."""
    for _ in range(min(sweeps, len(costs))):
        needed = np.where(np.isfinite(costs).any(axis=(1, 2)), _needed(costs, distances), np.inf)
        if (needed >= distances).all():
            break
        distances = np.minimum(distances, needed)
    return distances
