"""Belady's optimum of every prefix, kept up online in the work function's layers.

The pages that an optimal cache of h slots might hold form layers L1..Lh, and all others L0. A
request costs the optimum a miss exactly when it is in L0 (Koutsoupias and Papadimitriou). Each
layer is a run of pages in order of last use, so h time stamps mark where the layers begin.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined, kernel
from ..core.streams import count_up_to


class Layers(NamedTuple):
    stamp: np.ndarray  # Per page: when it was last requested; 0 for never.
    begins: np.ndarray  # Per layer from L1: the earliest stamp in it. The last is the present.
    size: np.ndarray  # Per layer from L1: how many pages it has.


def new_layers(rows: int, pages: int, slots: int) -> Layers:
    return Layers(*(np.zeros((rows, width), np.int32) for width in (pages, slots, slots)))


@inlined
def start_layers(layers: Layers, row: int, warm: bool) -> None:
    """One page a layer. In a cold cache those are pages that nobody ever requests."""
    layers.stamp[row, :] = 0
    for j in range(layers.begins.shape[1]):
        layers.begins[row, j], layers.size[row, j] = j + 1, 1
        if warm:
            layers.stamp[row, j] = j + 1


@inlined
def layer_of(layers: Layers, row: int, page: int) -> int:
    return count_up_to(layers.begins[np.uint64(row)], layers.stamp[np.uint64(row), np.uint64(page)])


@inlined
def layer_after(layer: int, requested: int, slots: int) -> int:
    """Where a page of `layer` goes when another page, of layer `requested`, is requested."""
    merged = requested if requested > 0 else slots
    return layer - 1 if layer >= merged else layer


@inlined
def advance_layers(layers: Layers, row: int, page: int, layer: int) -> None:
    """The requested page's layer (for L0, the top one) merges down; the page alone is on top."""
    begins, size = layers.begins[row], layers.size[row]
    top = len(begins) - 1
    now = begins[top] + 1
    merged = layer - 1 if layer > 0 else top
    if merged > 0:
        size[merged - 1] += size[merged] - 1 if layer > 0 else size[merged]
    for j in range(merged, top):
        begins[j], size[j] = begins[j + 1], size[j + 1]
    begins[top], size[top], layers.stamp[row, page] = now, 1, now


@kernel
def normalise_layers(layers: Layers) -> None:
    """Only a page's layer matters, so that becomes its stamp."""
    for row in range(len(layers.stamp)):
        for page in range(layers.stamp.shape[1]):
            layers.stamp[row, page] = layer_of(layers, row, page)
        for j in range(layers.begins.shape[1]):
            layers.begins[row, j] = j + 1
