"""The best ratio of a deterministic algorithm, in exact arithmetic.

Against such an algorithm the adversary knows the whole state: the work function and the algorithm's
configuration. For a trial ratio c, it collects ALG - c * OPT, and may stop when it likes. Its
strategy is improved until either of two things happens (Björklund and Vorobyov, 2007):

- The most that it can collect from the start is finite. Those amounts are a potential, which shows
  that an algorithm has the ratio c.
- The algorithm can never make it stop. Then every cycle that the algorithm can choose has a ratio
  above c, and the least of them is forced.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....errors import CannotProve
from ...budget import Budget
from ...rounding import simple_fraction
from .flows import Graph
from .state_space import StateSpace

STOP = -1  # In place of a request.
MAX_MOVES = 2_000_000
ENDLESS = 2**61  # In place of infinity. No finite sum comes near half of it.
MOVE_WORK, SWEEP_WORK, ENTRY_WORK = 3, 20, 0.01  # Microseconds.
SWEEPS_BETWEEN_LOOKS = 4  # For a cycle.


class Arena(NamedTuple):
    """By state, request and move. State 0 is the start. A short row repeats its first move."""

    positions: list[int]
    alg: np.ndarray
    opt: np.ndarray  # The same for all moves.
    target: np.ndarray


class Deterministic(NamedTuple):
    ratio: Fraction | float  # The only float is infinity.
    memory: Graph | None  # What an algorithm with that ratio remembers, if the ratio is finite.


def best_deterministic(space: StateSpace, budget: Budget) -> Deterministic:
    arena = _arena(space, budget)
    forced, reached = Fraction(1), math.inf
    # Trying the forced ratio itself ends the search, and the trials between make it quick.
    while True:
        between = 2 * forced if reached == math.inf else (forced + reached) / 2
        for is_between in (False, True):
            trial = max(forced, simple_fraction(float(between), 100)) if is_between else forced
            requests, potentials = _best_play(arena, trial, budget)
            if potentials[0] == ENDLESS:
                least = _least_cycle_ratio(arena, requests, budget)
                if least is None:
                    return Deterministic(math.inf, None)
                forced = least
            elif trial == forced:
                return Deterministic(forced, _memory(space, arena, trial, potentials))
            else:
                reached = min(reached, trial)


def _arena(space: StateSpace, budget: Budget) -> Arena:
    states, numbers, rows = [(0, space.start)], {(0, space.start): 0}, []
    widest = 1
    for position, at in states:
        for request, step in enumerate(space.steps[position]):
            moves = []
            for cost, to in space.offline.moves(at, request):
                state = (step.target, space.renamed(to, step.names))
                if numbers.setdefault(state, len(states)) == len(states):
                    states.append(state)
                moves.append((cost, step.increase, numbers[state]))
            rows.append(moves)
            widest = max(widest, len(moves))
        if len(states) * len(space.requests) * widest > MAX_MOVES:
            raise CannotProve("too many configurations")
        work = MOVE_WORK * widest * len(space.requests)
        budget.spend("configurations", len(states), microseconds=work)
    padded = np.array([moves + moves[:1] * (widest - len(moves)) for moves in rows])
    table = padded.reshape(len(states), len(space.requests), widest, 3)
    alg, opt, target = table[..., 0], table[..., 1], table[..., 2].astype(int)
    return Arena([position for position, _ in states], alg, opt, target)


def _excess(alg: np.ndarray, opt: np.ndarray, numerator: int, denominator: int) -> np.ndarray:
    """ALG - c * OPT, times the denominator of c."""
    if int(max(alg.max(), opt.max()) + 1) * max(numerator, denominator) * len(alg) > ENDLESS // 4:
        raise CannotProve("its costs are too far apart")
    return alg * denominator - opt * numerator


def _best_play(arena: Arena, ratio: Fraction, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    """The adversary's request in each state, and what that collects against the best reply."""
    excess = _excess(arena.alg, arena.opt, ratio.numerator, ratio.denominator)
    requests, collected = np.full(len(excess), STOP), np.zeros(len(excess), excess.dtype)
    while collected[0] < ENDLESS:
        _spend(budget, excess)
        worth = _capped((excess + collected[arena.target]).min(axis=2))
        better = worth.max(axis=1) > collected
        if not better.any():
            break
        requests[better] = worth.argmax(axis=1)[better]
        going = np.flatnonzero(requests != STOP)
        collected = _until_stopping(
            excess[going, requests[going]],
            arena.target[going, requests[going]],
            going,
            len(excess),
            budget,
        )
    return requests, collected


def _until_stopping(
    excess: np.ndarray, target: np.ndarray, going: np.ndarray, states: int, budget: Budget
) -> np.ndarray:
    """Each state's cheapest way to one that is not `going`, by Bellman-Ford. No cycle is free."""
    least = np.zeros(states, excess.dtype)
    least[going] = ENDLESS
    while True:
        _spend(budget, excess)
        cheapest = _capped((excess + least[target]).min(axis=1))
        if (cheapest == least[going]).all():
            return least
        least[going] = cheapest


def _capped(sums: np.ndarray) -> np.ndarray:
    return np.where(sums > ENDLESS // 2, ENDLESS, sums)


def _least_cycle_ratio(arena: Arena, requests: np.ndarray, budget: Budget) -> Fraction | None:
    """The least ALG/OPT among the cycles that the algorithm can reach, against these requests.

    None if no such cycle costs OPT anything.
    """
    everywhere = np.arange(len(requests)), requests
    reached, frontier = np.arange(len(requests)) == 0, np.zeros(1, int)
    while len(frontier):
        successors = np.unique(arena.target[frontier, requests[frontier]])
        frontier = successors[~reached[successors]]
        reached[frontier] = True
    alg, opt = arena.alg[everywhere][reached], arena.opt[everywhere][reached]
    target = (np.cumsum(reached) - 1)[arena.target[everywhere][reached]]

    least, numerator, denominator = None, 1, 0
    while cycle := _negative_cycle(_excess(alg, opt, numerator, denominator), target, budget):
        least = Fraction(*(sum(each[cycle].tolist()) for each in (alg, opt)))
        numerator, denominator = least.numerator, least.denominator
    return least


def _negative_cycle(
    excess: np.ndarray, target: np.ndarray, budget: Budget
) -> tuple[list[int], list[int]] | None:
    """The states and the moves of a cycle whose sum is negative, by Bellman-Ford."""
    states = np.arange(len(excess))
    least, moves = np.zeros(len(excess), excess.dtype), np.full(len(excess), STOP)
    while True:
        for _ in range(SWEEPS_BETWEEN_LOOKS):
            _spend(budget, excess)
            sums = excess + least[target]
            better = sums.min(axis=1) < least
            if not better.any():
                return None
            least[better], moves[better] = sums.min(axis=1)[better], sums.argmin(axis=1)[better]
        # Any cycle among the latest improvements is negative. Doubling the steps lands on one.
        ahead = np.where(moves == STOP, states, target[states, moves])
        for _ in range(len(states).bit_length()):
            ahead = ahead[ahead]
        if len(on_cycles := ahead[moves[ahead] != STOP]):
            cycle = [int(on_cycles[0])]
            while (state := int(target[cycle[-1], moves[cycle[-1]]])) != cycle[0]:
                cycle.append(state)
            return cycle, moves[cycle].tolist()


def _spend(budget: Budget, entries: np.ndarray) -> None:
    work = SWEEP_WORK + ENTRY_WORK * entries.size
    budget.spend("states of a deterministic algorithm", len(entries), microseconds=work)


def _memory(space: StateSpace, arena: Arena, ratio: Fraction, potentials: np.ndarray) -> Graph:
    """The states that the algorithm visits, if it keeps the potential as low as it can."""
    excess = _excess(arena.alg, arena.opt, ratio.numerator, ratio.denominator)
    moves = (excess + potentials[arena.target]).argmin(axis=2)
    targets = np.take_along_axis(arena.target, moves[..., None], axis=2)[..., 0]
    graph, states, numbers = Graph([], []), [0], {0: 0}
    for state in states:
        position, edges = arena.positions[state], []
        for step, target in zip(space.steps[position], targets[state].tolist(), strict=True):
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
            edges.append(step._replace(target=numbers[target]))
        graph.add(position, edges)
    return graph
