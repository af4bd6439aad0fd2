"""k servers on a metric. The server that the agent names moves to the request.

There are two sets of rules, alike but for how they keep the work function: a table or flows.
Both compute in the game's unit of cost, and convert only what they add to the totals.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, FREE, OPT, Rules, positions
from .flows import (
    Assignment,
    Log,
    extend_optimum,
    move_end,
    record,
    start_assignment,
    start_log,
    weigh_servers,
)
from .table import Multisets, advance_table, others

DEFAULT_FIELDS = (
    "distance",
    "nearness",
    "offset",
    "offset_over_distance",
    "excess",
    "excess_vs_nearest",
)
RICH_FIELDS = (*DEFAULT_FIELDS, "age", "popularity", "popularity_vs_request")
SHARED_FIELDS = ("miss", "nearest_distance")
SERVER, SHARED = positions(RICH_FIELDS), positions(SHARED_FIELDS)
WORK_FUNCTION_EXCESS = SERVER.excess  # The feature that the work function algorithm minimises.
HALF_LIFE = 64.0


class Constants(NamedTuple):
    unit_distances: np.ndarray
    unit_diameter: float
    unit: float  # The factor from those two to the user's measure.
    diameter: float  # In the user's measure.
    start: np.ndarray
    rich: bool
    features: int  # In each server's row of the observation.
    sets: Multisets
    initial_values: np.ndarray
    observed: bool
    optimal: bool


class Position(NamedTuple):
    request: np.ndarray
    servers: np.ndarray
    offsets: np.ndarray  # Per server j: w(C - j + request) - w(C), before the request.
    clock: np.ndarray  # This and the next two are kept for the rich observation only.
    last_request: np.ndarray
    popularity: np.ndarray


class TableState(NamedTuple):
    at: Position
    last: np.ndarray  # The server that stands on the last request.
    values: np.ndarray
    next_values: np.ndarray
    increase: np.ndarray


class FlowState(NamedTuple):
    at: Position
    log: Log
    optimum: Assignment
    work: Assignment


@inlined
def _start(params: Constants, at: Position, row: int) -> None:
    for j in range(len(params.start)):
        at.servers[row, j] = params.start[j]
    at.clock[row] = 0
    at.last_request[row, :] = 0
    at.popularity[row, :] = 0


@inlined
def _show(params: Constants, at: Position, row: int, point: int) -> int:
    at.request[row] = point
    for j in range(len(params.start)):
        if params.unit_distances[point, at.servers[row, j]] == 0:
            return j
    return FREE


@inlined
def _popularity(at: Position, row: int, point: int) -> float:
    """Requests at this point, each halved for every HALF_LIFE that has passed since."""
    return at.popularity[row, point] * 2.0 ** (
        (at.last_request[row, point] - at.clock[row]) / HALF_LIFE
    )


@inlined
def observe(params: Constants, state: TableState | FlowState, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    at, k = state.at, len(params.start)
    d, servers, offsets = params.unit_distances[at.request[row]], at.servers[row], at.offsets[row]
    width = params.features
    per_diameter = 1 / params.unit_diameter
    nearest, best = np.inf, np.inf
    for j in range(k):
        nearest, best = min(nearest, d[servers[j]]), min(best, offsets[j] + d[servers[j]])
    for j in range(k):
        features, way = out[j * width :], d[servers[j]]
        features[SERVER.distance] = way * per_diameter
        features[SERVER.nearness] = nearest / way if way > 0 else 1.0
        if nearest > 0:  # On a hit the offsets are not worked out.
            # An offset lies between -way and way; clipping only takes off rounding errors.
            offset, excess = min(way, max(-way, offsets[j])), offsets[j] + way - best
            features[SERVER.offset] = 0.5 + 0.5 * offset * per_diameter
            features[SERVER.offset_over_distance] = 0.5 + 0.5 * offset / way
            features[SERVER.excess] = min(1.0, 0.5 * excess * per_diameter)
            features[SERVER.excess_vs_nearest] = excess / (excess + nearest)
        if params.rich:
            here, there = _popularity(at, row, servers[j]), _popularity(at, row, at.request[row])
            age = at.clock[row] - at.last_request[row, servers[j]]
            features[SERVER.age] = min(1.0, math.log2(1 + age) / 10)
            features[SERVER.popularity] = min(1.0, math.log2(1 + here) / 7)
            features[SERVER.popularity_vs_request] = (here + 0.5) / (here + there + 1)
    out[k * width + SHARED.miss] = nearest > 0
    out[k * width + SHARED.nearest_distance] = nearest * per_diameter


@inlined
def _move(params: Constants, at: Position, row: int, server: int, totals: np.ndarray) -> None:
    point = at.request[row]
    totals[ALG] += params.unit * params.unit_distances[point, at.servers[row, server]]
    at.servers[row, server] = point
    if params.rich and params.observed:
        at.popularity[row, point] = 1 + _popularity(at, row, point)
        at.last_request[row, point] = at.clock[row]
        at.clock[row] += 1


@inlined
def start_by_table(params: Constants, state: TableState, row: int) -> None:
    _start(params, state.at, row)
    state.last[row] = 0
    for y in range(state.values.shape[1]):
        state.values[row, y] = params.initial_values[y]


@inlined
def show_by_table(params: Constants, state: TableState, row: int, point: int) -> int:
    forced, servers = _show(params, state.at, row, point), state.at.servers[row]
    if params.observed or params.optimal:
        from_last = params.unit_distances[servers[state.last[row]]]
        state.increase[row] = advance_table(
            params.sets, from_last, point, state.values[row], state.next_values[row]
        )
    if params.observed and forced == FREE:
        present = state.values[row, others(params.sets, servers, state.last[row])]
        for j in range(len(servers)):
            state.at.offsets[row, j] = (
                state.next_values[row, others(params.sets, servers, j)] - present
            )
    return forced


@inlined
def serve_by_table(
    params: Constants, state: TableState, row: int, server: int, totals: np.ndarray
) -> bool:
    _move(params, state.at, row, server, totals)
    if params.observed or params.optimal:
        state.last[row] = server
        for y in range(state.values.shape[1]):
            state.values[row, y] = state.next_values[row, y] - state.increase[row]
        totals[OPT] += params.unit * state.increase[row]
    return False


@inlined
def start_by_flows(params: Constants, state: FlowState, row: int) -> None:
    _start(params, state.at, row)
    if params.observed or params.optimal:
        start_log(state.log, row, params.start)
    if params.optimal:
        start_assignment(state.optimum, row, len(params.start), False)
    if params.observed:
        start_assignment(state.work, row, len(params.start), True)


@inlined
def show_by_flows(params: Constants, state: FlowState, row: int, point: int) -> int:
    forced = _show(params, state.at, row, point)
    if params.observed:
        weigh_servers(
            state.log,
            state.work,
            row,
            params.unit_distances,
            state.at.servers[row],
            point,
            forced,
            state.at.offsets[row],
        )
    return forced


@inlined
def serve_by_flows(
    params: Constants, state: FlowState, row: int, server: int, totals: np.ndarray
) -> bool:
    point = state.at.request[row]
    if params.optimal:
        increase = extend_optimum(
            state.log, state.optimum, row, params.unit_distances, state.at.servers[row], point
        )
        totals[OPT] += params.unit * increase
    if params.observed:
        move_end(state.log, state.work, row, server)
    if params.observed or params.optimal:
        record(state.log, row, len(params.start), point)
    _move(params, state.at, row, server, totals)
    return False


BY_TABLE = Rules(
    start_by_table, show_by_table, observe, serve_by_table, compile=True, interpret=True
)
BY_FLOWS = Rules(start_by_flows, show_by_flows, observe, serve_by_flows, compile=True)
