"""Grows the algorithm's memory and the trees of requests, where the adversary plays."""

import heapq
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from .flows import Flows, Graph, Shape, Weights
from .state_space import Edge, StateSpace

UNTRIED = 0.03  # The priority, in a tree, of a request that no adversary has made there yet.

Odds = dict[tuple[int, int], float]  # For a position and a request.


def with_more_memory(flows: Flows, extra: int) -> Graph:
    """The same graph, with up to `extra` copies of nodes that can tell how they were reached."""
    graph, weights, numbers = _merged(flows)
    visits: dict[int, float] = defaultdict(float)
    for (node, _), weight in weights.items():
        visits[node] += weight
    entries = Counter(edge.target for edges in graph.edges for edge in edges)
    idle = Counter(j for j, edges in enumerate(graph.edges) for e in edges if e.target == j)
    original, size = list(range(len(graph.edges))), len(graph.edges) + extra
    queue = sorted((-weight, node, request) for (node, request), weight in weights.items())
    while queue and len(graph.edges) < size:
        priority, node, request = heapq.heappop(queue)
        edge = graph.edges[node][request]
        old, new = edge.target, len(graph.edges)
        has_choice = len(flows.shares[numbers[original[old]]]) > 1
        if not has_choice or entries[old] - idle[old] <= 1:
            continue
        copied = [e._replace(target=new) if e.target == old else e for e in graph.edges[old]]
        graph.add(graph.positions[old], copied)
        graph.edges[node][request] = edge._replace(target=new)
        original.append(original[old])
        entries[old] -= 1
        entries.update([new, *(each.target for each in copied)])
        idle[new] = idle[old]
        for later in range(len(copied)):
            if weight := weights.get((original[new], later)):
                heapq.heappush(queue, (priority * weight / visits[original[new]], new, later))
    return graph


def _merged(flows: Flows) -> tuple[Graph, Odds, list[int]]:
    """Drops the nodes that the adversary ignores and that another can stand in for."""
    weights = flows.weights
    graph, numbers = merged(flows, keep={node for node, _ in weights})
    new = {old: node for node, old in enumerate(numbers)}
    kept = {(new[old], request): w for (old, request), w in weights.items() if old in new}
    return graph, kept, numbers


def merged(flows: Flows, keep: set[int]) -> tuple[Graph, list[int]]:
    """A graph that is as good, and each node's old number.

    Of the nodes with one position and one distribution, that with the least potential will do.
    """
    old, values = flows.graph, flows.result.x
    best, stand_in = {}, {}
    for node in np.argsort(values[flows.potentials], kind="stable").tolist():
        key = (old.positions[node], *values[flows.shares[node]].round(11).tolist())
        first = best.setdefault(key, node)
        stand_in[node] = node if node in keep else first
    graph, numbers, new = Graph([], []), [0], {0: 0}
    for node in numbers:
        targets = [e.target if e.target == node else stand_in[e.target] for e in old.edges[node]]
        for target in targets:
            if new.setdefault(target, len(numbers)) == len(numbers):
                numbers.append(target)
        edges = zip(old.edges[node], targets, strict=True)
        graph.add(old.positions[node], [edge._replace(target=new[to]) for edge, to in edges])
    return graph, numbers


def request_odds(flows: Flows) -> Odds:
    """How likely this program's adversary is to make each request in each position."""
    taken: Odds = defaultdict(float)
    visits: dict[int, float] = defaultdict(float)
    for (node, index), weight in flows.weights.items():
        position, request = flows.graph.positions[node], flows.graph.edges[node][index].request
        visits[position] += weight
        if request is not None:
            taken[position, request] += weight
    return {key: weight / visits[key[0]] for key, weight in taken.items()}


class Root(NamedTuple):
    position: int
    shape: Shape | None = None  # None where the algorithm is forced into OPT's configuration.
    old: int | None = None  # The node of the last graph whose branches it takes over.


def grown_forest(
    space: StateSpace, roots: list[Root], last: Graph, weights: Weights, odds: Odds, extra: int
) -> Graph:
    """The branches that an adversary took in the last graph, and the `extra` most promising others.

    Every node but a root can be reset to the roots.
    """
    forest, roots_at = Graph([], [], is_forest=True), defaultdict(list)
    for root in roots:
        node = forest.add(root.position, [])
        roots_at[root.position].append(node)
        if root.shape:
            forest.shapes[node] = root.shape
    taken_over = {root.old for root in roots}
    queue: list[tuple[float, int, int]] = []

    def resets(position: int) -> list[Edge]:
        edges = space.resets(position)
        return [edge._replace(target=root) for edge in edges for root in roots_at[edge.target]]

    def extend(node: int, step: Edge) -> int | None:
        """The new node, unless the step leads to a root at which the algorithm is forced."""
        if roots_at[step.target] and not forest.shapes:
            forest.edges[node].append(step._replace(target=roots_at[step.target][0]))
            return None
        child = forest.add(step.target, resets(step.target))
        forest.edges[node].append(step._replace(target=child))
        return child

    def offer(node: int, weight: float) -> None:
        position, present = forest.positions[node], {edge.request for edge in forest.edges[node]}
        for request in space.requests:
            if request not in present and not space.is_wasted(position, request):
                chance = odds.get((position, request), 0)
                if forest.shapes:  # Then a branch may need many requests that the odds never saw.
                    chance = 0.5 / len(space.requests) + 0.4 * chance
                else:
                    chance = UNTRIED + (1 - 2 * UNTRIED) * chance
                heapq.heappush(queue, (-weight * chance, node, request))

    # Each node with its counterpart in the last graph, if any, and the weight that leads to it.
    kept = [(node, root.old, UNTRIED / len(roots)) for node, root in enumerate(roots)]
    for node, old, arriving in kept:
        visits = 0.0
        for index, edge in enumerate(() if old is None else last.edges[old]):
            weight = float(weights.get((old or 0, index), 0))
            visits += weight
            if weight and edge.request is not None:
                child = extend(node, last.step(edge))
                if child is not None:
                    kept.append((child, None if edge.target in taken_over else edge.target, weight))
        offer(node, max(visits, arriving) if node < len(roots) or old is None else visits)
    size = len(forest.edges) + extra
    while queue and len(forest.edges) < size:
        priority, node, request = heapq.heappop(queue)
        if (child := extend(node, space.steps[forest.positions[node]][request])) is not None:
            offer(child, -priority)
    return forest
