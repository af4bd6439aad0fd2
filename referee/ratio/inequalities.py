"""The inequalities of a proof, tested in exact arithmetic, belief by belief.

This imports only the standard library, so that `second_core.py` can run it as a program that
starts at once.
"""

import itertools
import json
import math
import operator
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

BELIEF_WORK, STATE_WORK, MOVE_WORK, CORNER_WORK = 5, 0.9, 1, 0.2  # Microseconds.
FORGET_AFTER = 20_000  # Beliefs. It bounds the memory of the look-ups.

Counts = tuple[int, ...]
Belief = tuple[tuple[int, int], ...]  # Pairs of a policy's state and a whole weight.
Values = dict[int, int]  # A belief's potentials, by offline state.
# Potentials by a belief's states and then its counts, zeros included, which is quicker to look up.
LookUp = defaultdict[tuple[int, ...], dict[Counts, Values]]


class ProofFails(Exception):
    """The potentials do not prove their ratio. The message says where they fail."""


class Inequalities(NamedTuple):
    """On every move, Φ may rise by at most (per_alg * ALG + per_opt * OPT) / divisor."""

    potential: dict[Belief, Values]
    grid: int
    costs: list[list[int]]  # The policy's, by state and symbol, in units of 1 / scale.
    scale: int
    moves: list[list[Belief]]
    total: int  # What the weights of each move add up to.
    options: dict[int, list[list[tuple[int | Fraction, int]]]]  # The optimum's, likewise.
    per_alg: int
    per_opt: int
    divisor: int

    def tested(self, first: int, last: int) -> Iterator[float]:
        """Tests the beliefs in this range, and gives each one's work, or raises `ProofFails`."""
        costs, moves, options, total = self.costs, self.moves, self.options, self.total
        divisor, look_up = self.divisor * self.scale, defaultdict(dict)
        beliefs = itertools.islice(self.potential.items(), first, last)
        for count, (belief, values) in enumerate(beliefs, first):
            if not belief or not all(0 <= s < len(costs) and weight > 0 for s, weight in belief):
                raise ProofFails("a belief names a state that the policy does not have")
            units, work = sum(weight for _, weight in belief), 0.0
            per_opt = self.per_opt * units * self.scale
            for symbol in range(len(costs[0])):
                alg, after = 0, {}  # ALG's cost is alg / (units * scale).
                for state, weight in belief:
                    alg += weight * costs[state][symbol]
                    for successor, share in moves[state][symbol]:
                        after[successor] = after.get(successor, 0) + weight * share
                corners, paid = self._spread(after, look_up), self.per_alg * alg
                work += BELIEF_WORK + STATE_WORK * (len(belief) + len(after))
                for state, value in values.items():
                    for opt, next_state in options[state][symbol]:
                        work += MOVE_WORK + CORNER_WORK * len(corners)
                        # Φ rises by rise / (units * total). It may by room / (units * divisor).
                        rise = _weighted(corners, next_state) - value * units * total
                        room = paid + per_opt * opt
                        if rise * divisor > room * total:
                            raise ProofFails(
                                f"the inequality fails at belief {count}, request {symbol}"
                            )
            yield work
            if count % FORGET_AFTER == 0:
                look_up.clear()

    def at_start(self, start: Belief) -> Fraction:
        """The mean potential before any request."""
        return Fraction(_weighted(self._spread(dict(start), defaultdict(dict)), 0), self.total)

    def _spread(self, weights: dict[int, int], look_up: LookUp) -> list[tuple[Values, int]]:
        support = tuple(sorted(weights))
        known, found = look_up[support], []
        for counts, share in _corners([weights[state] for state in support], self.grid):
            values = known.get(counts)
            if values is None:
                belief = tuple(pair for pair in zip(support, counts, strict=True) if pair[1])
                values = known[counts] = self.potential.get(belief, {})
            found.append((values, share))
        return found


def _corners(weights: list[int], grid: int) -> list[tuple[Counts, int]]:
    """Grid points with whole shares, whose weighted average is exactly the given distribution.

    Rounding each cumulative sum down after adding one uniform number leaves its mean unchanged.
    As that number grows from 0 to the total, each sum is rounded to one more from its cut on.
    """
    total = sum(weights)
    if grid == 0:
        common = math.gcd(*weights)
        return [(tuple(weight // common for weight in weights), total)]
    sums = [each * grid for each in itertools.accumulate(weights)]
    rounded = [each // total for each in sums]
    counts = list(map(operator.sub, rounded, [0, *rounded]))
    corners, added = [], 0
    for cut, j in sorted([(total - each % total, j) for j, each in enumerate(sums)]):
        if cut > added:
            corners.append((tuple(counts), cut - added))
            added = cut
        if cut < total:  # The last sum is a multiple of the total, so it is never raised.
            counts[j] += 1
            counts[j + 1] -= 1
    return corners


def _weighted(corners: list[tuple[Values, int]], state: int) -> int:
    try:
        return sum([share * values[state] for values, share in corners])
    except KeyError:
        raise ProofFails("the policy reaches a position that has no potential") from None


if __name__ == "__main__":
    fields, first, last = pickle.load(sys.stdin.buffer)
    print(json.dumps(list(Inequalities(*fields).tested(first, last))))
