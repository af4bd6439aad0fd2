"""The value of paging, weighted paging and k-server: both bounds are improved until they meet.

The search runs in floating point. Its best algorithm and adversary are then made rational, and
the bounds are what the verifier finds for those.
"""

import contextlib
import math
from typing import Any

import numpy as np

from ....envs.core.batch import Batch, tracking
from ....envs.core.game import Configuration, Game
from ....errors import BudgetExceeded, CannotProve
from ...budget import Budget
from ...certificate import verify
from ...certificate.document import Document, blank
from ...model.state_graph import MAX_BRANCHES
from ...rounding import simple_fraction
from ..solution import Solution
from .best_adversary import Walk, exact_walk, standing_still, uniform_walk
from .best_algorithm import FlowPolicy, Plan, exact_plan, rounded_plan, slots_of
from .flows import Flows, Form, Graph, best_flows
from .growth import Odds, grown_forest, merged, request_odds, with_more_memory
from .machine import BASE, machine_and_proof
from .state_space import StateSpace, renamed

FORMS = (Form(True, True), Form(False, True), Form(False, False))
TIED = Form(lazy=True, supported=True, tied=True)
FOREST = Form(lazy=True, supported=False)
MEETING = 2e-9  # Floating-point bounds that are this close may be the same fraction.
FIRST_GROWTH, GROWTH = 20, 1.2  # New nodes in the first round, and their factor in each later one.
MAX_STALLED = 12  # Rounds in a row that improve neither bound.
MAX_MACHINE_ROWS = 250_000  # Pairs of a state and a request; more verify too slowly.
ROUGH_DIGITS = 3  # Of a rounded probability, in the machine's base.
MAX_SWEEPS, MAX_PLACES = 2000, 2_000_000
GRACE_SECONDS = 1.0  # For exact arithmetic, even if the search has used all the budget.


def solve_moving(game: Game, budget: Budget) -> Solution:
    start, slots = game.offline_start(), None
    if start is not None and not game.maximise:
        info = Batch(tracking(game, observation=False, optimum=False), 1).seen(0)
        slots = slots_of(game, info)
    if start is None or slots is None:
        raise CannotProve("no method here fits it; the algorithm and the optimum must move alike")
    if len(slots) * game.alphabet > MAX_BRANCHES:
        raise CannotProve(f"each step has over {MAX_BRANCHES:,} pairs of a request and an action")
    if len(slots) > len(start):  # Paging against an optimum with fewer slots, cold or warm.
        start = start[:1] * len(slots) if start[0] == verify.EMPTY else tuple(range(len(slots)))
    space = StateSpace(game, start, budget.share(0.3))
    deterministic = None
    with contextlib.suppress(CannotProve):
        deterministic = _best_deterministic(space, budget.share(0.1))
    search = _Search(space, budget.share(0.8))
    plan, strategy = search.plan(budget), search.strategy(budget)
    evidence = {**machine_and_proof(space, plan, budget), "strategy": strategy}
    policy = FlowPolicy(space, plan)
    details = {
        "deterministic": deterministic,
        "method": f"linear programs, for an algorithm with {len(plan.shares):,} states of memory"
        f" and an adversary with {len(strategy):,}",
        "policy": policy,
    }
    if space.built_in:
        return Solution.of(game, blank(game, "game", "oblivious", None) | evidence, **details)
    constant = policy.theorem().constant
    return Solution.between(game, *_OwnRules(space).bounds(evidence), constant=constant, **details)


class _Search:
    """Improves both bounds in turn, until they meet or the budget is spent."""

    def __init__(self, space: StateSpace, budget: Budget) -> None:
        self.space, self.budget = space, budget
        self.lower = 0.0 if space.augmented else 1.0
        self.walk: Walk | None = None
        self.walk_source: Flows | None = None  # The program whose dual solution the walk is.
        self.odds: Odds = {}
        self.upper = self._first_algorithm()
        with contextlib.suppress(CannotProve):  # The bounds so far stand.
            self._grow()

    @property
    def gap(self) -> float:
        return self.upper.ratio - self.lower

    def _first_algorithm(self) -> Flows:
        """The best that remembers the work function. The small programs often suffice."""
        space, best = self.space, None
        graph = Graph(list(range(len(space.works))), space.steps)
        if space.by_recency and len(space.points) > len(space.start):
            self._consider(uniform_walk(space, self.budget), None)
        forms = FORMS[:2] if space.augmented else FORMS
        if space.by_recency and not space.augmented:
            forms = (TIED, *forms)
        for form in forms:
            try:
                found = best_flows(space, graph, form, self.budget.share(0.5 if best else 1))
                if found and (best is None or found.ratio < best.ratio - MEETING):
                    best = found
                if found and found is best and found.ratio - self.lower > MEETING:
                    self._learn_from(found)
            except BudgetExceeded:
                if best is None:
                    raise
            if best and best.ratio - self.lower <= MEETING:
                break
        if best is None:
            raise CannotProve("the linear solver failed: it found no algorithm")
        return best

    def _consider(self, walk: Walk, source: Flows | None) -> None:
        if walk.ratio > self.lower + MEETING / 10:
            self.lower, self.walk, self.walk_source = walk.ratio, walk, source

    def _learn_from(self, flows: Flows) -> None:
        """Tries the adversary of this program, and lets it guide the forest."""
        if flows.weights:
            self._consider(Walk(self.space, flows.graph, flows.weights, self.budget), flows)
        odds = request_odds(flows)
        for key in odds:
            self.odds[key] = (odds[key] + self.odds.get(key, odds[key])) / 2

    def _grow(self) -> None:
        memory: Flows | None = self.upper
        forest, extra, stalled = None, FIRST_GROWTH, 0
        while self.gap > MEETING and stalled < MAX_STALLED:
            before = self.gap
            if not self.space.augmented:
                graph = grown_forest(self.space, forest, self.odds, 3 * round(extra))
                forest = best_flows(self.space, graph, FOREST, self.budget)
                if forest and forest.ratio > self.lower:
                    self._learn_from(forest)
            if memory and self.gap > MEETING:
                memory = self._remembering_more(memory, round(extra))
            self.budget.progress(f"about {self.lower:.6f} to {self.upper.ratio:.6f}")
            extra *= GROWTH
            stalled = stalled + 1 if self.gap == before else 0

    def _remembering_more(self, last: Flows, extra: int) -> Flows | None:
        """None if that is too much work. The forest is cheaper, and may still grow."""
        graph, form = with_more_memory(last, extra), Form(False, last.form.supported)
        try:
            memory = best_flows(self.space, graph, form, self.budget)
        except BudgetExceeded:
            return None
        if memory:
            is_better = memory.ratio < self.upper.ratio - MEETING / 10
            if is_better and self._rows(memory) <= MAX_MACHINE_ROWS:
                self.upper = memory
            self._learn_from(memory)
        return memory

    def _rows(self, flows: Flows) -> int:
        """About how many pairs of a state and a request its machine would have."""
        shares = [j for node in merged(flows, keep=set())[1] for j in flows.shares[node]]
        states = np.count_nonzero(flows.result.x[shares]) * len(self.space.symmetries)
        return ROUGH_DIGITS * int(states) * len(self.space.points)

    def _may_be_exact(self, ratio: float) -> bool:
        return self.gap <= 100 * MEETING or abs(simple_fraction(ratio, 1000) - ratio) < MEETING / 10

    def plan(self, budget: Budget) -> Plan:
        if self._may_be_exact(self.upper.ratio):
            with contextlib.suppress(CannotProve):
                if plan := exact_plan(self.space, self.upper, budget.share(0.5, GRACE_SECONDS)):
                    return plan
        # Rounding should take only a small part of the gap.
        digits = ROUGH_DIGITS if self.gap > 1e-2 else 4 if self.gap > 1e-4 else 5
        return rounded_plan(self.space, self.upper, BASE**digits, budget)

    def strategy(self, budget: Budget) -> list[dict[str, Any]]:
        if self.walk is None:
            return standing_still(self.space.start, self.space.works[0][0][0])
        if self._may_be_exact(self.lower):
            with contextlib.suppress(CannotProve):
                share, source = budget.share(0.5, GRACE_SECONDS), self.walk_source
                walk = exact_walk(self.space, source, share) if source else self.walk
                if walk and walk.ratio > self.lower - MEETING:
                    return walk.strategy(share)
        return self.walk.strategy(None)


class _OwnRules(verify.Game):
    """A user's problem in the verifier's terms, so that its bounds pass the same checks."""

    def __init__(self, space: StateSpace) -> None:
        k, pages = len(space.start), len(space.points)
        super().__init__("paging", {"k": k, "pages": pages, "warm": False, "opt_k": k})
        self.space, self.unit = space, space.offline.scale.unit
        self.start = self.offline_start = space.start
        self.costs = [[self.unit] * pages] * pages

    def moves(self, at: Configuration, shown: int) -> dict[Configuration, Any]:
        return {to: cost * self.unit for cost, to in self.space.offline.moves(at, shown)}

    def _distance(self, at: Configuration, to: Configuration) -> Any:
        distance = self.space.offline.distance(at, to)
        return math.inf if distance is None else distance * self.unit

    def bounds(self, evidence: Document) -> tuple[Any, Any]:
        try:
            machine = verify.Machine(self, evidence["machine"])
            upper, _ = verify.by_potentials(machine, evidence["proof"], False)
            return verify.by_strategy(self, None, evidence["strategy"], False), upper
        except verify.Rejected as reason:
            raise CannotProve(f"the solver's proof does not verify: {reason}") from None


def _best_deterministic(space: StateSpace, budget: Budget) -> float | None:
    """The least whole ratio for which some choice of moves has a potential.

    With more than k distinct places no deterministic algorithm beats k (Manasse, McGeoch and
    Sleator), and otherwise one reaches 1, so a whole ratio up to k is the best of all.
    """
    if space.augmented:
        return None
    k, places, number = len(space.start), [(0, space.start)], {(0, space.start): 0}
    rows = []
    for position, at in places:
        if len(places) * len(space.points) * k > MAX_PLACES:
            raise CannotProve("too many configurations")
        budget.spend("configurations", len(places), microseconds=3 * k * len(space.points))
        for request, step in enumerate(space.steps[position]):
            moves = []
            for price, to in space.offline.moves(at, request):
                place = (step.target, renamed(to, step.names))
                if number.setdefault(place, len(places)) == len(places):
                    places.append(place)
                moves.append((price, step.increase, number[place]))
            rows.append(moves + moves[:1] * (k - len(moves)))
    table = np.array(rows, float).reshape(len(places), len(space.points), k, 3)
    cost, increase, target = table[..., 0], table[:, :, 0, 1], table[..., 2].astype(int)
    for ratio in dict.fromkeys((1, k)):
        potential = np.zeros(len(places))
        for sweep in range(MAX_SWEEPS if ratio == k else MAX_SWEEPS // 10):
            budget.spend("sweeps for a deterministic algorithm", sweep, 0, 30 + cost.size / 100)
            needed = ((cost + potential[target]).min(axis=2) - ratio * increase).max(axis=1)
            if (needed <= potential + 1e-9).all():
                return float(ratio)
            potential = np.maximum(potential, needed)
    return None
