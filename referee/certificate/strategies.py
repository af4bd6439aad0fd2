"""The evidence that an adversary forces a long-run ratio on a machine: its `strategy`.

The adversary walks on nodes. Together with the machine's state, that makes a Markov chain, whose
gains and biases are what the verifier tests.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..finding import Strategy
from ..model.automaton import to_matrix
from ..model.offline import WorkFunctions
from .document import written
from .markov import Row, gains_and_biases
from .verify import Covering, Machine, Number, OfflineSolution, Problem, Stopping, Table, Work, mean

MAX_PASSES = 200  # Of a cycle, while waiting for the work function to repeat.
MAX_EXACT_LENGTH = 32  # Of a word on which a randomised machine is followed in fractions.

Outcome = tuple[Fraction, Row]  # A word's expected cost, and the machine's state after it.


class Edge(NamedTuple):
    word: tuple[int, ...]
    price: Number  # What the optimum pays for it.
    target: int


def repeating(machine: Machine, prefix: Sequence[int], cycle: Sequence[int]) -> list[dict]:
    """The prefix, and then the cycle for ever, both in the machine's names for requests."""
    start, lag = machine.optimum.start, _greatest_lag(machine.problem, len(cycle))

    def played(work: Work, word: Sequence[int]) -> tuple[Number, Work]:
        price = 0
        for request in word:
            increase, work = machine.optimum.advance(work, request)
            price += increase
        return price, tuple(entry for entry in work if entry.extra <= lag)

    first_price, work = played(start, prefix)
    seen, prices = {}, []
    while work not in seen and len(seen) < MAX_PASSES:
        seen[work] = len(seen)
        price, work = played(work, cycle)
        prices.append(price)
    # If it never repeats, the verifier charges the optimum for getting back to where it was.
    settled = seen.get(work, len(prices) // 2)
    opening = Edge((*prefix, *list(cycle) * settled), first_price + sum(prices[:settled]), 1)
    loop = Edge(tuple(cycle) * (len(prices) - settled), sum(prices[settled:]), 1)
    return _with_values(
        machine, [start, list(seen)[settled]], lambda node, _: (opening, loop)[node]
    )


def _greatest_lag(problem: Problem, period: int) -> float | Number:
    """An offline solution that is further behind is left out, or it might fall behind for ever."""
    if isinstance(problem, Stopping):
        return 0
    if isinstance(problem, Covering):
        return math.inf if problem.is_metric else 2 * period * len(problem.start)
    assert isinstance(problem, Table)
    distances = (problem.distance(a, b) for a in problem.places for b in problem.places)
    return max(each for each in distances if each < math.inf) + 4 * period * max(
        problem.cost_terms()
    )


def watching(machine: Machine, strategy: Strategy, unit: Fraction) -> list[dict]:
    """An adaptive adversary. Where it has no move, it ends the sequence: its word is empty."""
    if strategy.offline == WorkFunctions.kind:
        works = [
            tuple(OfflineSolution(at, x * unit) for at, x in each)
            for each in strategy.offline_states
        ]
    else:
        works = [(OfflineSolution(at, 0),) for at in strategy.offline_states]

    def edge(node: int, state: int) -> Edge:
        if (state, node) not in strategy.moves:
            return Edge((), 0, node)
        symbol, price, target = strategy.moves[state, node]
        return Edge((symbol,), -price * unit if machine.problem.maximise else price * unit, target)

    return _with_values(machine, works, edge)


def _with_values(
    machine: Machine, works: list[Work], edge_of: Callable[[int, int], Edge]
) -> list[dict]:
    """The nodes that the walk reaches from node 0, with the values of every state at each."""
    player = _Player(machine)
    positions = [(0, state) for state, _ in machine.start]
    numbers = {position: j for j, position in enumerate(positions)}
    edges, costs, rows = [], [], []
    while waiting := positions[len(rows) :]:
        taken = [edge_of(*position) for position in waiting]
        outcomes = player.outcomes([state for _, state in waiting], [edge.word for edge in taken])
        for edge, (cost, after) in zip(taken, outcomes, strict=True):
            for position in ((edge.target, state) for state in after):
                if numbers.setdefault(position, len(positions)) == len(positions):
                    positions.append(position)
            rows.append({numbers[edge.target, state]: prob for state, prob in after.items()})
            costs.append(cost)
        edges += taken
    columns = [
        *gains_and_biases(rows, costs, player.exact),
        *gains_and_biases(rows, [-Fraction(edge.price) for edge in edges], player.exact),
    ]
    cases: dict[int, dict[Edge, list]] = defaultdict(lambda: defaultdict(list))
    for j, ((node, state), edge) in enumerate(zip(positions, edges, strict=True)):
        cases[node][edge].append([state, *(written(column[j]) for column in columns)])
    place = {node: j for j, node in enumerate(cases)}
    return [
        {
            "optimum": [[list(at), written(offset)] for at, offset in works[node]],
            "cases": [
                {"edges": [[1, list(edge.word), None, None, place[edge.target]]], "values": values}
                for edge, values in by_edge.items()
            ],
        }
        for node, by_edge in cases.items()
    ]


class _Player:
    """Follows the machine on words: in fractions, or in floats once a word is too long."""

    def __init__(self, machine: Machine) -> None:
        self.machine, self.exact = machine, True

    def outcomes(self, states: list[int], words: list[tuple[int, ...]]) -> list[Outcome]:
        found: dict[Any, Outcome] = {}
        for word in dict.fromkeys(words):
            starts = [state for state, own in zip(states, words, strict=True) if own == word]
            if self.machine.deterministic or len(word) <= MAX_EXACT_LENGTH:
                outcomes = [self._in_fractions(state, word) for state in starts]
            else:
                outcomes, self.exact = self._in_floats(starts, word), False
            found |= {(state, word): each for state, each in zip(starts, outcomes, strict=True)}
        return [found[pair] for pair in zip(states, words, strict=True)]

    def _in_fractions(self, start: int, word: tuple[int, ...]) -> Outcome:
        machine, cost, weights, total = self.machine, Fraction(0), {start: 1}, 1
        for symbol in word:
            cost += mean([(machine.costs[state, symbol], w) for state, w in weights.items()])
            before, weights, total = weights, defaultdict(int), total * machine.total
            for state, weight in before.items():
                for successor, share in machine.moves[state, symbol]:
                    weights[successor] += weight * share
        return cost, {state: Fraction(weight, total) for state, weight in weights.items()}

    def _in_floats(self, starts: list[int], word: tuple[int, ...]) -> list[Outcome]:
        machine, states = self.machine, range(len(self.machine.places))
        steps = {
            symbol: (
                np.array([float(machine.costs[state, symbol]) for state in states]),
                to_matrix([machine.moves[s, symbol] for s in states], len(states), machine.total).T,
            )
            for symbol in set(word)
        }
        beliefs, paid = np.zeros((len(states), len(starts))), np.zeros(len(starts))
        beliefs[starts, range(len(starts))] = 1
        for costs, matrix in map(steps.__getitem__, word):
            paid, beliefs = paid + costs @ beliefs, matrix @ beliefs
            # A state that is possible must stay so, however unlikely, since it needs values too.
            np.maximum(beliefs, 1e-100, out=beliefs, where=beliefs > 0)
        outcomes = []
        for cost, belief in zip(paid.tolist(), beliefs.T, strict=True):
            row = {state: Fraction(belief[state]) for state in np.flatnonzero(belief).tolist()}
            row[int(belief.argmax())] += 1 - sum(row.values())
            outcomes.append((Fraction(cost), row))
        return outcomes
