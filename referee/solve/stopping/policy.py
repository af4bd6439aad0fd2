"""A stopping game's best rule as a policy, and the certificate that holds it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ....envs.core.game import Info
from ....envs.core.stopping import CONTINUE, STOP, StoppingGame
from ....policies.counting import Counting
from ....policies.lottery import Lottery
from ....policies.policy import Theorem
from ...certificate import verify
from ...certificate.document import Document, blank, claims, has_rules_for, long_numbers, written
from ...certificate.evidence import cost_to_go
from ...certificate.machines import stored_machine
from ...model.automaton import Automaton
from ...model.state_graph import STOPPED
from ...rounding import outwards
from .bounds import Payoffs, Rule

MAX_EXACT_BITS = 2**16  # Of the denominator that a machine's probabilities all share.
ROUNDED_TOTAL = 2**40
FLOAT_ERROR = 1e-10  # More than a sum over the longest game can gather.


class HazardPolicy(Counting[StoppingGame]):
    """Stops with the probability that the rule gives for this step and symbol.

    Fractions that are too long to play are rounded, and the theorem is that of the rounded rule.
    Without a `ratio` there is no theorem, since the rule is not meant for all lengths.
    """

    name = "solved"

    def __init__(self, payoffs: Payoffs, rule: Rule, ratio: Fraction | None) -> None:
        super().__init__(payoffs.game)
        outward = -1 if payoffs.game.maximise else 1
        exact_total = _common_denominator(rule)
        self.total = exact_total or ROUNDED_TOTAL
        self.counts = [[round(hazard * self.total) for hazard in row] for row in rule]
        if ratio is None:
            self.ratio = None
        elif exact_total:
            self.ratio = outwards(ratio, outward)
        else:
            played = payoffs.worst_ratio_in_floats(np.array(self.counts) / self.total)
            self.ratio = played * (1 + outward * FLOAT_ERROR)
        self.randomised = any(0 < count < self.total for row in self.counts for count in row)

    def theorem(self) -> Theorem | None:
        return None if self.ratio is None else Theorem(self.ratio, 0, "oblivious", "solve")

    def choose(self, memory: int, obs: Any, info: Info) -> int | Lottery:
        if memory >= len(self.counts):
            return STOP
        count = self.counts[memory][self.game.symbol_of(info)]
        if count in (0, self.total):
            return STOP if count else CONTINUE
        stopping = Fraction(count, self.total)
        return Lottery([CONTINUE, STOP], [1 - stopping, stopping])


def _common_denominator(rule: Rule) -> int | None:
    """The common denominator of a rule's hazards, or None if that is too long."""
    total = 1
    for hazard in (hazard for row in rule for hazard in row):
        total = math.lcm(total, hazard.denominator)
        if total.bit_length() > MAX_EXACT_BITS:
            return None
    return total


def certificate_for(
    policy: HazardPolicy, payoffs: Payoffs, mixture: Sequence[Fraction]
) -> Document | None:
    """A solved game's certificate. None if the verifier lacks the rules, or the time."""
    game = policy.game
    if not has_rules_for(game) or game.predicted_lengths:
        return None
    document = blank(game, "game", "oblivious", payoffs.horizon)
    document["machine"] = stored_machine(_machine(policy), game)
    weights = [w / game.optimum_of(n) for w, n in zip(mixture, payoffs.lengths, strict=True)]
    if payoffs.endless:  # The last weight goes to a trip that is too long to rent through.
        weights[-1:-1] = [Fraction(0)] * len(weights)
    with long_numbers():
        document["lengths"] = [0] * (game.lengths.start - 1) + [written(w) for w in weights]
        try:
            if payoffs.endless:
                rules = verify.problem_of(document)
                document["cost_to_go"] = cost_to_go(verify.Machine(rules, document["machine"]))
            forced, reached, constant = verify.bounds(document)
        except verify.Rejected:
            return None
        lower, upper = (reached, forced) if game.maximise else (forced, reached)
        return document | claims(lower, upper, constant)


def _machine(policy: HazardPolicy) -> Automaton:
    """A state for each step, and one after the last that stops."""
    total, moves = policy.total, []
    for step, counts in enumerate([*policy.counts, [total] * len(policy.counts[0])]):
        outcomes = (((step + 1, total - count), (STOPPED, count)) for count in counts)
        moves.append([tuple(pair for pair in pairs if pair[1]) for pairs in outcomes])
    # It needs no costs, since the verifier works them out.
    return Automaton(((0, total),), cost=[], moves=moves, total=total, names=None, complete=True)
