"""Ranks the search's candidates, and spends most of its plays on those that lead.

A candidate's first trial is short, so luck or a slow start may flatter it. One that leads is
tried again, for longer and with other coins, and only those later trials count from then on.
Nothing here is reported: the witness is judged afresh once it has been chosen.
"""

import bisect
import itertools
import math
import random
from dataclasses import dataclass

import numpy as np

from ...policies.policy import Policy
from ..budget import Budget
from ..evaluation.playing import ratio_of
from ..model.units import cost_scale_of
from .candidates import LONGEST, Candidate, span_of
from .sampling import may_repeat, must_be_sampled, sample

RETRIALS, RETRIAL_FACTOR = 8, 4  # How many a sampled leader gets, and how much larger each is.
WARM_UP = 1 / 8  # Of a trial's length.
# Units of cost that are added to a trial's OPT. Otherwise breeding favours cycles with few phases,
# which owe most to luck and to where the count ends.
SLACK = 2
REPEATS = 2  # Of a sampled first trial of 200 requests or more, if its length is fixed.
MOVE_BYTES = 16  # A pointer, and a share of a number that relatives have in common.
# Microseconds: to breed a candidate, and to write out a request, in which each rank is moved.
CANDIDATE_WORK, REQUEST_WORK, RANK_WORK = 150, 0.03, 3e-4


@dataclass
class _Record:
    retrials: int = 0
    alg: float = 0.0
    opt: float = 0.0
    badness: float = 0.0  # The ratio, or its negative when maximising.


class Ranking:
    """With `long_run`, a candidate is judged on whole cycles after a warm-up, at any length."""

    def __init__(self, policy: Policy, long_run: bool, budget: Budget, rng: random.Random) -> None:
        self.policy, self.long_run, self.budget, self._rng = policy, long_run, budget, rng
        self._sampled, self._may_repeat = must_be_sampled(policy), may_repeat(policy)
        self._retrials = RETRIALS if self._sampled else int(long_run)
        self._records: dict[Candidate, _Record] = {}
        self._order: list[Candidate] = []  # The worst for the policy comes first.
        self._most_retrials = 0
        self.bytes = 0  # What the candidates take.

    def __len__(self) -> int:
        return len(self._records)

    def __contains__(self, candidate: Candidate) -> bool:
        return candidate in self._records

    def ratio(self, candidate: Candidate) -> float:
        return abs(self._records[candidate].badness)

    def leaders(self, count: int) -> list[Candidate]:
        return self._order[:count]

    def finalists(self, count: int) -> list[Candidate]:
        """The leaders among those that have had at least half as many retrials as any."""
        tried = (
            each for each in self._order if 2 * self._records[each].retrials >= self._most_retrials
        )
        return list(itertools.islice(tried, count))

    def add(self, candidates: list[Candidate]) -> None:
        """Give each of these new candidates its first trial."""
        for candidate, (alg, opt) in zip(candidates, self._totals(candidates, 1), strict=True):
            self._place(candidate, _Record(0, alg, opt))
            self.bytes += MOVE_BYTES * (len(candidate.prefix) + len(candidate.cycle))

    def retry(self, count: int) -> bool:
        """Try again those of so many leaders that are still in doubt. False if none is."""
        doubtful = [
            each for each in self.leaders(count) if self._records[each].retrials < self._retrials
        ]
        if not doubtful:
            return False
        for each, (alg, opt) in zip(doubtful, self._totals(doubtful, RETRIAL_FACTOR), strict=True):
            self._order.remove(each)
            before = self._records[each]
            if before.retrials:
                alg, opt = alg + before.alg, opt + before.opt
            self._place(each, _Record(before.retrials + 1, alg, opt))
        return True

    def _place(self, candidate: Candidate, record: _Record) -> None:
        # Rounded, so that errors in the last digit do not decide between equals.
        ratio = round(float(ratio_of(record.alg, record.opt)), 10)
        record.badness = -ratio if self.policy.game.maximise else ratio
        self._records[candidate] = record
        self._most_retrials = max(self._most_retrials, record.retrials)
        bisect.insort(self._order, candidate, key=self._rank)

    def _rank(self, candidate: Candidate) -> tuple[float, int]:
        return -self._records[candidate].badness, len(candidate.cycle) + len(candidate.prefix)

    def _totals(self, candidates: list[Candidate], factor: int) -> list[list[float]]:
        """ALG and OPT for each candidate, in a trial `factor` times as large as the first."""
        game = self.policy.game
        if not self.long_run:
            repeats = 1
            if self._sampled:
                repeats = factor * REPEATS * (1 + 200 // max(each.length for each in candidates))
            return self._played([each.requests(game) for each in candidates], repeats).tolist()
        cuts = [_cuts(each, factor * each.length) for each in candidates]
        wholes = [each.requests(game, end) for each, (_, end) in zip(candidates, cuts, strict=True)]
        heads = [whole[:start] for whole, (start, _) in zip(wholes, cuts, strict=True)]
        whole, head = np.split(self._played(wholes + heads, 1), 2)
        later = np.maximum(whole - head, 0)
        if not self._may_repeat:  # No cycle will be shown to cost the optimum nothing for ever.
            later = np.where(later[:, 1:] > 0, later, whole)
        # Without coins, a first trial that paid the slack could never match a leader's retrial.
        if not game.maximise and (self._sampled or factor > 1):
            later[later[:, 1] > 0, 1] += SLACK * float(cost_scale_of(game).unit)
        return later.tolist()

    def _played(self, sequences: list[np.ndarray], repeats: int) -> np.ndarray:
        alg, opt = sample(self.policy, sequences, repeats, self._rng.getrandbits(62), self.budget)
        request_work = REQUEST_WORK + RANK_WORK * span_of(self.policy.game)
        self.budget.charge(sum(CANDIDATE_WORK + request_work * len(each) for each in sequences))
        return np.column_stack([alg.mean(axis=1), opt.mean(axis=1)])


def _cuts(candidate: Candidate, length: int) -> tuple[int, int]:
    """Where the part that counts begins and ends: about `length` requests, in whole cycles."""
    size, lead = len(candidate.cycle), len(candidate.prefix)
    start = lead + math.ceil(WARM_UP * length)
    end = start + size * max(1, round(length / size))
    return min(start, LONGEST // 2), min(end, LONGEST)
