"""A model's policy in paging, where all sizes are 1 and every request must be stored."""

import numpy as np

from ...baselines.paging.guard import Phase, enter_phase, new_phase, permits_evicting
from ...baselines.paging.modern.queues import NOWHERE, Rings, move, new_rings, oldest
from ...compiler import compiled
from ...envs.core.game import Info
from ...envs.core.rules import FREE
from ...envs.paging.compaction import compacted
from ...envs.paging.game import Paging
from ...errors import CannotProve
from ...policies.policy import Rule
from .cache import NONE, Holdings, give_up, hold, least_worth, new_holdings, worth_of_row
from .model import HazardModel

CHUNK = 2**18  # Requests between returns to Python, where Ctrl-C is noticed.
BY_LAST_USE = 1


class Moment:
    """The memory after some request. The next request takes its arrays over, and changes them.

    So an episode can go on from a moment only once, which is all that playing needs.
    """

    def __init__(self, held: Holdings) -> None:
        self._held: Holdings | None = held

    def holdings(self) -> Holdings:
        if self._held is None:
            raise CannotProve("the policy's history of requests takes too many values to list")
        return self._held

    def handed_on(self) -> "Moment":
        following, self._held = Moment(self.holdings()), None
        return following


class HazardPaging(Rule[Paging]):
    """Evicts the least worth among its own sample, or among the game's candidates if it has any."""

    def __init__(self, game: Paging, model: HazardModel) -> None:
        super().__init__(game)
        self.model, self.observes = model, bool(game.offered)  # Candidates are part of a view.

    def first_memory(self) -> Moment:
        return Moment(self._first_holdings(self.game.pages))

    def choose(self, memory: Moment, obs: np.ndarray | None, info: Info) -> int:
        held, cache = memory.holdings(), info["cache"]
        now = held.history.now.item() + 1
        if "candidates" not in info:
            return cache.index(least_worth(held, now))
        rows = [held.row_of.item(cache[slot]) for slot in info["candidates"]]
        return int(np.argmin([worth_of_row(held, row, now) for row in rows]))

    def remember(self, memory: Moment, action: int, obs: np.ndarray | None, info: Info) -> Moment:
        following = memory.handed_on()
        held = following.holdings()
        if not info["hit"] and held.filled[0] == self.game.k:
            is_offered = "candidates" in info and info["forced"] == FREE
            give_up(held, info["cache"][info["candidates"][action] if is_offered else action])
        hold(held, info["request"], 1, 1)
        return following

    def replay(self, requests: np.ndarray, seed: int) -> float | None:
        missed = self.missed(requests, seed)
        return None if missed is None else self.game.miss_cost(requests, missed)

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss, unless the game has candidates."""
        return self.missed_in_guard(requests, seed, None)

    def missed_in_guard(
        self, requests: np.ndarray, seed: int, allowance: int | None
    ) -> np.ndarray | None:
        game = self.game
        if game.offered:
            return None
        requests = np.ascontiguousarray(game.validate_requests(requests), np.int32)
        requests, pages = compacted(requests, game.pages, game.k)
        held, phase = self._first_holdings(pages), new_phase(game, allowance)
        order = new_rings(0 if allowance is None else pages)
        if allowance is not None and game.warm:
            for page in range(game.k):
                move(order, page, BY_LAST_USE)
        missed = np.zeros(len(requests), bool)
        for first in range(0, len(requests), CHUNK):
            chunk = slice(first, first + CHUNK)
            _replay(held, phase, order, requests[chunk], missed[chunk])
        return missed

    def _first_holdings(self, pages: int) -> Holdings:
        """A warm start is as if pages 0..k-1 had been requested in that order."""
        held = new_holdings(self.model, pages, self.game.k)
        for page in range(self.game.k if self.game.warm else 0):
            hold(held, page, 1, 1)
        return held


@compiled
def _replay(
    held: Holdings, phase: Phase, order: Rings, requests: np.ndarray, missed: np.ndarray
) -> None:
    """Fill in `missed`. The guard's `phase` is kept only if `order` has room for the pages."""
    is_guarded = len(order.queue_of) > 0
    for time in range(len(requests)):
        page = int(np.int64(requests[time]))
        missed[time] = held.row_of[page] == NONE
        if is_guarded:
            enter_phase(phase, page)
        if missed[time] and held.filled[0] == phase.k:
            evicted = least_worth(held, held.history.now[0] + 1)
            if is_guarded:
                if not permits_evicting(phase, evicted):
                    evicted = oldest(order, BY_LAST_USE)
                move(order, evicted, NOWHERE)
            give_up(held, evicted)
        hold(held, page, 1, 1)
        if is_guarded:
            move(order, page, BY_LAST_USE)
