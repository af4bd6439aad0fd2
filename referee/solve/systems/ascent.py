"""Finds a good walk in a table by gradient ascent on the adversary's probabilities.

The adversary remembers the work function and its latest few requests. The algorithm answers with a
softened best response, so that its cost is smooth in those probabilities, and the softening fades
over the run. Each sweep moves the algorithm's biases and the distribution of play one step on, and
raises the probability of the requests that cost the algorithm most, less the ratio times OPT.

This finds only a local optimum, in floating point. `TableWalk` works out what the result forces.
"""

import numpy as np
from scipy.special import softmax

from ....compiler import compiled
from ...budget import Budget
from .flows import EdgeIndex, Graph
from .state_space import Names
from .table_space import TableSpace
from .table_walk import Arrays, arrays_of

SWEEPS = 4000
AVERAGED_SWEEPS = 400  # The last ones, since the two sides keep circling each other.
FIRST_SOFTNESS, LAST_SOFTNESS = 0.1, 0.003  # As shares of the mean distance.
STEP_SIZE = 10.0  # Times the softness, since a sharper response allows only shorter steps.
FIRST_ENTROPY = 0.3  # The adversary's, times the softness. It falls to 0.
DAMPING, RATIO_DAMPING = 0.8, 0.1
LEAST_LOGIT, NEGLIGIBLE = -12.0, 2e-3
SWEEP_WORK, ENTRY_WORK, NODE_WORK = 60, 0.004, 30  # Microseconds.


def remembering(space: TableSpace, depth: int, budget: Budget) -> Graph:
    """A node for each position and each run of so many latest requests, up to symmetry."""
    graph = Graph([], [])
    nodes: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    numbers = {nodes[0]: 0}
    for position, latest in nodes:
        edges = []
        for request, step in enumerate(space.steps[position]):
            renamings: list[Names] = [
                tuple(again[name] for name in step.names) for again in space.keeping(step.target)
            ]
            run = (*latest, request)[-depth:]
            renamed, names = min((tuple(each[r] for r in run), each) for each in renamings)
            if numbers.setdefault((step.target, renamed), len(nodes)) == len(nodes):
                nodes.append((step.target, renamed))
            edges.append(step._replace(names=names, target=numbers[step.target, renamed]))
        graph.add(position, edges)
        budget.spend("nodes of the adversary", len(nodes), 1000, NODE_WORK * len(edges))
    return graph


def ascended(space: TableSpace, graph: Graph, budget: Budget) -> dict[EdgeIndex, float]:
    """How often the adversary that is found takes each edge of the graph."""
    uniform = {node: [(1, edge) for edge in edges] for node, edges in enumerate(graph.edges)}
    walk = arrays_of(space, graph, uniform)
    budget.require("gradient ascent", SWEEPS * (SWEEP_WORK + ENTRY_WORK * walk.cost.size))
    distances = space.table.distances
    scale = distances[np.isfinite(distances)].mean() or 1.0
    walk = walk._replace(cost=walk.cost / scale)
    opt = np.array([[edge.increase for edge in edges] for edges in graph.edges]) / scale

    logits = np.random.default_rng(0).normal(0, 0.1, opt.shape)
    biases, play = np.zeros(walk.possible.shape), walk.possible / walk.possible.sum()
    ratio, mean = 1.0, np.zeros(opt.shape)
    for sweep in range(SWEEPS):
        done = sweep / SWEEPS
        softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** done
        probs, visits = softmax(logits, axis=1), play.sum(axis=1, keepdims=True)
        walk.probability[:] = probs.ravel()
        new_biases, new_play, worth, alg = _sweep(walk, ratio * opt.ravel(), biases, play, softness)

        entropy = FIRST_ENTROPY * softness * (1 - done)
        logits += STEP_SIZE * softness * (worth.reshape(opt.shape) / visits - entropy * logits)
        logits = np.maximum(logits - logits.max(axis=1, keepdims=True), LEAST_LOGIT)
        # Every state keeps a trace of play, so that the adversary learns what to do there too.
        play += DAMPING * (new_play + 1e-30 * walk.possible - play)
        biases += DAMPING * (new_biases - biases)
        biases -= (biases * play).sum()
        ratio += RATIO_DAMPING * (alg / max((visits * probs * opt).sum(), 1e-9) - ratio)
        if sweep >= SWEEPS - AVERAGED_SWEEPS:
            mean += visits * probs
    taken = np.argwhere(mean > NEGLIGIBLE * mean.sum(axis=1, keepdims=True)).tolist()
    return {(node, request): mean[node, request] / mean.sum() for node, request in taken}


@compiled
def _sweep(
    walk: Arrays, prices: np.ndarray, biases: np.ndarray, play: np.ndarray, softness: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The next biases, the next distribution of play, each edge's worth, and ALG's mean cost."""
    new_biases, new_play = np.zeros_like(biases), np.zeros_like(play)
    worth, alg = np.zeros(len(prices)), 0.0
    totals, odds = np.zeros(walk.to.shape[2]), np.zeros(walk.to.shape[2])
    for edge in range(len(prices)):
        node, target, prob = walk.source[edge], walk.target[edge], walk.probability[edge]
        for at in range(biases.shape[1]):
            if not walk.possible[node, at]:
                continue
            moves, least = 0, np.inf
            while moves < len(totals) and walk.cost[edge, at, moves] < np.inf:
                totals[moves] = (
                    walk.cost[edge, at, moves] + biases[target, walk.to[edge, at, moves]]
                )
                least = min(least, totals[moves])
                moves += 1
            all_odds = value = 0.0
            for move in range(moves):
                # About exp(-2 * lag), but quicker.
                lag = (totals[move] - least) / softness
                odds[move] = 1 / (1 + lag * (1 + lag * (0.5 + lag / 6))) ** 2
                all_odds += odds[move]
                value += odds[move] * totals[move]
            value = value / all_odds - prices[edge]
            new_biases[node, at] += prob * value
            worth[edge] += play[node, at] * value
            for move in range(moves):
                share = play[node, at] * prob * odds[move] / all_odds
                new_play[target, walk.to[edge, at, move]] += share
                alg += share * walk.cost[edge, at, move]
    return new_biases, new_play, worth, alg
