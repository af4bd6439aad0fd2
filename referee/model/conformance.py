"""Compares a policy's machine with the live policy in the real environment.

The machine rests on assumptions: that snapshots of an object behave as it does, that a rule is as
symmetric as it says, that a problem's `normalise` loses nothing. This is the net under all of them,
and it does not depend on foreseeing the mistake. The policy is played just as `load_policy` gives
it, with real page ids and real totals. At each step its probabilities and its cost must be those
of a state that the machine could be in. It is a test and no proof, so it tries every request from
every state that it can, and then the witness.
"""

import math
import random
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from ...compiler import Shortcut
from ...envs.core.batch import Batch, checked_actions
from ...envs.core.driver import driver_for
from ...envs.core.protocols import RandomOrder
from ...envs.core.rules import ALG, FREE, OPT
from ...envs.core.stopping import StoppingGame
from ...envs.core.task_system import EMPTY, CoveringSystem
from ...errors import BudgetExceeded, CannotProve
from ...policies.lottery import distribution
from ...policies.policy import Policy
from ...policies.validation import is_built_in
from .exploration import Exploration, Probabilities
from .offline import WorkFunctions
from .state_graph import STOPPED, EpisodeGraph

BUILT_IN_STEPS = 150  # Tests hold the baselines to brute force too.
FEWEST_STEPS, MOST_STEPS, STEPS_PER_MOVE = 1000, 10_000, 3  # For users' code and problems.
WITNESS_CYCLES = 20
WATCHED_STEPS = 32  # Purity is confirmed after each of these, since hidden state may come round.
TOLERANCE = 1e-6  # A network's floats may round otherwise in a batch of one.


class Mismatch(CannotProve):
    """The live policy, or the real game, did what the machine does not."""


class Conformance:
    def __init__(self, policy: Policy, explored: Exploration) -> None:
        self.policy, self.explored, self.game = policy, explored, policy.game
        self._rng, self._steps = random.Random(0), 0
        self._untried: dict[tuple[Any, ...], list[int]] = {}
        self._batch = Batch(self.game, 1)
        driver = driver_for(self.game.rules)
        self._show, self._serve = Shortcut(driver.show), Shortcut(driver.serve)
        self._in_random_order = isinstance(self.game, RandomOrder)
        self._symbols, self._unit = (
            explored.graph.symbols.tolist(),
            float(explored.graph.scale.unit),
        )
        self._sums_costs = not (
            isinstance(self.game, StoppingGame) or isinstance(explored.graph, EpisodeGraph)
        )
        self._offline: WorkFunctions | None = None
        users_problem = not is_built_in(type(self.game))
        if users_problem and self._sums_costs and self.game.task_system:
            self._offline = WorkFunctions(self.game, explored.graph.names)
        self._most_steps = BUILT_IN_STEPS
        if policy.users_code and explored.slots:
            # A function of the observation: it has no snapshots, and no promise was relied on.
            self._most_steps = FEWEST_STEPS
        elif policy.users_code or users_problem:
            moves = len(explored.choices) * explored.machine.symbols
            self._most_steps = min(max(FEWEST_STEPS, STEPS_PER_MOVE * moves), MOST_STEPS)

    def walk(self) -> None:
        """One long episode, since a fault may take long to show, and then many short ones."""
        length = self._most_steps // 2
        while self._steps < self._most_steps:
            self._begin()
            for _ in range(min(length, self.explored.depth or length)):
                if not self._step(self._least_tried_request()):
                    break
            length = self._rng.randint(1, 10 * self.explored.machine.symbols)
        self.explored.purity.confirm()

    def replay(self, prefix: Sequence[Any], cycle: Sequence[Any]) -> None:
        """Play a witness: the very sequence on which the figures will rest."""
        repeats = max(WITNESS_CYCLES, self._most_steps // (4 * len(cycle))) if cycle else 0
        requests = [*prefix, *list(cycle) * repeats]
        most_steps = min(10 * self._most_steps, self.explored.depth or MOST_STEPS, MOST_STEPS)
        self._begin()
        for request in requests[:most_steps]:
            if not self._step(request):
                break
        self.explored.purity.confirm()

    def _begin(self) -> None:
        self._player = self.policy.clone()
        self._player.reset(self._rng.getrandbits(32))
        self._batch.start(self._batch.rows)
        self._possible = {state for state, _ in self.explored.machine.start}
        self._recency = list(range(self.game.alphabet))  # The requests, the latest first.
        self._history: list[Any] = []
        self._work_function, self._optimum = 0, 0

    def _least_tried_request(self) -> Any:
        if self._in_random_order:
            return self._rng.random()
        here = min(self._possible), *self._recency
        untried = self._untried.get(here)
        if not untried:
            untried = self._untried[here] = self._symbols.copy()
        return untried.pop(self._rng.randrange(len(untried)))

    def _step(self, request: Any) -> bool:
        """Play one request and compare. Returns whether the episode goes on."""
        batch, player = self._batch, self._player
        self._steps += 1
        self._history.append(request)
        if len(self._history) > batch.episode.requests.shape[1]:
            batch.reserve(2 * len(self._history))
        engine = self.game.constants, batch.state, batch.episode, batch.rows
        self._show.call(*engine, np.array([request], self.game.request_type))
        info, before = batch.info(0), batch.episode.totals.item(ALG)
        cache = self._cache_by_symbols(info) if self.explored.slots else None
        symbol = self._symbol_of(request, info)
        answer = player.act(batch.episode.observation[0].copy(), info)
        if type(answer) is int and 0 <= answer < self.explored.graph.actions:
            actions = np.array([answer], np.int64)
        else:
            actions = checked_actions(self.game.action_space, answer, 1)
        self._serve.call(*engine, actions)
        if self._steps <= WATCHED_STEPS:
            self.explored.purity.confirm()

        if info["forced"] == FREE:
            assert player.last_choice is not None
            action, choice = actions.item(), distribution(player.last_choice)
        else:
            action, choice = info["forced"], distribution(info["forced"])
        taken = self._states_that_choose(symbol, action, choice, cache)
        self._follow(symbol, taken, batch.episode.totals.item(ALG) - before)
        self._compare_optimum(symbol)
        return not batch.episode.done[0]

    def _symbol_of(self, request: Any, info: dict[str, Any]) -> int:
        if isinstance(self.game, StoppingGame):
            return self.game.symbol_of(info)
        if self.explored.graph.names is None:
            return int(request)
        rank = self._recency.index(request)
        self._recency.insert(0, self._recency.pop(rank))
        return rank

    def _cache_by_symbols(self, info: dict[str, Any]) -> list[int]:
        """The cached pages, as the machine names them. Empty slots come last, and are left out."""
        system = self.game.task_system
        assert isinstance(system, CoveringSystem)
        return [self._recency.index(page) for page in system.slots(info) if page != EMPTY]

    def _states_that_choose(
        self, symbol: int, action: int, live: Probabilities, cache: list[int] | None
    ) -> dict[int, int]:
        """The possible states that choose as the policy did, each with its name for the action."""
        explored, taken, expected = self.explored, {}, {}
        for state in self._possible:
            expected, own_action = explored.choices[state][symbol], action
            if explored.slots and cache:  # The state has the same pages, in slots of its own.
                pages = explored.slots.caches[explored.positions[state]]
                if sorted(pages[: len(cache)]) != sorted(cache):
                    self._fail("the cache is not the machine's")
                if action < len(cache):
                    own_action = pages.index(cache[action])
                    expected = {cache.index(pages[slot]): p for slot, p in expected.items()}
            if _agree(expected, live):
                taken[state] = own_action
        if not taken:
            self._fail(f"the policy {_described(live)}, but its machine {_described(expected)}")
        return taken

    def _follow(self, symbol: int, taken: dict[int, int], paid: float) -> None:
        """Move to the states that these states' actions lead to, and compare the cost."""
        explored, graph, after = self.explored, self.explored.graph, set()
        unit, total = self._unit, self._batch.episode.totals.item(ALG)
        for state, action in taken.items():
            cost, position = graph.points[explored.positions[state]][symbol].outcomes[action]
            if self._sums_costs and abs(cost * unit - paid) > 1e-9 * total:
                self._fail(f"the step cost {paid:g}, but in the machine {cost * unit:g}")
            if graph.has_ended(position) != self._batch.episode.done[0]:
                self._fail("only one of the episode and the machine has ended")
            for successor, _ in explored.machine.moves[state][symbol]:
                if successor != STOPPED and explored.stands_at(successor, position):
                    after.add(successor)
        self._possible = after

    def _compare_optimum(self, symbol: int) -> None:
        """A user's problem states its optimum twice: in `serve`, and as `offline_moves`."""
        if self._offline is None:
            return
        try:
            ((increase, self._work_function),) = self._offline.options(self._work_function, symbol)
        except BudgetExceeded:
            self._offline = None
            return
        self._optimum += increase
        real = self._batch.episode.totals.item(OPT)
        described = float(self._optimum * self._offline.scale.unit)
        if not math.isclose(real, described, rel_tol=1e-9):
            self._fail(f"the problem's OPT is {real:g}, but its offline_moves give {described:g}")

    def _fail(self, difference: str) -> NoReturn:
        self.explored.purity.confirm()  # If it is hidden state, that says more.
        count, last = len(self._history), self._history[-12:]
        where = f"{last}" if count == len(last) else f"{count:,} requests that end with {last}"
        raise Mismatch(f"in real play on {where}, {difference}")


def _agree(first: Probabilities, second: Probabilities) -> bool:
    if first == second:
        return True
    if first.keys() != second.keys():
        return False
    return all(p == second[a] or abs(p - second[a]) <= TOLERANCE for a, p in first.items())


def _described(choice: Probabilities) -> str:
    if len(choice) == 1:
        return f"takes action {next(iter(choice))}"
    probs = ", ".join(f"{action}: {float(prob):.6g}" for action, prob in sorted(choice.items()))
    return f"has the probabilities {{{probs}}}"
