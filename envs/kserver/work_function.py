"""The observation "work-function": the default, and how firmly the optimum holds each point.

The default shows the work function only at the configurations that are one move away. But the best
randomised choice depends on where else the optimum may be. For a point p and a price a, the *gap*

    min over configurations C of  w(C) - OPT + a * (the distance from p to C's nearest server)

sums that up in one number. At a = 1 it is what a request at p would cost the optimum. At a price
below 0 it tells how cheaply the optimum can be far from p.
"""

import numpy as np

from ...compiler import inlined
from ..core.rules import ObservationLayout, Rules
from ..core.task_system import PRICES
from . import rules
from .rules import DEFAULT_FIELDS, SHARED_FIELDS, Constants, TableState


def _gap_fields(name: str) -> tuple[str, ...]:
    return tuple(f"{name}_{j}" for j in range(len(PRICES)))


LAYOUT = ObservationLayout(
    (*DEFAULT_FIELDS, "distance_to_last", *_gap_fields("gap"), *_gap_fields("next_gap")),
    (*SHARED_FIELDS, *_gap_fields("request_gap")),
)
DISTANCE_TO_LAST, GAP, NEXT_GAP = map(
    LAYOUT.per_action.index, ("distance_to_last", "gap_0", "next_gap_0")
)
REQUEST_GAP = LAYOUT.shared.index("request_gap_0")


@inlined
def _gaps(
    params: Constants, values: np.ndarray, opt: float, held: int, point: int, out: np.ndarray
) -> None:
    """Each gap as a share of its greatest. Every configuration has a server on `held`."""
    d, members = params.unit_distances[point], params.sets.members
    if d[held] == 0:
        return
    for j, price in enumerate(PRICES):
        gap = np.inf
        for y in range(len(values)):
            nearest = d[held]
            for member in members[y]:
                nearest = min(nearest, d[member])
            gap = min(gap, values[y] - opt + price * nearest)
        out[j] = min(1.0, max(0.0, gap / (price * d[held])))


@inlined
def observe(params: Constants, state: TableState, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    rules.observe(params, state, row, out)
    servers, request = state.at.servers[row], state.at.request[row]
    last, before, after = servers[state.last[row]], state.values[row], state.next_values[row]
    for j, point in enumerate(servers):
        features = out[j * params.features :]
        features[DISTANCE_TO_LAST] = params.unit_distances[point, last] / params.unit_diameter
        _gaps(params, before, 0.0, last, point, features[GAP:])
        _gaps(params, after, state.increase[row], request, point, features[NEXT_GAP:])
    _gaps(params, before, 0.0, last, request, out[len(servers) * params.features + REQUEST_GAP :])


RULES = Rules(
    rules.start_by_table, rules.show_by_table, observe, rules.serve_by_table, compile=True
)
