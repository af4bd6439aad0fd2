"""The best reply to a walk that never ends: a Markov decision process with an average cost.

The algorithm's state is the walk's node and its own place. It cannot influence the node, so value
iteration need only find what each place is worth beside the others at the same node: its *bias*.
One more step from a state then costs its *residual*, which is the best move's cost and next bias,
less the present bias. Whatever the biases, they cancel along a play. So any algorithm pays at least
each node's least residual on each visit, and the greedy one pays at most its own greatest. With the
right biases the two are equal, unless some place stays better than another for ever. They are
worked out in fractions, so rough biases only widen them.
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Generic, NamedTuple

import numpy as np

from ....envs.core.costs import Exact
from ....errors import BudgetExceeded
from ...budget import Budget
from ...certificate import verify
from ...certificate.document import written
from ...certificate.markov import Row, Values, gains_and_biases
from ...certificate.verify import Chain, Place, Standing, Work
from ..vertex import solved_in_fractions
from .listing import Nodes

MAX_SWEEPS, SWEEPS_AT_ONCE = 20_000, 50
SETTLED, TIGHT = 1e-14, 1e-9  # As shares of the dearest move.
BIAS_GRID = 2**44  # Rounded biases are multiples of the dearest move over this.
MAX_STATES = 100_000
# Microseconds: for a move in fractions, for one in a sweep, and for a state of a Markov chain.
MOVE_WORK, SWEEP_WORK, CHAIN_WORK, STATE_BYTES = 12, 0.012, 400, 3000


class Branch(NamedTuple):
    """A request in one state."""

    probability: Fraction
    moves: list[tuple[Exact, int]]  # Each with its cost and the number of the next state.


class Product(Generic[Standing]):
    """The pairs of a node and a player's standing that can be reached, numbered from the start."""

    def __init__(
        self,
        chain: Chain,
        start: Standing,
        options: Callable[[Standing, int], Mapping[Standing, Exact]],
        budget: Budget,
    ) -> None:
        self.states: list[tuple[int, Standing]] = [(0, start)]
        self.numbers = {(0, start): 0}
        self.branches: list[list[Branch]] = []
        self.size = 0  # Moves.
        for node, at in self.states:
            self.branches.append([])
            for probability, request, target in chain[node]:
                moves = [(x, self._number((target, to))) for to, x in options(at, request).items()]
                self.branches[-1].append(Branch(probability, moves))
                self.size += len(moves)
                budget.charge(MOVE_WORK * len(moves))
            budget.spend("states of a reply", len(self.states), STATE_BYTES)
            if len(self.states) > MAX_STATES:
                raise BudgetExceeded(f"a reply has over {MAX_STATES:,} states")

    def _number(self, state: tuple[int, Standing]) -> int:
        if self.numbers.setdefault(state, len(self.states)) == len(self.states):
            self.states.append(state)
        return self.numbers[state]


class Gain(NamedTuple):
    """A Markov chain's cost for each step in the long run, from its first state.

    Attributes:
        gains: For each state, with `biases`, the evidence for `least`.
    """

    least: Fraction
    most: Fraction
    gains: Values
    biases: Values


class LongRunReply:
    """The best reply.

    Attributes:
        alg: At least what any algorithm pays for each request, and at most what the reply does.
        opt: Bounds on what OPT does.
    """

    def __init__(self, problem: verify.Problem, nodes: Nodes, budget: Budget) -> None:
        self._nodes = nodes
        chain = verify.chain_of(problem, nodes)
        optimum = verify.Optimum(problem, by_recency=False)
        self._places: Product[Place] = Product(chain, problem.start, problem.moves, budget)
        self._works: Product[Work] = Product(chain, optimum.start, optimum.rises, budget)

        rows = [_row((p, moves[0][1]) for p, moves in own) for own in self._works.branches]
        rises = [sum(p * moves[0][0] for p, moves in own) for own in self._works.branches]
        savings = [-Fraction(rise) for rise in rises]
        self._saving = _gain(rows, savings, savings, budget)
        self.opt = (-self._saving.most, -self._saving.least)

        self._biases = _best_biases(self._places, budget)
        budget.spend("states of a reply", len(self._biases), 0, MOVE_WORK * 2 * self._places.size)
        least, most = self._residuals()
        rows = [_row((p, target) for p, _, target in edges) for edges in chain]
        self._cost = _gain(rows, least, most, budget)
        self.alg = (self._cost.least, self._cost.most)

    def cost_to_go(self, time: int, node: int, at: Place) -> Exact | None:
        """What a place is worth beside the others at this node. None if it cannot be reached."""
        state = self._places.numbers.get((node, at))
        return None if state is None else self._biases[state]

    def _residuals(self) -> tuple[list[Fraction], list[Fraction]]:
        """For each node, the least residual of all, and the greatest that the reply can meet."""
        places, biases = self._places, self._biases
        residuals, chosen = [], []
        for state, branches in enumerate(places.branches):
            residual, ends = -biases[state], []
            for probability, moves in branches:
                totals = [cost + biases[to] for cost, to in moves]
                residual += probability * min(totals)
                ends.append(moves[totals.index(min(totals))][1])  # As `ReplyPolicy` breaks ties.
            residuals.append(residual)
            chosen.append(ends)
        met, waiting = {0}, [0]
        for state in waiting:
            new = set(chosen[state]) - met
            met |= new
            waiting += new
        of_all, of_reply = defaultdict(list), defaultdict(list)
        for state, (node, _) in enumerate(places.states):
            of_all[node].append(residuals[state])
            if state in met:
                of_reply[node].append(residuals[state])
        nodes = range(len(self._nodes))
        return [min(of_all[node]) for node in nodes], [max(of_reply[node]) for node in nodes]

    def evidence(self) -> dict[str, Any]:
        """The walk as a certificate's `strategy`, whose nodes also have the work function."""
        values = defaultdict(list)
        for (node, at), bias in zip(self._places.states, self._biases, strict=True):
            own = self._cost.gains[node], bias + self._cost.biases[node]
            values[node].append([list(at), *map(written, own)])
        strategy = []
        for state, (node, work) in enumerate(self._works.states):
            saving = [written(self._saving.gains[state]), written(self._saving.biases[state])]
            branches = zip(self._nodes[node], self._works.branches[state], strict=True)
            case = {
                "edges": [
                    [edge.weight, [edge.request], None, None, branch.moves[0][1]]
                    for edge, branch in branches
                ],
                "values": [[*row, *saving] for row in values[node]],
            }
            optimum = [[list(at), written(extra)] for at, extra in work]
            strategy.append({"optimum": optimum, "cases": [case]})
        return {"strategy": strategy}


def _row(steps: Iterable[tuple[Fraction, int]]) -> Row:
    row: Row = defaultdict(Fraction)
    for probability, to in steps:
        row[to] += probability
    return dict(row)


def _gain(rows: list[Row], least: list[Fraction], most: list[Fraction], budget: Budget) -> Gain:
    """The gain of a chain in which each state's cost lies between two bounds."""
    budget.spend("states of a chain", len(rows), microseconds=CHAIN_WORK * len(rows))
    gains, biases = gains_and_biases(rows, least, exact=True)
    lower, is_tight = _shown_by(rows, least, gains, biases)
    if is_tight and least == most:
        return Gain(lower, lower, gains, biases)
    negated = [-cost for cost in most]
    upper, _ = _shown_by(rows, negated, *gains_and_biases(rows, negated, exact=least != most))
    return Gain(lower, -upper, gains, biases)


def _shown_by(
    rows: list[Row], costs: list[Fraction], gains: Values, biases: Values
) -> tuple[Fraction, bool]:
    """The lower bound on the first state's gain that these values prove, and whether it is tight.

    This is the check that `verify.Walk` explains.
    """
    slacks, rises = [], []
    for state, row in enumerate(rows):
        later = sum(probability * biases[to] for to, probability in row.items())
        slacks.append(costs[state] + later - gains[state] - biases[state])
        rises.append(sum(probability * gains[to] for to, probability in row.items()) - gains[state])
    gain = gains[0] if min(rises) >= 0 else min(gains.values())
    return gain + min(slacks), not any(slacks) and not any(rises)


def _best_biases(places: Product[Place], budget: Budget) -> list[Fraction]:
    """Biases by value iteration: exact if that fits the budget, and otherwise rounded."""
    moves = [move for own in places.branches for branch in own for move in branch.moves]
    dearest = max(abs(cost) for cost, _ in moves) or 1
    biases, residuals = _iterate(places, float(dearest), budget.share(0.5))
    with contextlib.suppress(BudgetExceeded):
        if exact := _in_fractions(places, biases, residuals, dearest, budget.share(0.2)):
            return exact
    return [Fraction(round(bias * BIAS_GRID), BIAS_GRID) * dearest for bias in biases.tolist()]


def _iterate(places: Product[Place], unit: float, budget: Budget) -> tuple[np.ndarray, np.ndarray]:
    """Each state's bias and residual, in this unit. Each node's least bias is 0."""
    branches = [branch for own in places.branches for branch in own]
    probabilities = np.array([branch.probability for branch in branches], float)
    costs = np.array([cost for branch in branches for cost, _ in branch.moves], float) / unit
    targets = np.array([to for branch in branches for _, to in branch.moves])
    first_moves = _firsts([len(branch.moves) for branch in branches])
    first_branches = _firsts([len(own) for own in places.branches])
    nodes = np.array([node for node, _ in places.states])
    by_node, first_states = np.argsort(nodes, kind="stable"), _firsts(np.bincount(nodes).tolist())

    biases = residuals = np.zeros(len(nodes))
    for _ in range(MAX_SWEEPS // SWEEPS_AT_ONCE):
        before = residuals
        for _ in range(SWEEPS_AT_ONCE):
            best = np.minimum.reduceat(costs + biases[targets], first_moves)
            residuals = np.add.reduceat(probabilities * best, first_branches) - biases
            biases = biases + residuals / 2  # Half the way, so that a periodic walk settles too.
            biases -= np.minimum.reduceat(biases[by_node], first_states)[nodes]
        budget.charge(SWEEPS_AT_ONCE * (20 + SWEEP_WORK * places.size))
        if budget.left < 0 or np.abs(residuals - before).max() <= SETTLED * (1 + biases.max()):
            break
    return biases, residuals


def _firsts(counts: Sequence[int]) -> np.ndarray:
    """Where each group begins, when groups of these sizes are laid end to end."""
    return np.cumsum([0, *counts[:-1]])


def _in_fractions(
    places: Product[Place], biases: np.ndarray, residuals: np.ndarray, unit: Exact, budget: Budget
) -> list[Fraction] | None:
    """The biases that give each node's least residual to all states that seem to have it.

    The unknowns are the states' biases, and then each node's residual.
    """
    nodes = [node for node, _ in places.states]
    least = np.full(max(nodes) + 1, np.inf)
    np.minimum.at(least, nodes, residuals)
    guess, scale = biases.tolist(), float(unit)
    terms: list[tuple[int, int, Exact]] = []
    constants: dict[int, float | Fraction] = {}
    for state, branches in enumerate(places.branches):
        if residuals[state] <= least[nodes[state]] + TIGHT:
            terms += [(state, state, -1), (state, len(nodes) + nodes[state], -1)]
            constants[state] = Fraction(0)
            for probability, moves in branches:
                cost, to = min(moves, key=lambda move: move[0] / scale + guess[move[1]])
                terms.append((state, to, probability))
                constants[state] += probability * cost / unit
    budget.spend("equations", len(constants), microseconds=MOVE_WORK * places.size)
    values = solved_in_fractions(terms, constants, np.append(biases, least), budget)
    return values and [value * unit for value in values[: len(nodes)]]
