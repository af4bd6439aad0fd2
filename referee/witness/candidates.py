"""The sequences that the search breeds: a prefix and a cycle, by name or by recency rank.

Rank 0 is the latest request, rank 1 the one before, and so on. Where pages are alike, a bad
sequence is often short in ranks and long in names: `k` alone stands for k + 1 pages in turn. An
edit in ranks also keeps the meaning of all that follows it.
"""

import itertools
import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...compiler import compiled
from ...envs.core.game import Game
from ...envs.core.protocols import Watchable, is_symmetric, requests_of
from ...envs.core.task_system import CoveringSystem
from ..finding import Witness
from ..model.recency import real_names
from .mutations import mutated

LONGEST = 20_000  # A witness lists every request.

Moves = tuple[int, ...]


class Candidate(NamedTuple):
    """An adversary's moves: the prefix, then the cycle, up to the length."""

    prefix: Moves
    cycle: Moves
    length: int
    by_recency: bool = False

    def requests(self, game: Game, length: int | None = None) -> np.ndarray:
        """The sequence, at its own length or at another."""
        length = length or self.length
        passes = np.tile(self.cycle, length // len(self.cycle) + 1)
        moves = np.concatenate([np.array(self.prefix, int), passes])[:length]
        if self.by_recency:
            moves = _named(moves)
        return requests_of(game, moves, fixed_chance(length))

    def endless(self) -> Witness | None:
        """The sequence without an end, or None if its names take too long to come round."""
        if not self.by_recency:
            return Witness(list(self.prefix), list(self.cycle))
        if _passes_until_names_return(self.cycle) * len(self.cycle) > LONGEST:
            return None
        return Witness(*real_names(max(self.prefix + self.cycle) + 1, self.prefix, self.cycle))


def fixed_chance(length: int) -> np.ndarray:
    """Where chance has a say in the requests, it says the same for every candidate."""
    return np.random.default_rng(0).random(length)


@compiled
def _named(ranks: np.ndarray) -> np.ndarray:
    by_rank, names = np.arange(ranks.max() + 1), np.empty_like(ranks)
    for t in range(len(ranks)):
        names[t] = by_rank[ranks[t]]
        for rank in range(ranks[t], 0, -1):
            by_rank[rank] = by_rank[rank - 1]
        by_rank[0] = names[t]
    return names


def _passes_until_names_return(ranks: Moves) -> int:
    """The order of the permutation that one pass makes of the ranks."""
    came_from = list(range(max(ranks) + 1))
    for rank in ranks:
        came_from.insert(0, came_from.pop(rank))
    unvisited, order = set(came_from), 1
    while unvisited:
        rank, orbit = unvisited.pop(), 1
        while (rank := came_from[rank]) in unvisited:
            unvisited.remove(rank)
            orbit += 1
        order = math.lcm(order, orbit)
    return order


def span_of(game: Game) -> int:
    """The fewest kinds of request that a policy cannot cover at once: k + 1 pages, or points."""
    if isinstance(game.task_system, CoveringSystem):
        covered = game.task_system.size
    else:
        covered = getattr(game.action_space, "n", LONGEST)
    return min(int(covered) + 1, game.alphabet, LONGEST)


class Breeder:
    """Draws new candidates, and edits old ones. No prefix or cycle is longer than `longest`."""

    def __init__(self, game: Game, lengths: range, longest: int, rng: random.Random) -> None:
        self.game, self.lengths, self.longest, self.rng = game, lengths, longest, rng
        self.span = span_of(game)

    def newcomer(self) -> Candidate:
        """A random cycle."""
        rng, count = self.rng, self.game.alphabet
        if rng.random() < self._share_by_recency():
            runs = [self._run(by_recency=True) for _ in range(rng.randint(2, 4))]
            return Candidate((), _joined(runs)[: self.longest], self.lengths[-1], by_recency=True)
        size = rng.choice([2, 3, self.span, self.span + 1, count])
        pool = rng.sample(range(count), min(size, count, self.longest))
        cycle = rng.choices(pool, k=min(rng.randint(1, 3 * len(pool)), self.longest))
        return Candidate((), tuple(cycle), self.lengths[-1])

    def child(self, parent: Candidate, mate: Candidate) -> Candidate:
        """The parent with another length, an edited prefix or, most often, an edited cycle."""
        rng, lengths = self.rng, self.lengths
        if len(lengths) > 1 and rng.random() < 0.25:
            length = rng.choice([parent.length + rng.randint(-3, 3), rng.choice(lengths)])
            return parent._replace(length=min(lengths[-1], max(lengths[0], length)))
        if rng.random() < 0.15:
            return parent._replace(prefix=self._edited(parent.prefix, parent, ()))
        other = mate.cycle if mate.by_recency == parent.by_recency else ()
        cycle = self._edited(parent.cycle, parent, other)
        while rng.random() < 0.3:  # Some gains need two edits at once.
            cycle = self._edited(cycle, parent, other)
        return parent._replace(cycle=shortest_period(cycle or parent.cycle))

    def _share_by_recency(self) -> float:
        if is_symmetric(self.game):
            return 0.8
        return 0.3 if isinstance(self.game, Watchable) and self.game.alphabet > 2 else 0

    def _move(self, by_recency: bool) -> int:
        if not by_recency:
            return self.rng.randrange(self.game.alphabet)
        # The ranks around k decide whether a request is new to the cache, or about to leave it.
        near_k = self.span - 1 + self.rng.choice([-2, -1, -1, -1, 0, 0, 1, 2])
        rank = self.rng.choice([near_k, near_k, self.rng.randrange(2 * self.span)])
        return min(max(rank, 0), self.game.alphabet - 1)

    def _run(self, by_recency: bool) -> Moves:
        count = self.rng.choice([1, 1, self.rng.randint(1, self.span)])
        return (self._move(by_recency),) * count

    def _edited(self, moves: Moves, parent: Candidate, other: Moves) -> Moves:
        """One edit, of single moves or of whole runs of one move."""
        rng, kind = self.rng, self.rng.random()

        def new_move() -> int:
            return rng.choice([self._move(parent.by_recency), rng.choice(parent.cycle)])

        if kind < 0.35 or not moves:
            edited = mutated(moves, new_move, rng, other)
        elif kind < 0.5:  # A cycle of several phases is seldom worse than the worst of them alone.
            start = rng.randrange(len(moves))
            size = rng.choice([self.span + rng.randint(-2, 2), rng.randint(1, len(moves))])
            edited = (moves[start:] + moves[:start])[: max(1, size)]
        elif kind < 0.6:  # A stretch that costs the optimum nothing may be worth repeating often.
            start = rng.randrange(len(moves))
            stretch = moves[start : start + rng.choice([1, 2, 3, self.span - 1])]
            repeats = min(rng.randint(1, self.span), self.longest // max(1, len(stretch)) + 1)
            edited = moves[:start] + stretch * repeats + moves[start:]
        elif kind < 0.8:
            runs = _runs(moves)
            at = rng.randrange(len(runs))
            move, count = runs[at][0], len(runs[at])
            scaled = math.ceil(count * 3 ** rng.uniform(-1, 1))
            runs[at] = rng.choice([(new_move(),) * count, (move,) * scaled])
            edited = _joined(runs)
        else:
            edited = _joined(mutated(_runs(moves), lambda: self._run(parent.by_recency), rng))
        return edited[: self.longest]


def _runs(moves: Moves) -> list[Moves]:
    return [tuple(same) for _, same in itertools.groupby(moves)]


def _joined(runs: Sequence[Moves]) -> Moves:
    return tuple(itertools.chain.from_iterable(runs))


def shortest_period(cycle: Moves) -> Moves:
    """The shortest cycle of which the given one is a repetition."""
    size = len(cycle)
    periods = (n for n in range(1, size + 1) if size % n == 0 and cycle[n:] == cycle[: size - n])
    return cycle[: next(periods)]
