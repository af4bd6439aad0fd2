"""Proves an upper bound on the long-run ratio, from a solved game.

The proof is a potential for each position: the most that the adversary can still collect there.
The solver's potentials are floats, so they are first guessed as simple fractions, which gives the
game's value exactly. Failing that, the ratio is raised a little to leave room for rounding. Either
way, `proof_check` must accept the result.
"""

import contextlib
import math
from fractions import Fraction

import numpy as np

from ...errors import CannotProve
from ..budget import Budget
from ..finding import Proof
from ..model.automaton import Automaton
from ..model.policy_iteration import MARGIN, Outcome, RatioGame, SolvedGrid
from ..rounding import simple_fraction
from .inequalities import BELIEF_WORK, CORNER_WORK, MOVE_WORK, STATE_WORK, ProofFails
from .proof_check import check_proof

# Potentials grow as a policy's rarest choices get rarer, and rounding then needs more room.
SLACKS = (1e-6, 1e-4, 3e-3)
PADDING_WORK = 4  # Microseconds for a node: a few more rounds of the solver.


def prove_upper_bound(
    solved: SolvedGrid, witnessed: float | Fraction, machine: Automaton, budget: Budget
) -> tuple[Proof, Fraction]:
    """A checked proof, tight if possible, and its constant. `witnessed` is a factor reached."""
    game, outcome, offline = solved.game, solved.outcome, solved.offline
    if outcome.ratio == math.inf:
        raise CannotProve("on every grid tried, the adversary learns enough to be unbounded")

    def checked(factor: Fraction, potentials: list[int], unit: int) -> tuple[Proof, Fraction]:
        nodes = game.graph.nodes
        proof = Proof(factor, solved.grid, offline.kind, offline.states, nodes, potentials, unit)
        return proof, check_proof(proof, machine, offline, budget)

    bounds_meet = outcome.ratio <= witnessed * (1 + 1e-9)
    guess = witnessed if bounds_meet else simple_fraction(outcome.ratio, 100)
    if bounds_meet or abs(guess - outcome.ratio) < 1e-11:
        factor = guess if isinstance(guess, Fraction) else simple_fraction(guess)
        with contextlib.suppress(CannotProve, ProofFails):
            return checked(factor, *tight_potentials(game, outcome, factor))
    for slack in SLACKS:
        with contextlib.suppress(ProofFails):
            return checked(*padded_potentials(game, outcome, slack, budget))
    raise CannotProve("the policy's rarest choices are beyond floating point")


def seconds_to_prove(solved: SolvedGrid, machine: Automaton) -> float:
    """Roughly, what `prove_upper_bound` will charge."""
    graph = solved.game.graph
    edges, entries = len(graph.symbol), graph.successors.nnz
    beliefs = [len(belief) for belief in {belief for belief, _ in graph.nodes}]
    states = sum(beliefs) + len(beliefs) * entries / edges  # Before a request, and after.
    work = machine.symbols * (BELIEF_WORK * len(beliefs) + STATE_WORK * states)
    work += MOVE_WORK * edges + CORNER_WORK * entries + PADDING_WORK * len(graph.nodes)
    return work / 1e6


def tight_potentials(game: RatioGame, outcome: Outcome, factor: Fraction) -> tuple[list[int], int]:
    """A guess at the potentials for exactly `factor`, right if they are simple fractions."""
    values = game.collected(outcome.strategy, game.numerator - float(factor) * game.denominator)
    distinct, which = np.unique(np.maximum(values, 0).round(13), return_inverse=True)
    unit = factor.denominator
    for value in distinct:
        if abs(value * unit - round(value * unit)) > 1e-4:
            unit *= simple_fraction(value * unit, 10**4).denominator
        if unit > 10**9:
            raise CannotProve("the potentials are no simple fractions")
    return np.rint(distinct * unit).astype(np.int64)[which].tolist(), unit


def padded_potentials(
    game: RatioGame, outcome: Outcome, slack: float, budget: Budget
) -> tuple[Fraction, list[int], int]:
    """A factor a little above the game's value, and potentials that hold despite rounding.

    Inflating the numerator leaves room on every edge that costs either side. On the others
    the potential must not rise at all, so those are mended in whole numbers.
    """
    padded = game.solve(budget, outcome.ratio * (1 + 2 * slack), slack, outcome.strategy, 1e-14)
    if padded.ratio == math.inf:
        raise CannotProve("the solver is unstable")
    values = game.collected(
        padded.strategy,
        game.numerator * (1 + slack) - padded.ratio * (1 + MARGIN) * game.denominator,
    )
    unit = 2 ** max(0, 50 - math.ceil(math.log2(game.scale + np.abs(values).max())))
    potentials = np.rint(np.maximum(values, 0) * unit)

    idle = np.flatnonzero((game.numerator == 0) & (game.denominator == 0))
    successors, source = game.graph.successors[idle], game.source[idle]
    for _ in range(1000 if len(idle) else 0):
        highest = np.maximum.reduceat(potentials[successors.indices], successors.indptr[:-1])
        needed = np.minimum(highest, np.ceil(successors @ potentials) + 1)
        if (needed <= potentials[source]).all():
            break
        np.maximum.at(potentials, source, needed)
    factor = Fraction(math.ceil(padded.ratio * (1 + slack) * 10**9), 10**9)
    return factor, potentials.astype(np.int64).tolist(), unit
