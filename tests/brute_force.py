"""Offline optima by exhaustive search. Nothing here shares code with the package."""

import itertools


def over_caches(requests, k, warm=False, weights=None, best=min):
    """The optimum of every prefix of a paging sequence."""
    costs, optima = {frozenset(range(k) if warm else ()): 0}, []
    for page in requests:
        options = {}
        for cache, cost in costs.items():
            if page in cache:
                options.setdefault(cache, []).append(cost)
                continue
            kept = [cache] if len(cache) < k else [cache - {victim} for victim in cache]
            for rest in kept:
                options.setdefault(rest | {page}, []).append(
                    cost + (weights[page] if weights else 1)
                )
        costs = {cache: best(values) for cache, values in options.items()}
        optima.append(best(costs.values()))
    return optima


def server_costs(requests, distances, start):
    """After each request, the least cost of ending in each lazily reachable configuration."""
    costs = {tuple(sorted(start)): 0}
    for point in requests:
        after = {}
        for servers, cost in costs.items():
            for j, server in enumerate(servers):
                moved = tuple(sorted((*servers[:j], point, *servers[j + 1 :])))
                after[moved] = min(after.get(moved, float("inf")), cost + distances[server][point])
        costs = after
        yield costs


def over_servers(requests, distances, start):
    return [min(costs.values()) for costs in server_costs(requests, distances, start)]


def over_machines(jobs):
    """The least makespan of every prefix on two machines."""
    loads, optima = {0}, []
    for count, job in enumerate(jobs, 1):
        loads |= {load + job for load in loads}
        optima.append(min(max(load, sum(jobs[:count]) - load) for load in loads))
    return optima


def table_step(costs, paid, request):
    """From the least cost of standing in each configuration, to that after a request."""
    after = {}
    for at, total in paid.items():
        for to, cost in enumerate(costs[at][request]):
            if cost is not None:
                after[to] = min(total + cost, after.get(to, float("inf")))
    return after


def over_table(requests, costs, start=0):
    paid, optima = {start: 0}, []
    for request in requests:
        paid = table_step(costs, paid, request)
        optima.append(min(paid.values()))
    return optima


def over_byte_caches(requests, sizes, capacity, costs):
    """The optimum of every prefix, for a cache that may keep any subset of what it has at hand."""
    paid, optima = {frozenset(): 0}, []
    for item in requests:
        after = {}
        for cache, total in paid.items():
            cost, at_hand = total + (0 if item in cache else costs[item]), cache | {item}
            for count in range(len(at_hand) + 1):
                for kept in map(frozenset, itertools.combinations(at_hand, count)):
                    if sum(sizes[each] for each in kept) <= capacity:
                        after[kept] = min(cost, after.get(kept, cost))
        paid = after
        optima.append(min(paid.values()))
    return optima
