"""Improves both bounds on a task system's value, until they meet or the budget is spent.

The search runs in floating point, and `flows.py` has the linear program behind both bounds. Its
best algorithm and adversary are then made rational. A subclass says how its adversaries are found.
"""

import contextlib
from typing import Any, Generic, TypeVar

import numpy as np

from ....errors import BudgetExceeded, CannotProve
from ...budget import Budget
from ...rounding import simple_fraction
from ..vertex import exact_duals
from .best_adversary import Walk, standing_still
from .best_algorithm import Plan, exact_plan, rounded_plan
from .deterministic import Deterministic, best_deterministic
from .flows import Flows, Form, Graph, Weights, best_flows
from .growth import Odds, merged, request_odds, with_more_memory
from .machine import BASE
from .state_space import StateSpace

FOREST = Form(lazy=True, supported=False)
MEETING = 2e-9  # Floating-point bounds that are this close may be the same fraction.
FIRST_GROWTH, GROWTH = 20, 1.2  # New nodes in the first round, and their factor in each later one.
MAX_STALLED = 12  # Rounds in a row that improve neither bound.
ROUGH_DIGITS = 3  # Of a probability, in the machine's base.
GRACE_SECONDS = 1.0  # For exact arithmetic, even if the search has used all the budget.


WalkT = TypeVar("WalkT", bound=Walk)


class Search(Generic[WalkT]):
    """The state of the search.

    Attributes:
        upper: The best algorithm so far.
        lower: The ratio that `walk`, the best adversary so far, forces.
        deterministic: The best deterministic algorithm, if it has been found.
        odds: How likely the adversaries so far were to make each request.
    """

    forms: tuple[Form, ...]  # Those to try for the first algorithm, the smallest first.
    least_digits = ROUGH_DIGITS  # Of a rounded probability.
    most_rows = 250_000  # Pairs of a state and a request in a machine; more verify too slowly.
    upper: Flows

    def __init__(self, space: StateSpace, budget: Budget, finds_deterministic: bool = True) -> None:
        self.space = space
        self.deterministic: Deterministic | None = None
        if finds_deterministic:
            with contextlib.suppress(CannotProve):
                self.deterministic = best_deterministic(space, budget.share(0.1))
        self.budget = budget.share(0.8)
        self.lower = float(space.least_ratio)
        self.walk: WalkT | None = None
        self.walk_source: Flows | None = None  # The program whose dual solution the walk is.
        self.odds: Odds = {}

    def run(self) -> None:
        self.upper = self._first_algorithm()
        with contextlib.suppress(CannotProve):  # The bounds so far stand.
            self._grow()

    @property
    def gap(self) -> float:
        return self.upper.ratio - self.lower

    def _walk(self, graph: Graph, weights: Weights, budget: Budget) -> WalkT:
        raise NotImplementedError

    def _grow_forest(self, extra: int) -> None:
        """Adds about so many nodes to the trees of requests, and learns from their adversary."""
        raise NotImplementedError

    def _first_algorithm(self) -> Flows:
        best = self._remembering_the_work_function()
        if best is None:
            raise CannotProve("the linear solver failed: it found no algorithm")
        return best

    def _remembering_the_work_function(self) -> Flows | None:
        """The best algorithm with no other memory, if any. The small programs often suffice."""
        space, best = self.space, None
        graph = Graph(list(range(len(space.works))), space.steps)
        for form in self.forms:
            try:
                found = best_flows(
                    space, graph, form, self.budget.share(0.5 if best and not form.jumping else 1)
                )
                if found and (best is None or found.ratio < best.ratio - MEETING):
                    best = found
                if found and found is best and found.ratio - self.lower > MEETING:
                    self._learn_from(found)
            except BudgetExceeded:
                if best is None:
                    raise
            if best and best.ratio - self.lower <= MEETING:
                break
        return best

    def _consider(self, walk: WalkT, source: Flows | None) -> None:
        if walk.ratio > self.lower + MEETING / 10:
            self.lower, self.walk, self.walk_source = walk.ratio, walk, source

    def _learn_from(self, flows: Flows) -> None:
        """Tries the adversary of this program, and lets it guide the forest."""
        if flows.weights:
            self._consider(self._walk(flows.graph, flows.weights, self.budget), flows)
        self._note_odds(flows)

    def _note_odds(self, flows: Flows) -> None:
        odds = request_odds(flows)
        for key in odds:
            self.odds[key] = (odds[key] + self.odds.get(key, odds[key])) / 2

    def _grow(self) -> None:
        memory: Flows | None = self.upper
        extra, stalled = FIRST_GROWTH, 0
        while self.gap > MEETING and stalled < MAX_STALLED:
            before = self.gap
            self._grow_forest(3 * round(extra))
            if memory and self.gap > MEETING:
                memory = self._remembering_more(memory, round(extra))
            self.budget.progress(f"about {self.lower:.6f} to {self.upper.ratio:.6f}")
            extra *= GROWTH
            stalled = stalled + 1 if self.gap == before else 0

    def _remembering_more(self, last: Flows, extra: int) -> Flows | None:
        """The best algorithm with `extra` more nodes, or None if only the forest can still grow."""
        graph = with_more_memory(last, extra)
        form = last.form if last.form.jumping else Form(False, last.form.supported)
        try:
            memory = best_flows(self.space, graph, form, self.budget)
        except BudgetExceeded:
            return None
        if memory:
            is_better = memory.ratio < self.upper.ratio - MEETING / 10
            if is_better and self._rows(memory) <= self.most_rows:
                self.upper = memory
            self._learn_from(memory)
        return memory

    def _rows(self, flows: Flows) -> int:
        """About how many pairs of a state and a request its machine would have."""
        shares = [j for node in merged(flows, keep=set())[1] for j in flows.shares[node]]
        states = np.count_nonzero(flows.result.x[shares]) * len(self.space.symmetries)
        return ROUGH_DIGITS * int(states) * len(self.space.requests)

    def _may_be_exact(self, ratio: float) -> bool:
        return self.gap <= 100 * MEETING or abs(simple_fraction(ratio, 1000) - ratio) < MEETING / 10

    def plan(self, budget: Budget) -> Plan:
        if self._may_be_exact(self.upper.ratio):
            with contextlib.suppress(CannotProve):
                if plan := exact_plan(self.space, self.upper, budget.share(0.5, GRACE_SECONDS)):
                    return plan
        # Rounding should take only a small part of the gap.
        digits = self.least_digits if self.gap > 1e-2 else 4 if self.gap > 1e-4 else 5
        plan = rounded_plan(self.space, self.upper, BASE**digits, budget)
        # Rounding can leave a small cost on a cycle that costs OPT nothing.
        plan = plan or exact_plan(self.space, self.upper, budget.share(0.5, GRACE_SECONDS))
        if plan is None:
            raise CannotProve("the linear solver failed: its algorithm has no potentials")
        return plan

    def strategy(self, budget: Budget) -> list[dict[str, Any]]:
        if self.walk is None:
            return standing_still(self.space.start, self.space.works[0][0][0])
        if self._may_be_exact(self.lower):
            with contextlib.suppress(CannotProve):
                share = budget.share(0.5, GRACE_SECONDS)
                walk = self._exact_walk(self.walk_source, share) if self.walk_source else self.walk
                if walk and walk.ratio > self.lower - MEETING:
                    return walk.strategy(share)
        return self.walk.strategy(None)

    def _exact_walk(self, flows: Flows, budget: Budget) -> Walk | None:
        """The walk of a program's dual solution, with its weights as fractions."""
        duals = exact_duals(flows.program, flows.result, budget)
        if duals is None:
            return None
        weights = {edge: dual for edge, dual in zip(flows.moves, duals, strict=False) if dual > 0}
        return self._walk(flows.graph, weights, budget)
