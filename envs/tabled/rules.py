"""The rules of any task system, read from its table. An action is the next configuration.

The work function w(c) is the least cost of serving the requests so far and being ready in
configuration c, less the optimum. Its least value rises by what each request adds to OPT.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, OPT, ObservationLayout, Rules, positions

LAYOUT = ObservationLayout(
    per_action=("legal", "current", "cost", "distance", "offset", "next_offset", "excess", "again"),
    shared=("rise", "current_offset", "current_next_offset"),
)
MOVE, SHARED = positions(LAYOUT.per_action), positions(LAYOUT.shared)
FEATURES = len(LAYOUT.per_action)
TIE = 1e-12  # Relatively, a smaller excess is only rounding.


class Constants(NamedTuple):
    """Costs are indexed by configuration, request and next configuration."""

    costs: np.ndarray
    costs_with_jumps: np.ndarray
    distances: np.ndarray
    cheapest: np.ndarray  # By configuration and request: the first move of the least cost.
    forced: np.ndarray  # By configuration and request: the only legal move, or FREE.
    start: int
    unit: float  # The factor from the costs to the user's measure.
    dearest: float  # The observation gives costs as shares of this.
    diameter: float  # The observation gives distances and offsets as shares of this.
    observed: bool
    optimal: bool


class State(NamedTuple):
    request: np.ndarray
    configuration: np.ndarray
    action_mask: np.ndarray
    work: np.ndarray  # The work function before the request on show.
    next_work: np.ndarray  # The work function after the request on show.
    rise: np.ndarray  # What the request on show adds to OPT.


@inlined
def start(params: Constants, state: State, row: int) -> None:
    state.request[row], state.configuration[row], state.rise[row] = 0, params.start, 0
    state.action_mask[row, :] = False
    for to in range(state.work.shape[1]):
        state.work[row, to] = params.distances[params.start, to]


@inlined
def show(params: Constants, state: State, row: int, request: int) -> int:
    at = state.configuration[row]
    state.request[row] = request
    for to in range(len(params.costs)):
        state.action_mask[row, to] = params.costs[at, request, to] < np.inf
    if params.observed or params.optimal:
        state.rise[row] = _advance(params, request, state.work[row], state.next_work[row])
    return params.forced[at, request]


@inlined
def _advance(params: Constants, request: int, work: np.ndarray, next_work: np.ndarray) -> float:
    """Fill in the work function after a request, and return what the request adds to OPT."""
    next_work[:] = np.inf
    for at in range(len(work)):
        costs = params.costs_with_jumps[at, request]
        for to in range(len(work)):
            next_work[to] = min(next_work[to], work[at] + costs[to])
    rise = np.inf
    for to in range(len(work)):
        rise = min(rise, next_work[to])
    for to in range(len(work)):
        next_work[to] -= rise
    return rise


@inlined
def _share(amount: float, most: float) -> float:
    return min(1.0, amount / most)


@inlined
def _by_way_of(params: Constants, work: np.ndarray, via: int, request: int, at: int) -> float:
    """What an offline solution pays, if it meets the request in `via` and then comes to `at`."""
    return work[via] + params.costs_with_jumps[via, request, at]


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    at, request = state.configuration[row], state.request[row]
    costs, work, next_work = params.costs[at, request], state.work[row], state.next_work[row]
    dearest, diameter = params.dearest, params.diameter
    best = np.inf
    for to in range(len(costs)):
        if costs[to] < np.inf:
            best = min(best, _by_way_of(params, work, to, request, at))
    for to in range(len(costs)):
        features = out[to * FEATURES :]
        excess = _by_way_of(params, work, to, request, at) - best if best < np.inf else 0.0
        excess = excess if costs[to] < np.inf else np.inf
        features[MOVE.legal] = costs[to] < np.inf
        features[MOVE.current] = to == at
        features[MOVE.cost] = _share(costs[to], dearest)
        features[MOVE.distance] = _share(params.distances[at, to], diameter)
        features[MOVE.offset] = _share(work[to], diameter)
        features[MOVE.next_offset] = _share(next_work[to], diameter)
        features[MOVE.excess] = _share(excess, dearest + diameter) if excess > TIE * best else 0.0
        features[MOVE.again] = _share(
            params.costs[to, request, params.cheapest[to, request]], dearest
        )
    shared = out[len(costs) * FEATURES :]
    shared[SHARED.rise] = _share(state.rise[row], dearest)
    shared[SHARED.current_offset] = _share(work[at], diameter)
    shared[SHARED.current_next_offset] = _share(next_work[at], diameter)


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    at, request = state.configuration[row], state.request[row]
    to = action if params.costs[at, request, action] < np.inf else params.cheapest[at, request]
    totals[ALG] += params.unit * params.costs[at, request, to]
    state.configuration[row] = to
    if params.observed or params.optimal:
        totals[OPT] += params.unit * state.rise[row]
        for each in range(state.work.shape[1]):
            state.work[row, each] = state.next_work[row, each]
    return False


RULES = Rules(start, show, observe, serve, compile=True)
