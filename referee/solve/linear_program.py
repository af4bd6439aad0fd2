"""A linear program built row by row, and solved by HiGHS."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from ...errors import CannotProve
from ..budget import Budget

Terms = Iterable[tuple[int, float | Fraction]]
Entry = tuple[int, int, float | Fraction]  # A row, a column and the factor, as it was given.
VARIABLE_BYTES = 5000
VARIABLE_WORK, SOLVER_WORK, ENTRY_WORK, FILL_WORK = 10, 3000, 5, 0.05  # Microseconds.
TANGLE_WORK = 0.002
OPTIMAL, INFEASIBLE = 0, 2


class _Rows:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.bounds: list[float | Fraction] = []

    def add(self, terms: Terms, bound: float | Fraction = 0) -> int:
        self.entries += [(len(self.bounds), column, value) for column, value in terms]
        self.bounds.append(bound)
        return len(self.bounds) - 1

    def matrix(self, columns: int) -> sparse.csr_array:
        row, column, value = np.array(self.entries, float).reshape(-1, 3).T
        shape = (len(self.bounds), columns)
        return sparse.csr_array((value, (row.astype(int), column.astype(int))), shape=shape)


class Program:
    """A linear program whose variables are not negative. The first, `ratio`, is the objective.

    Constraints that form many cycles take the solver much longer. `tangle` says how much, from 0.
    """

    ratio = 0

    def __init__(self, budget: Budget, tangle: float = 0) -> None:
        self.budget, self.tangle, self.size = budget, tangle, 1
        self.equal, self.at_most = _Rows(), _Rows()

    def variable(self) -> int:
        self.size += 1
        if self.size % 4096 == 0:
            self.budget.spend(
                "variables of a linear program", self.size, VARIABLE_BYTES, 4096 * VARIABLE_WORK
            )
        return self.size - 1

    def entries(self) -> Iterator[Entry]:
        """The rows of the inequalities come first, and then those of the equations."""
        yield from self.at_most.entries
        for row, column, value in self.equal.entries:
            yield len(self.at_most.bounds) + row, column, value

    def solve(self, maximise: bool = False) -> OptimizeResult | None:
        """The program's optimal solution, or None if there is no feasible one."""
        entries = len(self.equal.entries) + len(self.at_most.entries)
        work = SOLVER_WORK + ENTRY_WORK * entries + FILL_WORK * entries**1.5
        work += self.tangle * TANGLE_WORK * entries**2
        self.budget.require(f"a linear program of {self.size:,} variables", work)
        objective = np.zeros(self.size)
        objective[self.ratio] = -1 if maximise else 1
        result = linprog(
            objective,
            self.at_most.matrix(self.size),
            np.array(self.at_most.bounds, float),
            self.equal.matrix(self.size),
            np.array(self.equal.bounds, float),
            method="highs-ipm",
            options={"time_limit": max(self.budget.clock_left, 0.01)},
        )
        self.budget.spend("variables of a linear program", self.size)
        if result.status not in (OPTIMAL, INFEASIBLE):
            raise CannotProve(f"the linear solver failed ({result.message})")
        return result if result.status == OPTIMAL else None

    def solve_feasible(self, maximise: bool = False) -> OptimizeResult:
        """For a program that is known to have a solution."""
        if (result := self.solve(maximise)) is None:
            raise CannotProve("the linear solver failed: it found no solution where there is one")
        return result
