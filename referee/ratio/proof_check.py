"""Checks a proof in exact arithmetic. It runs no solver, and shares no code with the one that made
the proof: it trusts only the policy's automaton and the offline machine.

Why that suffices: write a belief as an average of grid points, follow each on its own, and add up
the inequalities along any sequence. Expected cost is linear in the belief, so the costs add up to
the true total, and the potentials cancel but for the first and the last, which is not negative.
"""

import contextlib
import math
from collections import defaultdict
from fractions import Fraction

from ..budget import Budget
from ..finding import Proof
from ..model.automaton import Automaton, Distribution
from ..model.offline import KINDS, Offline
from .inequalities import Inequalities, ProofFails
from .second_core import tested_on_two_cores

BELIEFS_PER_CHARGE = 64


def check_proof(proof: Proof, machine: Automaton, offline: Offline, budget: Budget) -> Fraction:
    """Returns the first potential, which is the additive constant, or raises `ProofFails`."""
    if not machine.complete or not isinstance(offline, KINDS[proof.offline]):
        raise ProofFails("the proof is about another machine")
    if not isinstance(proof.grid, int) or proof.grid < 0:
        raise ProofFails("the grid is no whole number")
    if min(proof.potentials) < 0 or proof.unit <= 0 or proof.factor < 0:
        raise ProofFails("a potential or the factor is negative")
    distributions = [machine.start, *(after for row in machine.moves for after in row)]
    for weights in ([weight for _, weight in each] for each in distributions):
        if sum(weights) != machine.total or min(weights) <= 0:
            raise ProofFails("the policy's probabilities do not add up to 1")

    inequalities, work = _inequalities(proof, machine, offline, budget), 0.0
    with contextlib.closing(tested_on_two_cores(inequalities, budget)) as tested:
        for count, belief_work in enumerate(tested):
            work += belief_work
            if count % BELIEFS_PER_CHARGE == 0:
                budget.spend("beliefs checked", count, microseconds=work)
                work = 0.0
    return inequalities.at_start(machine.start) / proof.unit


def _inequalities(
    proof: Proof, machine: Automaton, offline: Offline, budget: Budget
) -> Inequalities:
    states = [offline.number(state) for state in proof.offline_states]
    potential: dict[Distribution, dict[int, int]] = defaultdict(dict)
    options = {}
    for (belief, listed), value in zip(proof.nodes, proof.potentials, strict=True):
        state = states[listed]
        potential[belief][state] = value
        if state not in options:
            options[state] = [offline.options(state, each) for each in range(machine.symbols)]
            budget.spend("offline states", len(options), microseconds=offline.take_work())

    # The policy's costs as whole numbers, and what a unit of either side's cost lets Φ rise.
    scale = math.lcm(*{cost.denominator for row in machine.cost for cost in row})
    gain, loss = proof.factor.numerator * proof.unit, -proof.factor.denominator * proof.unit
    per_alg, per_opt = (gain, loss) if offline.game.maximise else (loss, gain)
    return Inequalities(
        potential=potential,
        grid=proof.grid,
        costs=[[int(cost * scale) for cost in row] for row in machine.cost],
        scale=scale,
        moves=machine.moves,
        total=machine.total,
        options=options,
        per_alg=per_alg,
        per_opt=per_opt,
        divisor=proof.factor.denominator,
    )
