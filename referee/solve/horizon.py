"""A task system's value on sequences of up to T requests, with an additive constant of 0.

A linear program finds the best algorithm whose memory is a *node*: the time, the work function and
the last few requests. Each node has a distribution over places and a potential, as in
`systems/flows.py`, and the first potential is 0. The dual solution is an adversary, whose best
reply gives the lower bound. While a gap stays, the nodes remember one more request. Once they
remember all of them, the bounds meet.
"""

import contextlib
import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from ...envs.core.game import Game
from ...envs.core.request_chain import END, RequestChain, Step
from ...envs.core.task_system import CoveringSystem
from ...errors import CannotProve
from ...policies.policy import Rule
from ..budget import Budget
from ..certificate import verify
from ..certificate.document import Document, long_numbers
from ..certificate.verify import Place, Work
from .exact_rules import ExactRules, Lead, LedPolicy
from .linear_program import Program
from .replies import listing
from .solution import Solution
from .vertex import exact_duals, exact_values

NODE_WORK, NODE_BYTES = 50, 2000  # Microseconds and bytes.
TANGLE = 0.3  # See `Program`.

State = tuple[int, Place]  # A node, and the algorithm's place there.
Plan = dict[tuple[State, int], dict[Place, Fraction]]  # By state and request, each place's flow.
Names = tuple[int, ...]  # The real request that each name stands for.


class Node(NamedTuple):
    time: int
    work: Work
    recent: tuple[int, ...]  # The last few requests, the latest first.


class Algorithm(NamedTuple):
    ratio: Fraction
    machine: Document
    policy: Rule


class Walk(NamedTuple):
    ratio: verify.Extended  # What it forces.
    nodes: listing.Nodes


def solve_within_horizon(game: Game, horizon: int, budget: Budget) -> Solution:
    if game.maximise:
        raise CannotProve("no method here fits it: the aim must be a low cost")
    rules = ExactRules(game, horizon, budget)
    algorithm, walk = _Program(rules, horizon, 0, budget).solve()
    with contextlib.suppress(CannotProve):  # The bounds so far stand.
        for remembered in range(1, horizon):
            if walk.ratio >= algorithm.ratio:
                break
            budget.progress(f"about {float(walk.ratio):.6f} to {float(algorithm.ratio):.6f}")
            next_algorithm, next_walk = _Program(rules, horizon, remembered, budget).solve()
            algorithm = min(algorithm, next_algorithm, key=lambda each: each.ratio)
            walk = max(walk, next_walk, key=lambda each: each.ratio)
    rules.stop_charging()
    evidence = {"machine": algorithm.machine, "episodes": listing.stored(walk.nodes)}
    with long_numbers():
        return Solution.of(
            game,
            rules.document | evidence,
            deterministic=None,
            method=f"linear programs, for an algorithm with {len(algorithm.machine['moves']):,} "
            f"states and an adversary with {len(walk.nodes):,}",
            policy=rules.playable(algorithm.policy),
            horizon=horizon,
        )


class _Program:
    """The linear program for one size of memory. Pages that are alike are named by recency."""

    def __init__(self, rules: ExactRules, horizon: int, remembered: int, budget: Budget) -> None:
        self._rules, self._horizon, self._budget = rules, horizon, budget
        self._problem = problem = rules.problem
        system = rules.game.task_system
        is_alike = isinstance(system, CoveringSystem) and system.treats_requests_alike
        self._by_recency = is_alike and isinstance(problem, verify.Covering)
        self._optimum = verify.Optimum(problem, self._by_recency)

        self._nodes = [Node(0, self._optimum.start, ())]
        self._targets: list[list[int]] = []  # By node and request. The last nodes have none.
        self._rises: list[list[verify.Number]] = []
        self._places: list[dict[Place, None]] = [{problem.start: None}]  # By node.
        self._explore(remembered)

        self._program = Program(budget, TANGLE)
        self._rows: dict[tuple[int, int], int] = {}  # The inequality of each node and request.
        self._flows: dict[tuple[State, int], dict[Place, int]] = defaultdict(dict)
        self._write()

    def _explore(self, remembered: int) -> None:
        """List the nodes, and for each the places in which a lazy algorithm can be."""
        numbers = {self._nodes[0]: 0}
        for (time, work, recent), places in zip(self._nodes, self._places, strict=True):
            if time == self._horizon:
                break
            self._targets.append([])
            self._rises.append([])
            for request in range(self._problem.requests):
                rise, after = self._optimum.advance(work, request)
                node = Node(time + 1, after, (request, *recent)[:remembered])
                if numbers.setdefault(node, len(numbers)) == len(self._nodes):
                    self._nodes.append(node)
                    self._places.append({})
                self._targets[-1].append(numbers[node])
                self._rises[-1].append(rise)
                for at in places:
                    for to in self._problem.moves(at, request):
                        self._places[numbers[node]][self._optimum.new_name(to, request)] = None
            work = NODE_WORK * self._problem.requests * len(places)
            self._budget.spend("nodes", len(self._nodes), NODE_BYTES * len(places), work)

    def _write(self) -> None:
        program, inner = self._program, len(self._targets)
        shares = [{at: program.variable() for at in places} for places in self._places[:inner]]
        potentials = [program.variable() for _ in shares]
        program.equal.add([(shares[0][self._problem.start], 1)], 1)
        program.equal.add([(potentials[0], 1)])
        for node, targets in enumerate(self._targets):
            for request, target in enumerate(targets):
                terms = [(potentials[node], -1), (Program.ratio, -self._rises[node][request])]
                arriving = defaultdict(list)
                for at, share in shares[node].items():
                    flows = self._flows[(node, at), request]
                    for to, cost in self._ends(at, request, target).items():
                        flows[to] = program.variable()
                        terms.append((flows[to], cost))
                        arriving[to].append((flows[to], 1))
                    program.equal.add([(share, -1), *((flow, 1) for flow in flows.values())])
                if target < inner:
                    terms.append((potentials[target], 1))
                    for to, share in shares[target].items():
                        program.equal.add([(share, -1), *arriving[to]])
                self._rows[node, request] = program.at_most.add(terms)
        program.at_most.add([(Program.ratio, -1)], -1)

    def _ends(self, at: Place, request: int, target: int) -> verify.Moves:
        """Where a request can end, in the next node's names. The last needs only its best move."""
        problem, optimum = self._problem, self._optimum
        if target >= len(self._targets):
            to, cost = min(problem.moves(at, request).items(), key=lambda move: move[1])
            return {optimum.new_name(to, request): cost}
        costs = {
            to: problem.machine_cost(at, request, optimum.old_name(to, request), for_game=True)
            for to in self._places[target]
        }
        return {to: cost for to, cost in costs.items() if not isinstance(cost, float)}

    def solve(self) -> tuple[Algorithm, Walk]:
        result = self._program.solve()
        if result is None:
            raise CannotProve("no algorithm has a finite ratio without an additive constant")
        values = exact_values(self._program, result, self._budget)
        duals = exact_duals(self._program, result, self._budget)
        if values is None or duals is None or min(values) < 0:
            raise CannotProve("the linear solver failed: its solution has no exact fractions")
        plan = {
            way: {to: values[flow] for to, flow in flows.items() if values[flow]}
            for way, flows in self._flows.items()
        }
        walk = listing.listed(self._adversary(duals), self._horizon, self._budget)
        walk = listing.merged(walk, self._budget)
        forced = verify.by_episodes(self._problem, walk, self._horizon)
        policy = PlannedPolicy(self._rules, self._optimum, self._targets, plan, self._by_recency)
        algorithm = Algorithm(values[Program.ratio], self._machine(plan), policy)
        return algorithm, Walk(max(1, forced), walk)

    def _adversary(self, duals: list[Fraction]) -> RequestChain[tuple[int, Names]]:
        """It takes each edge as often as the dual solution says, and ends with what is left."""
        weights = {way: max(Fraction(0), duals[row]) for way, row in self._rows.items()}
        entering: dict[int, Fraction] = defaultdict(Fraction)
        for (node, request), weight in weights.items():
            entering[self._targets[node][request]] += weight

        def steps(state: tuple[int, Names]) -> list[Step]:
            node, names = state
            onwards = [
                Step(weights[node, r], names[r], (to, _renamed(names, r, self._by_recency)))
                for r, to in enumerate(self._targets[node] if node < len(self._targets) else ())
            ]
            leaving = sum(step.weight for step in onwards)
            return [*onwards, Step(max(0, entering[node] - leaving) if leaving else 1, END)]

        return RequestChain(steps, (0, tuple(range(self._problem.requests))))

    def _machine(self, plan: Plan) -> Document:
        """The states that the plan reaches. Those at the horizon have no moves."""
        states: list[State] = [(0, self._problem.start)]
        numbers = {states[0]: 0}
        rows: list[list[dict[int, Fraction]] | None] = []
        for node, at in states:
            if node >= len(self._targets):
                rows.append(None)
                continue
            row = []
            for request, target in enumerate(self._targets[node]):
                flows = plan[(node, at), request]
                for to in flows:
                    if numbers.setdefault((target, to), len(states)) == len(states):
                        states.append((target, to))
                share = sum(flows.values())
                row.append({numbers[target, to]: flow / share for to, flow in flows.items()})
            rows.append(row)
        chances = (each for row in rows for moves in row or () for each in moves.values())
        total = math.lcm(*{chance.denominator for chance in chances})
        return {
            "total": total,
            "by_recency": self._by_recency,
            "start": [[0, total]],
            "configurations": [list(at) for _, at in states],
            "moves": [
                row and [[[to, int(x * total)] for to, x in moves.items()] for moves in row]
                for row in rows
            ],
        }


def _renamed(names: Names, name: int, by_recency: bool) -> Names:
    return (names[name], *names[:name], *names[name + 1 :]) if by_recency else names


class Memory(NamedTuple):
    node: int
    place: Place  # In the node's names.
    names: Names


class PlannedPolicy(LedPolicy[Memory]):
    """The best algorithm for a horizon. Past the horizon, it takes the cheapest move."""

    randomised = True

    def __init__(
        self,
        rules: ExactRules,
        optimum: verify.Optimum,
        targets: list[list[int]],
        plan: Plan,
        by_recency: bool,
    ) -> None:
        super().__init__(rules)
        self._optimum, self._targets, self._plan = optimum, targets, plan
        self._by_recency = by_recency

    def first_memory(self) -> Memory:
        problem = self.rules.problem
        return Memory(0, problem.start, tuple(range(problem.requests)))

    def leads(self, memory: Memory, request: int) -> list[Lead[Memory]]:
        node, at, names = memory
        name = names.index(request)
        if node < len(self._targets):
            flows, node = self._plan[(node, at), name], self._targets[node][name]
        else:
            moves = self.rules.problem.moves(at, name)
            flows = {self._optimum.new_name(min(moves, key=moves.__getitem__), name): 1}
        names = _renamed(names, name, self._by_recency)
        return [Lead(x, self._real(to, names), Memory(node, to, names)) for to, x in flows.items()]

    def _real(self, place: Place, names: Names) -> Place:
        problem = self.rules.problem
        if self._by_recency and isinstance(problem, verify.Covering):
            return problem.renamed(place, names)
        return place
