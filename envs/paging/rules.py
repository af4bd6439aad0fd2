"""A cache of k slots. A missed page must be loaded, into the slot that the agent names."""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from ..core.rules import ALG, FREE, OPT, Rules, positions
from ..core.task_system import EMPTY
from .history import FIELDS as HISTORY_FIELDS
from .history import describe_page, note_request
from .optimum import Layers, advance_layers, layer_after, layer_of, start_layers

COMPACT, DEFAULT, RICH = range(3)
COMPACT_FIELDS = ("holds_request", "recency", "layer", "next_layer", "inverse_layer_size")
DEFAULT_FIELDS = (*COMPACT_FIELDS, "reused")
RICH_FIELDS = DEFAULT_FIELDS + HISTORY_FIELDS
SHARED_FIELDS = ("miss", "request_layer", "slots_over_support")
SLOT, SHARED = positions(RICH_FIELDS), positions(SHARED_FIELDS)


class Constants(NamedTuple):
    warm: bool
    detail: int  # COMPACT, DEFAULT or RICH.
    features: int  # In each slot's row of the observation.
    observed: bool
    optimal: bool


class State(NamedTuple):
    request: np.ndarray
    hit: np.ndarray
    cache: np.ndarray  # Per slot: its page, or EMPTY. Slots fill from 0.
    filled: np.ndarray
    slot: np.ndarray  # Per page: its slot, or EMPTY.
    order: np.ndarray  # Slots, the most recently used first.
    candidates: np.ndarray  # The slots on offer, if not all are.
    layers: Layers
    reused: np.ndarray  # Per page: whether its last request was a hit for the optimum.
    records: np.ndarray  # Per page: see `history`.


@inlined
def start(params: Constants, state: State, row: int) -> None:
    k = state.cache.shape[1]
    state.request[row], state.hit[row], state.filled[row] = EMPTY, False, k if params.warm else 0
    state.slot[row, :] = EMPTY
    state.reused[row, :] = False
    state.records[row, :, :] = 0
    for j in range(k):
        state.cache[row, j] = j if params.warm else EMPTY
        if params.warm:
            state.slot[row, j] = j
    for j in range(state.order.shape[1]):
        state.order[row, j] = k - 1 - j
    if params.observed or params.optimal:
        start_layers(state.layers, row, params.warm)


@inlined
def request_number(state: State, row: int) -> int:
    """The number of the request on show, counting from 1."""
    return state.layers.begins[row, -1] - state.layers.begins.shape[1] + 1


@inlined
def offered_rank(j: int, offered: int, k: int, now: int) -> int:
    """A quarter each are the most and least recent; the rest sweep through the ranks between."""
    end = max(1, offered // 4)
    if offered == k or j < end:
        return j
    if j >= offered - end:
        return k - (offered - j)
    # Neither division depends on j, so a loop over j divides only once.
    between = k - 2 * end
    swept = (j - end) * (between // (offered - 2 * end)) + now % between
    return end + (swept if swept < between else swept - between)


@inlined
def show(params: Constants, state: State, row: int, page: int) -> int:
    k, offered = state.cache.shape[1], state.candidates.shape[1]
    state.request[row], state.hit[row] = page, state.slot[row, page] != EMPTY
    for j in range(offered):
        state.candidates[row, j] = state.order[
            row, offered_rank(j, offered, k, request_number(state, row))
        ]
    if not state.hit[row] and state.filled[row] == k:
        return FREE
    if offered:  # The slot may not be among the candidates, and `place` ignores the action.
        return 0
    return state.slot[row, page] if state.hit[row] else state.filled[row]


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    # Unsigned indices spare a test for negative ones, and this loop is most of a step.
    at, cache, sizes, request = (
        np.uint64,
        state.cache[row],
        state.layers.size[row],
        state.request[row],
    )
    k, slots, offered = len(cache), len(sizes), state.candidates.shape[1]
    now, requested = request_number(state, row), layer_of(state.layers, row, request)
    per_rank, per_layer = 1 / max(1, k - 1), 1 / slots
    for j in range(offered or state.filled[row]):
        rank = offered_rank(j, offered, k, now) if offered else j
        slot = state.order[at(row), at(rank)]
        page = cache[at(slot)]
        if page == EMPTY:
            continue
        first, layer = (j if offered else slot) * params.features, layer_of(state.layers, row, page)
        next_layer = layer_after(layer, requested, slots) * per_layer
        out[at(first + SLOT.holds_request)] = page == request
        out[at(first + SLOT.recency)] = rank * per_rank
        out[at(first + SLOT.layer)] = layer * per_layer
        out[at(first + SLOT.next_layer)] = 1.0 if page == request else next_layer
        if layer > 0:
            out[at(first + SLOT.inverse_layer_size)] = 1 / sizes[at(layer - 1)]
        if params.detail >= DEFAULT:
            out[at(first + SLOT.reused)] = state.reused[at(row), at(page)]
        if params.detail == RICH:
            describe_page(state.records[row, page], now / k, out[first + SLOT.age :])
    support = 0  # The number of pages that an optimal cache might hold.
    for size in state.layers.size[row]:
        support += size
    shared = out[(offered or k) * params.features :]
    shared[SHARED.miss] = not state.hit[row]
    shared[SHARED.request_layer] = requested * per_layer
    shared[SHARED.slots_over_support] = slots / support


@inlined
def place(params: Constants, state: State, row: int, action: int) -> bool:
    """Bring the request into the cache and note its use. Returns whether Belady's rule missed."""
    k, page = state.cache.shape[1], state.request[row]
    slot = state.slot[row, page]
    if slot == EMPTY:
        if state.filled[row] < k:
            slot = state.filled[row]
            state.filled[row] += 1
        else:
            slot = state.candidates[row, action] if state.candidates.shape[1] else action
            state.slot[row, state.cache[row, slot]] = EMPTY
        state.cache[row, slot], state.slot[row, page] = page, slot
    if not (params.observed or params.optimal):
        return False
    layer = layer_of(state.layers, row, page)
    if params.observed:
        rank, moved = 0, slot
        while rank == 0 or moved != slot:
            state.order[row, rank], moved = moved, state.order[row, rank]
            rank += 1
        if params.detail >= DEFAULT:
            state.reused[row, page] = layer > 0
        if params.detail == RICH:
            note_request(
                state.records[row, page], request_number(state, row) / k, state.hit[row], layer > 0
            )
    advance_layers(state.layers, row, page, layer)
    return layer == 0


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    if not state.hit[row]:
        totals[ALG] += 1
    if place(params, state, row, action):
        totals[OPT] += 1
    return False


RULES = Rules(start, show, observe, serve, compile=True, interpret=True)
