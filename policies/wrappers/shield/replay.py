"""Paging's fast path: as long as the credit lasts, the shield does just what the policy does."""

from typing import Protocol, runtime_checkable

import numpy as np

from ....compiler import compiled
from ....envs.paging.compaction import compacted
from ....envs.paging.game import Paging
from ....envs.paging.optimum import Layers, advance_layers, layer_of, new_layers, start_layers
from .credit import Terms, next_credit


@runtime_checkable
class ReplaysMisses(Protocol):
    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray | None:
        """Whether each request is a miss, if there is a faster way to tell than stepping."""
        ...


def credit_lasts(game: Paging, terms: Terms, requests: np.ndarray, missed: np.ndarray) -> bool:
    """Whether a policy with these misses never hands over. The requests must be valid pages."""
    requests, pages = compacted(requests, game.pages, game.k)
    layers = new_layers(1, pages, game.opt_k)
    return _credit_lasts(terms, layers, game.warm, np.ascontiguousarray(requests, np.int32), missed)


@compiled
def _credit_lasts(
    terms: Terms, layers: Layers, warm: bool, requests: np.ndarray, missed: np.ndarray
) -> bool:
    start_layers(layers, 0, warm)
    credit = terms.cap
    for t, page in enumerate(requests):
        if credit < 0:
            return False
        layer = layer_of(layers, 0, page)
        advance_layers(layers, 0, page, layer)
        credit = next_credit(terms, credit, 1.0 if missed[t] else 0.0, 1.0 if layer == 0 else 0.0)
    return True
