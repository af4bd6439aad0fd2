"""A cache counted in bytes. Each action evicts one object, or declines to store the request.

A request stays on show until it is stored or declined, so it may take several steps.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, FREE, OPT, Rules, positions
from ..core.task_system import EMPTY
from ..paging.history import FIELDS as PAGING_HISTORY
from ..paging.history import describe_page, note_request
from ..paging.rules import offered_rank
from .online_bound import NEVER, Classes, keep_bytes, start_pool
from .work_function import advance_work, start_work

COMPACT_FIELDS = (
    *("cached", "is_request", "recency", "reused"),
    *("size", "log_size", "size_vs_request", "makes_room"),
)
# This problem's optimum says of no single request that it was a hit, so the cache's own hits count.
RICH_FIELDS = (*COMPACT_FIELDS, *(name.removeprefix("optimal_") for name in PAGING_HISTORY))
SHARED_FIELDS = ("miss", "free", "shortfall", "evicting")
ROW, SHARED = positions(RICH_FIELDS), positions(SHARED_FIELDS)


class Constants(NamedTuple):
    sizes: np.ndarray
    capacity: int
    by_bytes: bool  # Whether a miss costs its size, rather than 1.
    usual_count: float  # How many objects of the mean size fit: the history's unit of time.
    features: int  # In each row of the observation.
    classes: Classes  # Of the online bound.
    fits: np.ndarray  # Of the work function. Empty where OPT is the online bound.
    observed: bool
    optimal: bool


class State(NamedTuple):
    request: np.ndarray
    size: np.ndarray  # The request's.
    hit: np.ndarray
    evicting: np.ndarray  # Whether objects have been evicted for the request, but too few.
    free: np.ndarray  # Bytes.
    filled: np.ndarray  # How many objects are cached.
    cache: np.ndarray  # The cached objects, the most recently used first, and then EMPTY.
    sizes: np.ndarray  # Of `cache`.
    candidates: np.ndarray  # If not all are on offer: what each action would be if all were.
    action_mask: np.ndarray
    cached: np.ndarray  # Per object.
    reused: np.ndarray  # Per object: whether it has had a hit since it was stored.
    records: np.ndarray  # Per object: see paging's `history`.
    time: np.ndarray  # The requests served.
    misses: np.ndarray
    missed_bytes: np.ndarray
    requested_bytes: np.ndarray
    opt_proved: np.ndarray
    work: np.ndarray  # See `work_function`.
    latest: np.ndarray  # Per object: the time of its last request. See `online_bound`.
    stamped: np.ndarray  # Per class: a pool.
    earlier: np.ndarray


@inlined
def start(params: Constants, state: State, row: int) -> None:
    state.request[row], state.size[row], state.hit[row] = EMPTY, 0, False
    state.evicting[row], state.free[row], state.filled[row] = False, params.capacity, 0
    state.cache[row, :] = EMPTY
    state.sizes[row, :] = 0
    state.cached[row, :] = False
    state.reused[row, :] = False
    state.records[row, :, :] = 0
    state.time[row] = state.misses[row] = state.missed_bytes[row] = state.requested_bytes[row] = 0
    state.opt_proved[row] = len(params.fits) > 0
    if state.work.shape[1]:
        start_work(state.work[row])
    state.latest[row, :] = NEVER
    for j in range(state.stamped.shape[1]):
        start_pool(state.stamped[row, j], state.earlier[row, j], params.capacity)


@inlined
def _rank_of(state: State, row: int, action: int) -> int:
    """The place in `cache` that an action other than declining stands for."""
    return state.candidates[row, action] if state.candidates.shape[1] else action


@inlined
def show(params: Constants, state: State, row: int, item: int) -> int:
    size, count, decline = params.sizes[item], state.filled[row], state.action_mask.shape[1] - 1
    state.request[row], state.size[row], state.hit[row] = item, size, state.cached[row, item]
    if state.candidates.shape[1]:
        for j in range(decline):
            offered = offered_rank(j, decline, count, state.time[row]) if count > decline else j
            state.candidates[row, j] = offered
        state.candidates[row, decline] = state.cache.shape[1]
    if state.hit[row] or size > params.capacity:
        state.action_mask[row, :] = True
        return 0 if state.hit[row] else decline
    choices = 1 if size <= state.free[row] else count
    for j in range(decline):
        state.action_mask[row, j] = j < choices
    state.action_mask[row, decline] = True
    return FREE


@inlined
def _describe(params: Constants, state: State, row: int, item: int, out: np.ndarray) -> None:
    size, requested = params.sizes[item], state.size[row]
    out[ROW.cached] = state.cached[row, item]
    out[ROW.is_request] = item == state.request[row]
    out[ROW.reused] = state.reused[row, item]
    out[ROW.size] = min(1.0, size / params.capacity)
    out[ROW.log_size] = min(1.0, math.log2(1 + size) / math.log2(1 + params.capacity))
    out[ROW.size_vs_request] = size / (size + requested)
    out[ROW.makes_room] = state.cached[row, item] and state.free[row] + size >= requested
    if state.records.shape[1]:
        now = (state.time[row] + 1) / params.usual_count
        describe_page(state.records[row, item], now, out[ROW.age :])


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    count, decline, width = state.filled[row], state.action_mask.shape[1] - 1, params.features
    for action in range(min(count, decline)):
        rank = _rank_of(state, row, action)
        _describe(params, state, row, state.cache[row, rank], out[action * width :])
        out[action * width + ROW.recency] = (rank + 1) / count
    _describe(params, state, row, state.request[row], out[decline * width :])
    shared = out[(decline + 1) * width :]
    shared[SHARED.miss] = not state.hit[row]
    shared[SHARED.free] = state.free[row] / params.capacity
    if not state.hit[row]:
        shared[SHARED.shortfall] = max(0.0, 1 - state.free[row] / state.size[row])
    shared[SHARED.evicting] = state.evicting[row]


@inlined
def _evict(state: State, row: int, rank: int) -> None:
    item, last = state.cache[row, rank], state.filled[row] - 1
    state.cached[row, item] = state.reused[row, item] = False
    state.free[row] += state.sizes[row, rank]
    for j in range(rank, last):
        state.cache[row, j], state.sizes[row, j] = state.cache[row, j + 1], state.sizes[row, j + 1]
    state.cache[row, last], state.sizes[row, last], state.filled[row] = EMPTY, 0, last


@inlined
def _put_first(state: State, row: int) -> None:
    """Make the request the most recently used object, be it cached or new."""
    item, size, rank = state.request[row], state.size[row], 0
    while state.cache[row, rank] != item and rank < state.filled[row]:
        rank += 1
    for j in range(rank, 0, -1):
        state.cache[row, j], state.sizes[row, j] = state.cache[row, j - 1], state.sizes[row, j - 1]
    state.cache[row, 0], state.sizes[row, 0] = item, size
    state.reused[row, item] = state.hit[row]
    if not state.hit[row]:
        state.cached[row, item] = True
        state.free[row] -= size
        state.filled[row] += 1


@inlined
def _rise_of_optimum(params: Constants, state: State, row: int, cost: float) -> float:
    item, size, now = state.request[row], state.size[row], state.time[row]
    if state.work.shape[1]:
        before = state.work[row, 0]
        advance_work(state.work[row], params.fits, item, cost)
        return state.work[row, 0] - before
    since = state.latest[row, item]
    if size <= params.capacity:
        state.latest[row, item] = now
    rise = cost if since == NEVER else 0.0
    for j in range(state.stamped.shape[1]):
        wanted = size if since != NEVER and size <= params.classes.largest[j] else 0
        kept = keep_bytes(state.stamped[row, j], state.earlier[row, j], since, now, wanted)
        rise += params.classes.price[j] * (wanted - kept)
    return rise


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    item, size, hit = state.request[row], state.size[row], state.hit[row]
    stores = not hit and action != state.action_mask.shape[1] - 1
    if stores and size > state.free[row]:
        _evict(state, row, min(_rank_of(state, row, action), state.filled[row] - 1))
    state.evicting[row] = stores and size > state.free[row]
    if state.evicting[row]:
        return False

    if hit or stores:
        _put_first(state, row)
    state.time[row] += 1
    state.requested_bytes[row] += size
    cost = float(size) if params.by_bytes else 1.0
    if not hit:
        totals[ALG] += cost
        state.misses[row] += 1
        state.missed_bytes[row] += size
    if state.records.shape[1]:
        note_request(state.records[row, item], state.time[row] / params.usual_count, hit, hit)
    if params.optimal:
        totals[OPT] += _rise_of_optimum(params, state, row, cost)
    return False


@inlined
def unfinished(params: Constants, state: State, row: int) -> bool:
    return state.evicting[row]


RULES = Rules(start, show, observe, serve, compile=True, unfinished=unfinished)
