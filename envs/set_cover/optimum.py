"""The cheapest cover of the elements that arrived: an integer program, solved by HiGHS."""

import functools
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import csc_array

from .system import System

CACHE_ENTRIES, CACHE_BYTES = 2**16, 2**24
QUICK_LP_CELLS = 10**5  # A smaller linear program takes well under a second.
POLL_SECONDS = 0.1


class Optimum(NamedTuple):
    value: float
    proved: bool  # If not, the value is only a lower bound.


class Solver:
    """Remembers recent answers, so that policies on one instance are held to one figure."""

    def __init__(self, system: System, time_limit: float) -> None:
        self.system, self.time_limit = system, time_limit
        self.capacity = max(1, min(CACHE_ENTRIES, 8 * CACHE_BYTES // system.elements))
        self.known: dict[bytes, Optimum] = {}  # In units. The least recently used comes first.

    def optimum(self, arrived: np.ndarray) -> Optimum:
        """`arrived` has a flag for each element."""
        key = np.packbits(arrived).tobytes()
        optimum = self.known.pop(key, None) or self._solve(np.flatnonzero(arrived))
        self.known[key] = optimum
        if len(self.known) > self.capacity:
            del self.known[next(iter(self.known))]
        return Optimum(self.system.unit * optimum.value, optimum.proved)

    def _solve(self, elements: np.ndarray) -> Optimum:
        if len(elements) == 0:
            return Optimum(0.0, True)
        deadline, bound = time.monotonic() + self.time_limit, 0.0
        # The LP is several times faster, and its solution is often whole already.
        for integral in (False, True):
            left = max(0.0, deadline - time.monotonic())
            result, sets, scale = _highs(self.system, elements, integral, left)
            if not result.success:
                bound = max(bound, (result.get("mip_dual_bound") or 0.0) / scale)
                break
            if integral or np.abs(result.x - np.rint(result.x)).max() < 1e-9:
                return Optimum(math.fsum(self.system.unit_costs[sets[result.x > 0.5]]), True)
            bound = result.fun / scale
        # HiGHS may have stopped before it had any bound of its own.
        return Optimum(max(bound, _dual_ascent(self.system, elements)), False)


def relaxation(system: System, elements: np.ndarray) -> np.ndarray:
    """How much of each set the cheapest fractional cover of these elements takes."""
    result, sets, _ = _highs(system, elements, integral=False, time_limit=math.inf)
    shares = np.zeros(system.set_count)
    shares[sets] = result.x
    return shares


def _highs(
    system: System, elements: np.ndarray, integral: bool, time_limit: float
) -> tuple[OptimizeResult, np.ndarray, float]:
    """HiGHS's result, the sets that were its variables, and the factor on their costs."""
    holds, prices = system.holds[:, elements], system.unit_prices[elements]
    # A set is of no use if its elements can be had for less one by one.
    sets = np.flatnonzero(np.einsum("se,e->s", holds, prices) >= system.unit_costs)
    # HiGHS's tolerances are absolute, so put the optimum above 1000. A power of two is exact.
    scale = 2.0 ** (11 - math.frexp(prices.max())[1])
    solve = functools.partial(
        milp,
        system.unit_costs[sets] * scale,
        constraints=LinearConstraint(csc_array(holds[sets].T, dtype=float), lb=1),
        integrality=int(integral),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0, "time_limit": time_limit},
    )
    is_quick = not integral and len(sets) * len(elements) < QUICK_LP_CELLS
    return solve() if is_quick else _interruptibly(solve), sets, scale


def _interruptibly(solve: Callable[[], OptimizeResult]) -> OptimizeResult:
    """HiGHS ignores Ctrl-C, so it gets a thread, which is then left to reach its time limit."""
    outcome: Future[OptimizeResult] = Future()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except Exception as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while not outcome.done():
        thread.join(POLL_SECONDS)  # On some systems an endless wait ignores Ctrl-C too.
    return outcome.result()


def _dual_ascent(system: System, elements: np.ndarray) -> float:
    """A lower bound: each element, dearest first, takes what all its holders can still pay."""
    slack, total = system.unit_costs.copy(), 0.0
    for element in elements[np.argsort(-system.unit_prices[elements], kind="stable")]:
        dual = float(slack[system.holders[element]].min())
        slack[system.holders[element]] -= dual
        total += dual
    return total
