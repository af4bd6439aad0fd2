"""The observation "work-function": where the cached pages lie in the layers, and nothing else.

It leaves out recency. The best ratio does not need it, and a policy that leans on it gives an
adversary something to exploit.

The observation "scale-free" also leaves out the two layers' numbers, which are shares of k. A
policy that leans on those goes wrong in a larger cache than it was trained for.
"""

import numpy as np

from ...compiler import inlined
from ..core.rules import OPT, WORK_FUNCTION, ObservationLayout, Rules, positions
from .optimum import Layers, layer_after, layer_of
from .rules import Constants, State, show, start
from .rules import serve as serve_cache

SCALE_FREE = "scale-free"
_OF_SLOT = ("outside", "falls", "inverse_layer_size", "spare", "spare_below", "room", "room_below")
_OF_REQUEST = ("slots_over_support", "request_outside")
LAYOUTS = {
    WORK_FUNCTION: ObservationLayout(("layer", *_OF_SLOT), ("miss", "request_layer", *_OF_REQUEST)),
    SCALE_FREE: ObservationLayout(_OF_SLOT, ("miss", *_OF_REQUEST)),
}
SLOT, REQUEST = positions(_OF_SLOT), positions(_OF_REQUEST)


@inlined
def observe(params: Constants, state: State, row: int, out: np.ndarray) -> None:
    if not params.observed:
        return
    cache, order, sizes = state.cache[row], state.order[row], state.layers.size[row]
    slots, requested = len(sizes), layer_of(state.layers, row, state.request[row])
    numbered = params.features - len(SLOT)  # 1 if the layers' numbers are shown, and else 0.
    # The first j layers have `spare` pages more than j, and the cache holds `room` fewer than j.
    spare, room, unseen = 0, 0, state.filled[row]
    for layer in range(slots + 1):
        # A layer is a run of pages in order of last use, so the cached ones are next in `order`.
        end, spare_below, room_below = unseen, spare, room
        while unseen > 0 and layer_of(state.layers, row, cache[order[unseen - 1]]) == layer:
            unseen -= 1
        if layer > 0:
            spare, room = spare + sizes[layer - 1] - 1, room + 1 - (end - unseen)
        for rank in range(unseen, end):
            first = (rank if state.candidates.shape[1] else order[rank]) * params.features
            if numbered:
                out[first] = layer / slots
            features = out[first + numbered :]
            features[SLOT.outside] = layer == 0
            features[SLOT.falls] = layer_after(layer, requested, slots) < layer
            features[SLOT.inverse_layer_size] = 1 / sizes[layer - 1] if layer > 0 else 0.0
            features[SLOT.spare] = _squashed(spare)
            features[SLOT.spare_below] = _squashed(spare_below)
            features[SLOT.room] = _squashed(room)
            features[SLOT.room_below] = _squashed(room_below)
    shared = out[len(cache) * params.features :]
    shared[0] = not state.hit[row]
    if numbered:
        shared[1] = requested / slots
    shared[1 + numbered + REQUEST.slots_over_support] = slots / sizes.sum()
    shared[1 + numbered + REQUEST.request_outside] = requested == 0


@inlined
def _squashed(count: int) -> float:
    return count / (count + 1) if count > 0 else 0.0


def describe_pages(layers: Layers) -> np.ndarray:
    """By episode and page: `layer`, `outside`, `inverse_layer_size`, `spare` and `spare_below`."""
    slots = layers.size.shape[1]
    layer = (layers.begins[:, None, :] <= layers.stamp[:, :, None]).sum(axis=2)
    spare = np.cumsum(layers.size - 1, axis=1)
    by_layer = np.zeros((len(layer), slots + 1, 5))
    by_layer[:, :, 0] = np.arange(slots + 1) / slots
    by_layer[:, 0, 1] = 1
    by_layer[:, 1:, 2] = 1 / layers.size
    by_layer[:, 1:, 3] = spare / (spare + 1)
    by_layer[:, 1:, 4] = by_layer[:, :-1, 3]
    return by_layer[np.arange(len(layer))[:, None], layer]


@inlined
def serve(params: Constants, state: State, row: int, action: int, totals: np.ndarray) -> bool:
    """A page that fills a slot of the optimum takes the place of the stand-in in L1.

    The plain rules leave a cold cache's stand-ins in the layers. There they would count towards
    the sizes, and show a policy states that no warm start has.
    """
    fills = not state.hit[row] and state.filled[row] < state.layers.size.shape[1]
    if fills and (params.observed or params.optimal):
        state.layers.stamp[row, state.request[row]] = state.layers.begins[row, 0]
        totals[OPT] += 1
    return serve_cache(params, state, row, action, totals)


RULES = Rules(start, show, observe, serve, compile=True)
