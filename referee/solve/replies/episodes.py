"""The best reply on sequences that end, by the verifier's own backward induction."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from ....envs.core.costs import Exact
from ...certificate import verify
from ...certificate.verify import Place, Standing
from .listing import Nodes, stored

ROUNDING = Fraction(1, 2**verify.ROUNDED_BITS)  # The most that rounding takes from one total.


class EpisodeReply:
    """The best reply.

    Attributes:
        alg: At least what any algorithm pays in an episode, and at most what the reply does.
        opt: Bounds on what OPT does.
    """

    def __init__(self, problem: verify.Problem, nodes: Nodes, horizon: int) -> None:
        self._problem, self._nodes, self._horizon = problem, nodes, horizon
        self._chain = verify.chain_of(problem, nodes)
        optimum = verify.Optimum(problem, by_recency=False)
        self._totals, self.alg = self._least_totals(problem.start, problem.moves)
        _, self.opt = self._least_totals(optimum.start, optimum.rises)

    def _least_totals(
        self, start: Standing, options: Callable[[Standing, int], Mapping[Standing, Exact]]
    ) -> tuple[list[dict[tuple[int, Standing], Exact]], tuple[Fraction, Fraction]]:
        """The totals from each state, rounded down, and bounds on the total from the start."""
        has_rounded = False

        def floor(value: Fraction) -> int:
            nonlocal has_rounded
            has_rounded = True
            return math.floor(value)

        totals = verify.least_totals(
            self._problem, self._chain, self._horizon, start, options, floor
        )
        least = Fraction(totals[0][0, start])
        return totals, (least, least + has_rounded * len(totals) * ROUNDING)

    def cost_to_go(self, time: int, node: int, at: Place) -> Exact | None:
        """What the reply pays from here on. None if it cannot get here."""
        return self._totals[time].get((node, at)) if time < len(self._totals) else None

    def evidence(self) -> dict[str, Any]:
        return {"episodes": stored(self._nodes)}
