"""A stopping game's value: the matrix game between stopping rules and lengths.

One linear program gives both players' mixtures, which are then made rational. The bounds are worked
out afresh from those (`bounds.py`). With a single length, the best response is all there is to do.
"""

import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from ....envs.core.stopping import StoppingGame
from ....errors import BudgetExceeded, CannotProve
from ...budget import Budget
from ..linear_program import Program
from ..solution import Solution
from ..vertex import arithmetic_work, exact_duals, exact_values
from .bounds import Payoffs, Rule, lengths_within
from .policy import HazardPolicy, certificate_for

MAX_STEPS, MAX_LENGTHS = 200_000, 5000
GRID = 2**60  # Where no exact solution is found, probabilities are multiples of 1/GRID.
STEP_WORK, STEP_BYTES = 50, 1000  # Microseconds and bytes for a step of dynamic programming.
OPERATIONS_PER_STEP = 16  # On long fractions, to work out both bounds from the mixtures.
GRACE_SECONDS = 1.0  # For exact arithmetic, even if the linear program has used all the budget.


class Mixtures(NamedTuple):
    rule: Rule
    lengths: list[Fraction]  # The weight of each length's ratio.


def solve_stopping(game: StoppingGame, horizon: int | None, budget: Budget) -> Solution:
    possible = lengths_within(game, horizon)
    if possible[-1] > MAX_STEPS or len(possible) > MAX_LENGTHS:
        raise CannotProve(f"it has over {MAX_STEPS:,} steps or {MAX_LENGTHS:,} lengths")
    if len(possible) == 1:  # Otherwise the linear program takes most of the work.
        budget.spend("steps", possible[-1], STEP_BYTES, STEP_WORK * possible[-1])
    payoffs = Payoffs(game, horizon)
    if len(possible) == 1:
        lengths, method = [Fraction(1)], "dynamic programming"
        forced, rule = payoffs.best_response(lengths)
    else:
        (rule, lengths), method = _mixtures(payoffs, budget), "the matrix game's linear program"
        forced, _ = payoffs.best_response(lengths)
    reached = payoffs.worst_ratio(rule)
    policy, total = HazardPolicy(payoffs, rule, None if horizon else reached), sum(lengths)
    return Solution.between(
        game,
        *((reached, forced) if game.maximise else (forced, reached)),
        deterministic=float(reached) if len(lengths) == 1 else _best_deterministic(payoffs),
        method=method,
        policy=policy,
        horizon=horizon,
        algorithm=payoffs.stopping_probs(np.array(rule, float))[0].sum(axis=1).tolist(),
        adversary=[0.0] * (game.lengths.start - 1) + [float(each / total) for each in lengths],
        make_certificate=functools.partial(certificate_for, policy, payoffs, lengths),
    )


def _best_deterministic(payoffs: Payoffs) -> float:
    """A deterministic rule lets some steps pass, and then stops on the most telling symbol."""
    count, symbols = len(payoffs.probs), len(payoffs.probs[0])
    steps, telling = np.arange(count)[:, None], np.eye(symbols)[-1]
    passes = range(count if payoffs.endless else count + 1)
    ratios = (payoffs.worst_ratio_in_floats((steps >= passed) * telling) for passed in passes)
    return max(ratios) if payoffs.game.maximise else min(ratios)


def _mixtures(payoffs: Payoffs, budget: Budget) -> Mixtures:
    game, program = payoffs.game, Program(budget)
    stops = [[program.variable() for _ in row] for row in payoffs.probs]
    alive, earned = ([program.variable() for _ in range(len(stops) + 1)] for _ in range(2))
    program.equal.add([(alive[0], 1)], 1)
    program.equal.add([(earned[0], 1)])
    if payoffs.endless:
        program.equal.add([(alive[-1], 1)])
    for step, own in enumerate(stops):
        for stop, prob in zip(own, payoffs.probs[step], strict=True):
            program.at_most.add([(stop, 1), (alive[step], -prob)])
        program.equal.add([(alive[step + 1], 1), (alive[step], -1), *((s, 1) for s in own)])
        gains = zip(own, payoffs.stop[step], strict=True)
        program.equal.add([(earned[step + 1], -1), (earned[step], 1), *gains])
    sign = -1 if game.maximise else 1
    rows = [
        program.at_most.add(
            [(earned[length], sign * scale), (alive[length], sign * end), (program.ratio, -sign)]
        )
        for length, scale, end in zip(payoffs.lengths, payoffs.scale, payoffs.end, strict=True)
    ]
    result = program.solve_feasible(game.maximise)

    values, duals = _exact_vertex(program, result, payoffs, budget.share(0.9, GRACE_SECONDS))
    values = values or [Fraction(round(x * GRID), GRID) for x in result.x.tolist()]
    if duals:
        lengths = [abs(duals[row]) for row in rows]
    else:  # Rounded after scaling, which keeps the best response's sums short.
        weights = zip(np.abs(result.ineqlin.marginals[rows]).tolist(), payoffs.scale, strict=True)
        lengths = [round(weight * scale * GRID) / scale for weight, scale in weights]
    return Mixtures(payoffs.rule_for([[values[j] for j in own] for own in stops]), lengths)


def _exact_vertex(
    program: Program, result: OptimizeResult, payoffs: Payoffs, budget: Budget
) -> tuple[list[Fraction] | None, list[Fraction] | None]:
    """The values and the duals as fractions, if the budget also covers the bounds from them."""
    if not payoffs.is_small:
        return None, None
    try:
        values = exact_values(program, result, budget)
        longest = max(map(arithmetic_work, values or ()), default=0)
        work = OPERATIONS_PER_STEP * len(payoffs.probs) * longest
        if work > 1e6 * budget.left:
            return None, None
        duals = exact_duals(program, result, budget)
        budget.spend("steps in fractions", len(payoffs.probs), microseconds=work)
    except BudgetExceeded:
        return None, None
    return values, duals
