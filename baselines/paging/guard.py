"""Guards: rules that follow any other rule as far as a proven ratio allows."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol, cast, runtime_checkable

import numpy as np

from ...compiler import inlined
from ...envs.core.game import Info
from ...envs.core.rules import FREE
from ...envs.paging.game import Paging
from ...envs.paging.rules import State
from ...errors import CannotProve, InputError
from ...policies.lottery import Lottery
from ...policies.policy import Policy, Rule, Theorem, Wrapper
from .bounds import by_phases, without_choice
from .eviction import Slots, moved_last


class GuardMemory(NamedTuple):
    inner: Any  # The inner rule's memory.
    marked: frozenset[int]  # The pages requested in this k-phase, cached or not.
    spent: int  # How many times a marked page was evicted in it.
    order: Slots  # By last use. Empty if the game has candidates, whose last is the least recent.


@runtime_checkable
class ReplaysGuarded(Protocol):
    """A rule whose compiled replay can keep a guard, with the functions that end this file."""

    def missed_in_guard(self, requests: np.ndarray, seed: int, allowance: int) -> np.ndarray | None:
        """Whether each request is a miss for a guard around it, after the guard's `reset(seed)`."""
        ...


class Guard(Wrapper[Paging]):
    """Follow `inner`, but evict marked pages at most `allowance` times in a k-phase.

    A page is marked from its first request in a phase to the phase's end, even while evicted. A
    miss is either one of a phase's at most k first requests, or asks for a page that was evicted
    while marked. So a phase has at most k + allowance misses, whatever `inner` does, and it costs
    an optimum of h slots k - h + 1. The ratio is (k + allowance)/(k - h + 1).

    Once the allowance is spent, the inner lottery is restricted to unmarked pages. If it gives
    them no weight, the least recently used page goes. That one is unmarked: marked pages are the
    more recent, and there are at most k - 1 besides the request.
    """

    allowance_per_slot: int
    source: str
    replays_same_coins = True

    def __init__(self, game: Paging, inner: Policy) -> None:
        try:
            rule = inner.definition()
        except CannotProve as reason:
            raise InputError(f"{self.name} cannot follow {inner.name}: {reason}.") from None
        if rule is None:
            raise InputError(f"{self.name} needs a policy that states its probabilities.")
        super().__init__(cast(Rule[Paging], rule))
        self.name = f"{self.name}:{inner.name}"
        self.allowance = self.allowance_per_slot * game.k

    def theorem(self) -> Theorem:
        misses = self.game.k + self.allowance
        return without_choice(self.game) or by_phases(self.game, misses, self.source)

    def first_memory(self) -> GuardMemory | Lottery:
        game = self.game
        marked = frozenset(range(game.k) if game.warm else ())
        order = () if game.offered else tuple(range(game.k))
        return _with_inner(self.inner.first_memory(), marked, 0, order)

    def choose(self, memory: GuardMemory, obs: Any, info: Info) -> int | Lottery:
        return self._restricted(self.inner.choose(memory.inner, obs, info), memory, info)

    def choose_all(
        self, memories: Sequence[GuardMemory], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[int | Lottery]:
        choices = self.inner.choose_all([memory.inner for memory in memories], observations, infos)
        return [self._restricted(*case) for case in zip(choices, memories, infos, strict=True)]

    def remember(
        self, memory: GuardMemory, action: int, obs: Any, info: Info
    ) -> GuardMemory | Lottery:
        page, offered = info["request"], self.game.offered
        marked, spent = self._phase_of(page, memory)
        if info["forced"] == FREE:
            slot = info["candidates"][action] if offered else action
            if info["cache"][slot] in marked:
                spent += 1
        marked = marked if page in marked else marked | {page}
        order = () if offered else moved_last(memory.order, action)
        return _with_inner(
            self.inner.remember(memory.inner, action, obs, info), marked, spent, order
        )

    def renamed(self, memory: GuardMemory, names: Sequence[int]) -> GuardMemory:
        marked = frozenset(names[page] for page in memory.marked)
        return memory._replace(inner=self.inner.renamed(memory.inner, names), marked=marked)

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        missed = self.missed(requests, seed)
        return None if missed is None else self.game.miss_cost(requests, missed)

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss after `reset(seed)`, if there is a fast way to tell."""
        if self.users_code or not isinstance(self.inner, ReplaysGuarded):
            return None
        return self.inner.missed_in_guard(requests, seed, self.allowance)

    def _phase_of(self, page: int, memory: GuardMemory) -> tuple[frozenset[int], int]:
        """What is marked and spent so far in the phase that this request belongs to."""
        if len(memory.marked) == self.game.k and page not in memory.marked:
            return frozenset(), 0
        return memory.marked, memory.spent

    def _restricted(self, choice: int | Lottery, memory: GuardMemory, info: Info) -> int | Lottery:
        marked, spent = self._phase_of(info["request"], memory)
        if spent < self.allowance:
            return choice
        cache, offered = info["cache"], self.game.offered
        pages = [cache[slot] for slot in info["candidates"]] if offered else cache
        barred = {action for action, page in enumerate(pages) if page in marked}
        least_recent = offered - 1 if offered else memory.order[0]
        if not isinstance(choice, Lottery):
            return least_recent if choice in barred else choice
        actions = choice.outcomes
        weights = [1] * len(actions) if choice.weights is None else choice.weights
        allowed = [0 if a in barred else weight for a, weight in zip(actions, weights, strict=True)]
        return choice.redrawn(actions, allowed) if any(allowed) else least_recent


class Marked(Guard):
    """Evict only unmarked pages, which makes a marking algorithm of any rule. Ratio k."""

    name = "marked"
    allowance_per_slot = 0
    source = "Torng (1998): it is a marking algorithm"


class Guarded(Guard):
    """Evict marked pages up to k times in a k-phase, and then only unmarked ones. Ratio 2k.

    A phase has at most k first requests, and each other miss undoes one of those k evictions.
    """

    name = "guarded"
    allowance_per_slot = 1
    source = "by counting: at most 2k misses in a k-phase"


def _with_inner(
    inner: Hashable | Lottery, marked: frozenset[int], spent: int, order: Slots
) -> GuardMemory | Lottery:
    if isinstance(inner, Lottery):
        return inner.map(lambda outcome: GuardMemory(outcome, marked, spent, order))
    return GuardMemory(inner, marked, spent, order)


# The guard for a compiled replay of one episode.

NUMBER, MARKED, SPENT = range(3)
UNLIMITED = 2**62


class Phase(NamedTuple):
    allowance: int
    marked_in: np.ndarray  # Per page: the number of the last k-phase in which it was requested.
    counts: np.ndarray  # This phase's number, its marked pages, and its evictions of such pages.
    k: int


def new_phase(game: Paging, allowance: int | None) -> Phase:
    """With no `allowance`, it never bars a page."""
    marked_in, marked = np.zeros(game.pages, np.int32), game.k if game.warm else 0
    marked_in[:marked] = 1
    counts = np.array([1, marked, 0], np.int64)
    return Phase(UNLIMITED if allowance is None else allowance, marked_in, counts, game.k)


@inlined
def _is_marked(phase: Phase, page: int) -> bool:
    return phase.marked_in[page] == phase.counts[NUMBER]


@inlined
def page_of_action(state: State, action: int) -> int:
    return state.cache[0, state.candidates[0, action] if state.candidates.shape[1] else action]


@inlined
def enter_phase(phase: Phase, page: int) -> None:
    """Mark the requested page, in a new phase if this one has its k."""
    if _is_marked(phase, page):
        return
    if phase.counts[MARKED] == phase.k:
        phase.counts[NUMBER] += 1
        phase.counts[MARKED] = phase.counts[SPENT] = 0
    phase.marked_in[page] = phase.counts[NUMBER]
    phase.counts[MARKED] += 1


@inlined
def is_spent(phase: Phase) -> bool:
    """Whether this phase may evict no more marked pages."""
    return phase.counts[SPENT] >= phase.allowance


@inlined
def bar_marked(phase: Phase, state: State, weights: np.ndarray) -> int:
    """Zero the barred actions' weights. Returns FREE, or if none is left, the action to take."""
    if not is_spent(phase):
        return FREE
    for action in range(len(weights)):
        if _is_marked(phase, page_of_action(state, action)):
            weights[action] = 0
    if weights.sum() > 0:
        return FREE
    return len(weights) - 1 if state.candidates.shape[1] else state.order[0, -1]


@inlined
def permits_evicting(phase: Phase, page: int) -> bool:
    """Whether a rule that has chosen this page may evict it. If so, the eviction is counted."""
    if not _is_marked(phase, page):
        return True
    if is_spent(phase):
        return False
    phase.counts[SPENT] += 1
    return True


@inlined
def note_served(phase: Phase, state: State, action: int) -> None:
    """Update the phase for a request, just before `action` is carried out."""
    evicts = not state.hit[0] and state.filled[0] == phase.k
    if evicts and _is_marked(phase, page_of_action(state, action)):
        phase.counts[SPENT] += 1
