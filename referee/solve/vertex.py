"""The exact vertex that a floating-point solution of a linear program stands for.

The solver's answer says which variables are 0 and which constraints are tight. Those equations
are solved again in fractions. A wrong guess costs exactness only, since the verifier has the last
word on every bound.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from scipy.optimize import OptimizeResult

from ..budget import Budget
from ..rounding import simple_fraction
from .linear_program import Program

ZERO, TIGHT = 1e-12, 1e-10
CONSTANT = -1  # The key of an equation's constant. Its terms add up to 0.
TERM_WORK, SQUARED_BIT_WORK = 4, 1e-6  # Microseconds.

Equation = dict[int, Fraction]


def arithmetic_work(number: Fraction) -> float:
    """The microseconds that a sum or a product of such fractions takes for their length."""
    return SQUARED_BIT_WORK * number.denominator.bit_length() ** 2


def exact_values(program: Program, result: OptimizeResult, budget: Budget) -> list[Fraction] | None:
    """Every variable, or None if the tight constraints contradict each other."""
    tight = np.abs(np.concatenate([result.slack, result.con])) < TIGHT
    tight[len(result.slack) :] = True
    bounds = program.at_most.bounds + program.equal.bounds
    terms = [(row, column, value) for row, column, value in program.entries() if tight[row]]
    return solved_in_fractions(
        terms, {row: -bounds[row] for row in np.flatnonzero(tight).tolist()}, result.x, budget
    )


def exact_duals(program: Program, result: OptimizeResult, budget: Budget) -> list[Fraction] | None:
    """The weight of each inequality of a program that minimises, and then of each equation."""
    tight = np.abs(result.lower.marginals) < TIGHT
    terms = [(column, row, value) for row, column, value in program.entries() if tight[column]]
    guess = -np.concatenate([result.ineqlin.marginals, result.eqlin.marginals])
    return solved_in_fractions(
        terms, {program.ratio: 1} if tight[program.ratio] else {}, guess, budget
    )


def solved_in_fractions(
    terms: Iterable[tuple[int, int, float | Fraction]],
    constants: dict[int, float | Fraction],
    guess: np.ndarray,
    budget: Budget,
) -> list[Fraction] | None:
    """The solution that is 0 where the guess is. Each term is (equation, unknown, factor)."""
    unknown = (np.abs(guess) > ZERO).tolist()
    equations: dict[int, Equation] = defaultdict(dict)
    for row, column, value in terms:
        if unknown[column]:
            equations[row][column] = equations[row].get(column, 0) + Fraction(value)
    for row, value in constants.items():
        equations[row][CONSTANT] = Fraction(value)
    pivots = _eliminated([{j: x for j, x in e.items() if x} for e in equations.values()], budget)
    if pivots is None:
        return None
    known = {CONSTANT: Fraction(1)}
    for column in set(np.flatnonzero(unknown).tolist()).difference(j for j, _ in pivots):
        known[column] = simple_fraction(guess[column])
    for column, rest in reversed(pivots):
        known[column] = sum((factor * known[j] for j, factor in rest.items()), Fraction(0))
        work = arithmetic_work(known[column])
        budget.spend("unknowns found in fractions", len(known), microseconds=work)
    return [known.get(column, Fraction(0)) for column in range(len(guess))]


def _eliminated(equations: list[Equation], budget: Budget) -> list[tuple[int, Equation]] | None:
    """Each unknown in terms of later ones. Short equations go first, which keeps them sparse."""
    rows_with: dict[int, set[int]] = defaultdict(set)
    for row, equation in enumerate(equations):
        for column in equation:
            rows_with[column].add(row)
    pivots, queue = [], sorted((len(equation), row) for row, equation in enumerate(equations))
    while queue:
        length, row = heapq.heappop(queue)
        equation = equations[row]
        if not equation or length != len(equation):
            continue
        if equation.keys() == {CONSTANT}:
            return None
        equations[row] = {}
        for column in equation:
            rows_with[column].discard(row)
        pivot = min(equation.keys() - {CONSTANT}, key=lambda column: len(rows_with[column]))
        divisor = -equation.pop(pivot)
        rest = {column: factor / divisor for column, factor in equation.items()}
        pivots.append((pivot, rest))
        others = rows_with.pop(pivot)
        for other in others:
            changed, multiple = equations[other], equations[other].pop(pivot)
            for column, factor in rest.items():
                changed[column] = changed.get(column, 0) + multiple * factor
                rows_with[column].add(other)
                if not changed[column]:
                    del changed[column]
                    rows_with[column].discard(other)
            heapq.heappush(queue, (len(changed), other))
        digits = 1 + divisor.denominator.bit_length() / 300
        work = TERM_WORK * digits * (2 + len(others)) * (1 + len(rest))
        budget.spend("equations solved in fractions", len(pivots), microseconds=work)
    return pivots
