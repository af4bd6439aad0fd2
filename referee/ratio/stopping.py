"""The exact ratio of a policy in a stopping game.

An instance is known by its length, and the policy does not know that. So one walk through its
machine gives the probability of stopping at each step, and from those its expected cost on every
length. The endless trip is a linear system, and a policy that may never stop there is unbounded.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import spsolve

from ...envs.core.protocols import replay_parameters
from ...envs.core.stopping import StoppingGame, as_stopping
from ...errors import CannotProve
from ...policies.policy import Rule
from ..budget import Budget
from ..finding import Finding, Witness
from ..model.automaton import Automaton, to_matrix
from ..model.policy_model import model_of
from ..model.state_graph import STOPPED

MAX_EXACT_STEPS = 300  # Past this, floating point replaces fractions.
FOLLOWED_STEPS = 10_000  # Well past the break-even, for a policy whose memory never settles.
STATE_WORK, STEP_WORK = 20, 60  # Microseconds.


def steps_to_explore(game: StoppingGame, horizon: int | None) -> int:
    if not game.endless:
        return min(horizon or game.lengths[-1], game.lengths[-1])
    return horizon or 4 * game.lengths[-1] + FOLLOWED_STEPS


def stopping_ratio(
    machine: Automaton, game: StoppingGame, adaptive: bool, horizon: int | None, budget: Budget
) -> Finding:
    """`machine` has been explored for `steps_to_explore`."""
    lengths, forever, note = game.lengths, game.endless and horizon is None, None
    if horizon is not None or (forever and not machine.complete):
        lengths = range(lengths.start, steps_to_explore(game, horizon) + 1)
    if forever and not machine.complete:
        forever = False
        note = f"No proof, because the policy may still go on after {lengths[-1]:,} steps."
    waits = _steps_until_stopping(machine) if forever else None

    watching = adaptive and not (machine.deterministic and machine.symbols == 1)
    if waits is not None and math.inf in waits:
        ratio, length = math.inf, None
    elif watching:
        ratio, length = _against_adaptive(game, machine, lengths, waits, budget), lengths[-1]
    else:
        cases = ratios_by_length(game, machine, lengths, waits, budget)
        ratio, length = (min if game.maximise else max)(cases, key=lambda case: case[0])
    witness = Witness(game.instance(length or lengths[-1]), [], replay_parameters(game), watching)
    if length is None:
        witness.cycle = game.instance(1)
    proved_ratio = None if note or ratio == math.inf else ratio
    method = "the chance of stopping at each step"
    return Finding(ratio, proved_ratio, witness, method, horizon, note=note)


def _walk(
    game: StoppingGame, machine: Automaton, steps: int, budget: Budget
) -> Iterator[tuple[dict[int, Any], dict[int, Any]]]:
    """For each step, the chance of stopping there on each symbol, and of each state after it."""
    one = Fraction(1) if steps <= MAX_EXACT_STEPS else 1.0

    def share(weight: int) -> Any:
        return one * Fraction(weight, machine.total)

    alive = {state: share(weight) for state, weight in machine.start}
    for step in range(steps):
        stopped, after = defaultdict(int), defaultdict(int)
        for symbol, prob in enumerate(game.symbol_probs(step)):
            for state, mass in alive.items():
                for successor, weight in machine.moves[state][symbol] if prob else ():
                    if successor == STOPPED:
                        stopped[symbol] += mass * prob * share(weight)
                    else:
                        after[successor] += mass * prob * share(weight)
        alive = after
        budget.spend("steps", step + 1, microseconds=STATE_WORK * (1 + len(alive)))
        yield stopped, alive


def stopping_probabilities(rule: Rule, steps: int) -> list[float]:
    """The probability that the rule stops at each step, if the instance lasts that long."""
    budget = Budget()
    walk = _walk(
        as_stopping(rule.game), model_of(rule, steps, budget).explored.machine, steps, budget
    )
    return [float(sum(stopped.values())) for stopped, _ in walk]


def ratios_by_length(
    game: StoppingGame, machine: Automaton, lengths: range, waits: np.ndarray | None, budget: Budget
) -> Iterator[tuple[Any, int | None]]:
    """E[ALG]/OPT on each length, and last on the endless instance, whose length is None."""
    earned, alive, last = Fraction(0), {}, lengths[-1]
    # Following a policy that is sure to stop until it has done so keeps the result exact.
    steps = last if waits is None else max(last, min(len(machine.cost) + 1, MAX_EXACT_STEPS))
    for step, (stopped, alive) in enumerate(_walk(game, machine, steps, budget)):
        earned += sum(mass * game.stop_value(step, symbol) for symbol, mass in stopped.items())
        if step + 1 >= lengths.start:
            alg = earned * game.stop_scale(step + 1) + sum(alive.values()) * game.end_value(
                step + 1
            )
            yield alg / game.optimum_of(step + 1), step + 1
    if waits is not None and alive:
        alg = earned + sum(mass * _endless_cost(game, steps, waits[s]) for s, mass in alive.items())
        yield alg / game.optimum_of(last), None


def _endless_cost(game: StoppingGame, step: int, wait: float) -> float:
    now, next_step = game.stop_value(step, 0), game.stop_value(step + 1, 0)
    return float(now + (next_step - now) * float(wait))


def _steps_until_stopping(machine: Automaton) -> np.ndarray:
    """From each state, how many steps are let pass on average; infinite if it may never stop."""
    count, rows = len(machine.cost), [row[0] for row in machine.moves]
    backwards = [tuple((count if s == STOPPED else s, w) for s, w in row) for row in rows]
    graph = to_matrix([*backwards, ()], count + 1, machine.total).T
    if len(breadth_first_order(graph, count, return_predecessors=False)) <= count:
        return np.full(count, math.inf)
    # The chance of leaving a state is summed, not subtracted from 1, since it may be tiny.
    elsewhere = [tuple(pair for pair in row if pair[0] != state) for state, row in enumerate(rows)]
    leaving = [sum(weight for _, weight in row) / machine.total for row in elsewhere]
    going_on = [sum(w for s, w in row if s != STOPPED) / machine.total for row in rows]
    system = sparse.diags_array(leaving) - to_matrix(elsewhere, count, machine.total)
    return np.asarray(spsolve(sparse.csc_array(system), np.array(going_on))).reshape(count)


def _against_adaptive(
    game: StoppingGame, machine: Automaton, lengths: range, waits: np.ndarray | None, budget: Budget
) -> float:
    """The worst E[ALG]/E[OPT] when the adversary sees the policy's state before each step."""
    start, _, matrices = machine.as_floats()
    stops = [
        np.array([dict(row[symbol]).get(STOPPED, 0) / machine.total for row in machine.moves])
        for symbol in range(machine.symbols)
    ]
    sign, last, ratio = -1 if game.maximise else 1, lengths[-1], 1.0

    def ending(length: int) -> np.ndarray:
        return np.array([game.end_value(length), game.optimum_of(length)], float)

    for attempt in range(100):  # Dinkelbach's method, on pairs of E[ALG] and E[OPT].
        worth = sign * np.array([1, -ratio])
        totals = np.tile(ending(last), (len(start), 1))
        if waits is not None:
            totals[:, 0] = [_endless_cost(game, last, wait) for wait in waits]
        for step in reversed(range(last)):
            budget.spend("steps", last - step, microseconds=STEP_WORK + len(start) / 20)
            going_on = np.zeros_like(totals)
            for symbol, prob in enumerate(game.symbol_probs(step)):
                value = game.stop_value(step, symbol)
                ends = [max(step + 1, lengths.start), last]
                after = np.array(
                    [[value * game.stop_scale(n), game.optimum_of(n)] for n in ends], float
                )
                stopping = np.outer(stops[symbol], after[np.argmax(after @ worth)])
                going_on += float(prob) * (matrices[symbol] @ totals + stopping)
            totals = going_on
            if step in lengths:
                totals[totals @ worth < ending(step) @ worth] = ending(step)
        alg, opt = start @ totals
        if attempt and sign * (alg / opt - ratio) <= 1e-12:
            return ratio
        ratio = float(alg / opt)
    raise CannotProve("the adversary's best strategy did not settle")
